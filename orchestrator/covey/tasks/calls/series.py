"""Many calls on one formula, for a task that is a loop of mostly easy questions."""

from __future__ import annotations

import contextlib
import math
import time
from array import array
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from covey_adapters.formula.clauses import Bools, Clauses, Ints
from covey_adapters.formula.constraints import Constraints
from covey_adapters.formula.formula import Formula, tautologies

from ...config.exclusions import Feature
from ...config.settings import Settings
from ...resident.limits import Limits
from .dispatcher import Dispatcher


class CutShort(Exception):
    """A limit or the user has ended the series."""


class Patience:
    """How long a task may take. Its time limit begins when this is made."""

    def __init__(self, settings: Settings, stopped: Callable[[], bool] = bool) -> None:
        settings.refuse_exclusions(Feature.SERIES)
        self.settings, self.stopped = settings, stopped
        self._deadline = time.perf_counter() + (settings.time_limit or math.inf)

    def seconds_left(self) -> float:
        """Raises CutShort if there are none."""
        if (left := self._deadline - time.perf_counter()) <= 0 or self.stopped():
            raise CutShort
        return left


class Series:
    """Each call goes to the resident solver, and to all workers if it turns out hard."""

    # The model and the core are those of the last call that had one.
    model: Bools
    core: Ints

    def __init__(
        self,
        clauses: Clauses,
        variables: int,
        patience: Patience,
        given: Constraints | None = None,
        options: Mapping[str, int] | None = None,
    ) -> None:
        """The workers get the constraints that some of the clauses encode as they are `given`."""
        numbers = np.arange(variables + 1, dtype=np.int32)
        unused = np.setdiff1d(numbers, np.abs(clauses.flat))
        whole = Clauses(np.concatenate([clauses.flat, tautologies(unused)]))
        first = Formula(whole, numbers, variables, 0, constraints=given or Constraints())
        self._patience, self.variables = patience, variables
        self._dispatcher = Dispatcher(patience.settings, contextlib.nullcontext, first, options)

    def new_variable(self) -> int:
        self.variables += 1
        return self.variables

    def add(self, flat: Iterable[int]) -> None:
        """Each clause is ended by 0."""
        self._dispatcher.formula.extend(list(flat), self.variables)

    def solve(self, assumptions: Ints | list[int], seconds: float = math.inf) -> bool:
        """Raises CutShort instead of an unknown answer."""
        packed = array("i", np.asarray(assumptions, np.int32).tobytes())
        limits = Limits(min(seconds, self._patience.seconds_left()))
        answer, found, *_ = self._dispatcher.decide(packed, limits, self._patience.stopped)
        if answer is None:
            raise CutShort
        literals = np.frombuffer(found, np.int32)
        if answer:
            self.model = np.concatenate([[False], literals > 0])
        else:
            self.core = literals
        return answer

    def close(self) -> None:
        self._dispatcher.close()
