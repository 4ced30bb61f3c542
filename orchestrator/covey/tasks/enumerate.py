"""Different models of one formula, one after the other."""

from __future__ import annotations

import contextlib
import itertools
import math
import operator
import time
from array import array
from collections.abc import Callable, Generator, Iterable, Iterator

import numpy as np

from covey_adapters.dimacs.writer import model_lines, short_model_lines
from covey_adapters.formula.clauses import Cube
from covey_adapters.formula.formula import Formula

from ..config.exclusions import Feature
from ..config.settings import Settings
from ..io.question import projection
from ..report import Reason
from ..resident.limits import Limits
from .calls.dispatcher import Dispatcher

_SHORT, _BLOCK = 1000, 1 << 18


class Enumerate:
    """Lists the models that differ on the variables which the file shows, or else on any.

    Nearly all of them are easy, so it asks through a dispatcher, as a Solver does.
    """

    def __init__(self, formula: Formula, assumptions: Cube, settings: Settings) -> None:
        if formula.cubes:
            settings.refuse_exclusions(Feature.ENUMERATE, Feature.CUBES)
        if formula.objective:
            settings.refuse_exclusions(Feature.ENUMERATE, Feature.OBJECTIVE)
        self._formula, self._assumptions, self._settings = formula, assumptions, settings
        self._shown = projection(formula)
        self.complete = False  # There is no other model.
        self.core: list[int] = []
        self.reason: Reason | None = None  # why the search for another model was given up

    def models(self, started: float, stopped: Callable[[], bool]) -> Generator[Iterable[bytes]]:
        """The `v` lines of each. `started` is when the time limit began, by `time.perf_counter`."""
        formula, settings = self._formula, self._settings
        deadline = started + (settings.time_limit or math.inf)
        assumptions = array("i", self._assumptions)
        names = formula.names[1:]
        listed = names <= formula.declared if self._shown is None else np.isin(names, self._shown)
        places = listed.nonzero()[0].tolist()
        # The dispatcher gets the dense numbers for names, so that large numbers cost nothing.
        dense = np.arange(formula.variables + 1, dtype=np.int32)
        first = Formula(
            formula.clauses, dense, formula.variables, 0, constraints=formula.constraints
        )
        dispatcher = Dispatcher(settings, contextlib.nullcontext, first)
        try:
            while True:
                limits = self._limits(deadline - time.perf_counter(), dispatcher)
                satisfiable, literals, self.reason, _ = dispatcher.decide(
                    assumptions, limits, stopped
                )
                if not satisfiable:
                    self.complete = satisfiable is False
                    self.core = formula.named(np.array(literals, np.int32)).tolist()
                    return
                model = list(map(literals.__getitem__, places))
                for lines in self._variants(formula.named(np.array(model, np.int32)).tolist()):
                    yield lines
                    if stopped() or time.perf_counter() > deadline:
                        self.reason = Reason.TIME_LIMIT
                        return
                dispatcher.formula.extend([*map(operator.neg, model), 0], 0)
        finally:
            dispatcher.close()

    def _variants(self, model: list[int]) -> Iterator[Iterable[bytes]]:
        """A variable that occurs nowhere is free, so its values are counted through."""
        listed = range(1, self._formula.declared + 1) if self._shown is None else self._shown
        true, occurring = {lit for lit in model if lit > 0}, set(map(abs, model))
        free = list(itertools.islice(itertools.filterfalse(occurring.__contains__, listed), 64))
        for values in itertools.product((False, True), repeat=len(free)):
            chosen = true.union(itertools.compress(free, values))
            if len(listed) <= _SHORT:
                yield [short_model_lines([v if v in chosen else -v for v in listed])]
            else:
                blocks = (np.array(listed[i : i + _BLOCK]) for i in range(0, len(listed), _BLOCK))
                marked = np.array(list(chosen))
                yield model_lines(
                    np.where(np.isin(b, marked), b, -b).astype(np.int32) for b in blocks
                )

    def _limits(self, seconds: float, dispatcher: Dispatcher) -> Limits:
        """The limits hold for all calls together."""

        def left(limit: int | None, unit: str) -> float:
            return math.inf if limit is None else limit - dispatcher.counts()[unit]

        return Limits(
            seconds,
            conflicts=left(self._settings.conflict_limit, "conflicts"),
            decisions=left(self._settings.decision_limit, "decisions"),
        )
