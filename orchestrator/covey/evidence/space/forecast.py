"""How long the open paths will take, judged by the pace of the later half of the run."""

from __future__ import annotations

from collections import deque

# The forecast runs between these multiples of the time that the present pace would need. It is
# wide both ways: the last paths may be the hard ones, or may fall at once to what has been learnt.
_RANGE = 0.25, 4.0
# An estimate needs the open fraction to have shrunk so often in the later half of the run.
_FEWEST_STEPS = 3
# There is no forecast if the run's last quarter was slower than its last half by over this factor.
_STEADY = 3.0


class Forecast:
    def __init__(self) -> None:
        # Each entry is a time in seconds, and the fraction of the space that was open from then on.
        self._steps: deque[tuple[float, float]] = deque()

    def note(self, seconds: float, still_open: float) -> None:
        steps = self._steps
        if steps and still_open > steps[-1][1]:
            steps.clear()  # More is open than before, so the strategy has given up its old paths.
        if not steps or still_open < steps[-1][1]:
            steps.append((seconds, still_open))
        while len(steps) > 1 and steps[1][0] <= seconds / 2:
            steps.popleft()

    def left(self, seconds: float) -> tuple[float, float] | None:
        """The fewest and the most seconds still to go, or None if the pace is not steady."""
        if len(self._steps) <= _FEWEST_STEPS:
            return None
        still_open = self._steps[-1][1]
        earlier = (part for at, part in reversed(self._steps) if at <= 0.75 * seconds)
        open_at_half = self._steps[0][1]
        open_at_three_quarters = next(earlier, open_at_half)
        pace = (open_at_half - still_open) / (seconds / 2)
        recent_pace = (open_at_three_quarters - still_open) / (seconds / 4)
        if recent_pace * _STEADY < pace:
            return None
        return _RANGE[0] * still_open / pace, _RANGE[1] * still_open / pace
