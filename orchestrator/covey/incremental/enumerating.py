"""Different models of one formula, one after the other."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable, Generator

import numpy as np

from covey_adapters.protocol.clauses import Ints
from covey_adapters.protocol.errors import InputError
from covey_adapters.protocol.formula import Formula

from ..exclusions import Feature
from ..methods import METHODS
from ..report import Reason
from ..settings import Settings
from .limits import Limits
from .opening import open_dispatcher


class Enumeration:
    """Models that differ on the variables which the file shows, or else on any."""

    def __init__(self, formula: Formula, settings: Settings) -> None:
        if formula.cubes:
            settings.refuse_exclusions(Feature.ENUMERATE, Feature.CUBES)
        if max(formula.shown or [0]) > formula.declared:
            raise InputError(f"the projection names more than the {formula.declared} variables")
        self.complete = False  # there is no other model
        self.core: list[int] = []
        self.reason: Reason | None = None  # why the search for another model was given up
        self._formula = formula
        off = settings.methods_off.union(m.name for m in METHODS if not m.keeps_every_model)
        self._settings = dataclasses.replace(settings, methods_off=off)

    def models(self, started: float, stopped: Callable[[], bool]) -> Generator[Ints]:
        """`started` is when the time limit began, by `time.perf_counter`."""
        formula, settings = self._formula, self._settings
        deadline = started + (settings.time_limit or math.inf)
        shown = slice(None) if formula.shown is None else np.array(formula.shown, np.intp) - 1
        assumptions = formula.named(np.array(formula.assumptions, np.int32)).tobytes()
        dispatcher = open_dispatcher(settings)
        try:
            dispatcher.formula.extend(formula.named(formula.clauses.flat))
            dispatcher.formula.declare(formula.declared)
            while True:
                limits = self._limits(deadline - time.perf_counter(), dispatcher.counts())
                satisfiable, literals, self.reason = dispatcher.decide(assumptions, limits, stopped)
                if not satisfiable:
                    self.complete, self.core = satisfiable is False, literals.tolist()
                    return
                yield literals[shown]
                dispatcher.formula.block(literals[shown])
        finally:
            dispatcher.close()

    def _limits(self, seconds: float, counts: dict[str, int]) -> Limits:
        """The limits hold for all calls together."""

        def left(limit: int | None, used: int) -> float:
            return math.inf if limit is None else limit - used

        return Limits(
            seconds,
            conflicts=left(self._settings.conflict_limit, counts["conflicts"]),
            decisions=left(self._settings.decision_limit, counts["decisions"]),
        )
