"""When the workers join a call, when they start cold, and how long the resident solver races them.

Joining costs time too, so the workers stay out of calls that are no longer than most before them.

Kissat and the methods must start cold whenever the formula has grown, which costs time in
proportion to its size. So warm solvers have a call to themselves for about that time, unless the
last hard call was long enough to suggest that this one will repay a cold start too.
"""

from __future__ import annotations

# The resident solver has the first calls to itself for so many seconds.
PATIENCE = 0.1
# Later the resident solver has so many times the usual call's seconds, within these bounds.
_UNUSUAL, _LEAST_PATIENCE, _MOST_PATIENCE = 2.5, 0.05, 0.4
# The newest call has this weight in the usual call's seconds.
_NEWEST = 0.2
# These add up to the cost of a cold start.
_START_SECONDS, _SECONDS_AN_ENTRY = 0.5, 2.5e-6
# After a call of this part of that cost, the next one starts cold at once.
_REPAYING = 0.4
# With fewer array entries, the first hard call starts cold at once too.
_SMALL = 100_000
# The resident solver races for so many times the seconds of all earlier calls, within these bounds.
_RACE_FACTOR, _SHORTEST_RACE, _LONGEST_RACE = 10.0, 1.0, 60.0
# If a cold start answers within so many seconds, a method has done it, and will probably do it
# again. All waits are then cut each time, until they are divided by the second number.
_QUICK, _MOST_DOUBT = 0.25, 16.0


class Warmth:
    def __init__(self) -> None:
        self._doubt = 1.0  # Each wait is divided by this.
        # These are the seconds of all calls so far, and of a usual recent one.
        self._seconds = self._usual = 0.0
        self._last: float | None = None  # The last hard call took this many seconds.

    def patience(self) -> float:
        least = PATIENCE if self._last is None else _LEAST_PATIENCE
        return min(_MOST_PATIENCE, max(least, _UNUSUAL * self._usual)) / self._doubt

    def wait(self, entries: int) -> float:
        """How long only warm solvers search, on a formula of so many array entries."""
        cost = _START_SECONDS + _SECONDS_AN_ENTRY * entries
        repays = entries < _SMALL if self._last is None else self._last > _REPAYING * cost
        return 0.0 if repays or self._doubt > 1 else cost

    def race(self) -> float:
        """How long the resident solver keeps its CPU after the cold start."""
        return min(_LONGEST_RACE, max(_SHORTEST_RACE, _RACE_FACTOR * self._seconds)) / self._doubt

    def note_call(self, seconds: float) -> None:
        self._seconds += seconds
        self._usual += _NEWEST * (min(seconds, _MOST_PATIENCE) - self._usual)

    def note_hard_call(self, seconds: float, cold_seconds: float | None) -> None:
        """If a cold solver has won, `cold_seconds` have passed since the cold start."""
        self.note_call(seconds)
        self._last = seconds
        is_quick = cold_seconds is not None and cold_seconds < _QUICK
        self._doubt = min(_MOST_DOUBT, 4 * self._doubt) if is_quick else 1.0
