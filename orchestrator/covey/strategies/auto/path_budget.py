"""How much of the time guiding paths get. Nobody can tell from a formula whether they will pay.

Time on paths is paid from a credit, in seconds. Refuting pays in, in proportion to the part of the
open space that it closes: paths keep all the time while their pace would finish the job within a
few times what the run has taken. Time on the whole formula pays in a little too, so that paths
which refute nothing still get a fixed fraction.

The leader needs better evidence, since a run is slower than one solver if it goes astray. It has a
credit of its own, which starts at nothing. A refuted path adds to that only in proportion to the
time that the path has taken. So easy paths earn little, however much of the space they cover,
while the time on a hard path that stays open uses the credit up.
"""

from __future__ import annotations

_FIRST = 1.5
_LEAST_FRACTION = 0.25
_HORIZON = 3.0  # times the run so far
_SPELL = 0.1  # of the run so far: paths do not start again with less credit than this
_RETURN = 2.0  # A refuted path earns the leader at most this many times the seconds that it took.


class _Credit:
    def __init__(self, seconds: float) -> None:
        self.spendable = seconds > 0
        self._seconds = seconds

    def change(self, seconds: float, elapsed: float) -> None:
        self._seconds = max(-_FIRST, min(self._seconds + seconds, _FIRST + elapsed))
        self.spendable = self._seconds > (0 if self.spendable else _SPELL * elapsed)


class PathTimeBudget:
    def __init__(self) -> None:
        self.elapsed = 0.0
        self._credit, self._leader_credit = _Credit(_FIRST), _Credit(0.0)
        self._open: float | None = None

    @property
    def on_paths(self) -> bool:
        return self._credit.spendable

    @property
    def leader_on_paths(self) -> bool:
        return self.on_paths and self._leader_credit.spendable

    def pass_time(self, seconds: float) -> None:
        """The leader has searched the whole formula, which earns the others no time on paths."""
        self.elapsed += seconds

    def account(self, seconds: float, on_path: bool, still_open: float, effort: float) -> None:
        """`seconds` of the whole team went by, and the part `still_open` of the space is open now.

        If a path was refuted, `effort` is the team's seconds that it has taken in all.
        """
        closed = max(0.0, 1 - still_open / self._open) if self._open else 0.0
        self._open = still_open
        self.elapsed += seconds
        earned = closed * _HORIZON * self.elapsed
        spent = seconds if on_path else 0.0
        allowance = (seconds - spent) * _LEAST_FRACTION / (1 - _LEAST_FRACTION)
        self._credit.change(earned + allowance - spent, self.elapsed)
        self._leader_credit.change(min(earned, _RETURN * effort) - spent, self.elapsed)
