"""Work that is written as a generator, so that it can be left and taken up again in each slice."""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import TypeVar

from ..protocol import clock
from ..protocol.messages import CONFLICTS_PER_SECOND, Budget, Statistics
from .engine import Outcome

_Result = TypeVar("_Result")
# A step yields a guess at its microseconds, which is the clock of a deterministic run. It may yield
# an Outcome instead, which ends the slice but not the work.
Resumable = Generator[float | Outcome, None, _Result]
_CONFLICT = 1e6 / CONFLICTS_PER_SECOND


def advance(steps: Resumable[Outcome], budget: Budget) -> tuple[Outcome | None, Statistics]:
    """Make steps until they give an outcome, or until the budget ends."""
    deadline, work, outcome = clock.now() + (budget.seconds or math.inf), 0.0, None
    try:
        # The budget is looked at only after a step, so that even the shortest slice gets further.
        while work < (budget.conflicts or math.inf) * _CONFLICT:
            if isinstance(step := next(steps), Outcome):
                outcome = step
                break
            work += step
            if clock.interrupted() or clock.now() >= deadline:
                break
    except StopIteration as end:
        outcome = end.value
    return outcome, Statistics(
        conflicts=math.ceil(work / _CONFLICT) if budget.seconds is None else 0
    )


def finished(steps: Resumable[_Result]) -> _Result:
    """The result of work that is too short to be worth leaving."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        result: _Result = end.value
        return result
