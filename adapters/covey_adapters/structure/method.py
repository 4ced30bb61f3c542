"""A method is a generator that can be left and taken up again, slice by slice."""

from __future__ import annotations

import math
import time
from collections.abc import Generator, Iterator, Sequence
from typing import TypeVar

from ..engines.engine import Engine, Launch, Outcome
from ..protocol.clauses import Clauses, Cube
from ..protocol.messages import CONFLICTS_PER_SECOND, Budget, Statistics

_Result = TypeVar("_Result")
_Item = TypeVar("_Item")
_BATCH = 500
# Yields a guess at the microseconds of each step, which is the clock of a deterministic run.
Steps = Generator[float, None, _Result]
_CONFLICT = 1e6 / CONFLICTS_PER_SECOND


def batches(items: Sequence[_Item]) -> Iterator[Sequence[_Item]]:
    """A long list in pieces, each of which is a short step's worth of work."""
    return (items[start : start + _BATCH] for start in range(0, len(items), _BATCH))


def advance(steps: Steps[Outcome], budget: Budget) -> tuple[Outcome | None, Statistics]:
    """Until the steps end, with their outcome, or the budget does."""
    deadline, work, outcome = time.perf_counter() + (budget.seconds or math.inf), 0.0, None
    try:
        while work < (budget.conflicts or math.inf) * _CONFLICT and time.perf_counter() < deadline:
            work += next(steps)
    except StopIteration as end:
        outcome = end.value
    return outcome, Statistics(
        conflicts=math.ceil(work / _CONFLICT) if budget.seconds is None else 0
    )


class Method(Engine):
    largest = math.inf  # array entries: on a larger formula it would need too much memory

    def __init__(self, launch: Launch) -> None:
        self.variables, self.proving = launch.variables, launch.prove
        self.finding = ""
        self._steps = self.reason(Clauses.join(launch.parts))
        too_large = len(launch.parts[0].flat) > self.largest
        self._ended = Outcome(gave_up=True) if too_large else None

    def reason(self, clauses: Clauses) -> Steps[Outcome]:
        raise NotImplementedError

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        if self._ended:
            return self._ended
        self._ended, statistics = advance(self._steps, budget)
        outcome = self._ended or Outcome()
        outcome.statistics, outcome.finding = statistics, self.finding
        outcome.gave_up = self._ended is not None
        return outcome

    def close(self) -> None:
        self._steps.close()
