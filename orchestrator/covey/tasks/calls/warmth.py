"""How long the warm solvers have a call to themselves, before Kissat and the methods start cold.

A cold solver must load the formula, and lacks most of what the warm ones have learnt. So the wait
grows with the formula, and with the time that the warm solvers have had. A cold win shortens it.
"""

from __future__ import annotations

_SECONDS_AN_ENTRY = 1e-6
_FACTOR = 2.0  # The wait is so many times the seconds of the calls that warm solvers have answered.
_LONGEST = 30.0  # However old a session is, a hard call gets all its means.
_SHORTEST = 0.3  # A shorter wait would not repay loading the warm solvers, so there is none.
# If a cold start answers within so many seconds, a method has done it, and will probably do it
# again. All waits are then cut each time, until they are divided by the second number.
_QUICK, _MOST_DOUBT = 0.25, 16.0


class Warmth:
    def __init__(self) -> None:
        self.doubt = 1.0  # Each wait is divided by this.
        self._seconds = 0.0

    def wait(self, entries: int) -> float:
        """For a formula of so many array entries."""
        seconds = (
            _SECONDS_AN_ENTRY * entries + min(_LONGEST, _FACTOR * self._seconds)
        ) / self.doubt
        return seconds if seconds >= _SHORTEST else 0.0

    def warm_win(self, seconds: float, was_hard: bool = True) -> None:
        self._seconds += seconds
        self.doubt = 1.0 if was_hard else self.doubt

    def cold_win(self, seconds: float) -> None:
        """`seconds` have passed since the cold start."""
        self._seconds /= 2
        self.doubt = min(_MOST_DOUBT, 4 * self.doubt) if seconds < _QUICK else 1.0
