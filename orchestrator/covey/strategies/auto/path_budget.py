"""How much of the time guiding paths get. Nobody can tell from a formula whether they will pay.

Time on paths is paid from a credit, in seconds. Time on the whole formula pays in a little, so
paths that refute nothing still get a fixed fraction. Refuting pays in proportion to the part of the
open space that it closes: paths keep all the time while their pace would finish the job within a
few times what the run has taken.
"""

from __future__ import annotations

_FIRST = 1.5
_LEAST_FRACTION = 0.25
_HORIZON = 3.0  # times the run so far
_SPELL = 0.1  # of the run so far: paths do not start again with less credit than this


class PathTimeBudget:
    def __init__(self) -> None:
        self.on_paths = True
        self.elapsed = 0.0
        self._seconds = _FIRST
        self._open: float | None = None

    def account(self, seconds: float, on_path: bool, still_open: float) -> None:
        """`seconds` of the whole team went by, and that part of the space is open now."""
        closed = max(0.0, 1 - still_open / self._open) if self._open else 0.0
        self._open = still_open
        self.elapsed += seconds
        self._seconds += -seconds if on_path else seconds * _LEAST_FRACTION / (1 - _LEAST_FRACTION)
        self._seconds = min(self._seconds + closed * _HORIZON * self.elapsed, _FIRST + self.elapsed)
        self.on_paths = self._seconds > (0 if self.on_paths else _SPELL * self.elapsed)
