"""The engine `cadical195`, which stays warm: it pauses between slices, reads on as the formula
grows, and may forget the lemmas that it imports."""

from __future__ import annotations

import math
from array import array
from collections.abc import Mapping

import numpy as np

from ..cadical.solver import SHARED_GLUE, SHARED_LENGTH, CaDiCaL, Lemmas, Literals
from ..formula.clauses import Bools, Clauses, Cube, Ints
from ..formula.status import Status
from ..protocol import clock
from ..protocol.messages import Budget, Statistics
from .engine import Engine, Launch, Outcome


def packed(values: Ints) -> Literals:
    return array("i", values.astype(np.int32, copy=False).tobytes())


def model_of(solver: CaDiCaL, variables: int) -> Bools:
    return np.concatenate([[False], np.frombuffer(solver.model(variables), np.int32) > 0])


def with_lemmas(outcome: Outcome, solver: CaDiCaL, before: Statistics) -> Outcome:
    """Fill in what the solver has learnt and spent since `before`, and bring that up to date."""
    outcome.lemmas = Clauses(*(np.frombuffer(each, np.int32) for each in solver.learnt()))
    counts = solver.counts() | {"kept": solver.kept}
    for name in ("conflicts", "decisions", "propagations", "kept"):
        setattr(outcome.statistics, name, counts[name] - getattr(before, name))
        setattr(before, name, counts[name])
    outcome.statistics.learnt = len(outcome.lemmas)
    outcome.statistics.glue = int(outcome.lemmas.glue.sum())
    return outcome


class WarmCaDiCaL(Engine):
    def __init__(self, launch: Launch) -> None:
        self._variables = launch.variables
        self.solver = CaDiCaL({**launch.setup.options, "seed": launch.setup.seed}, by_cpu_time=True)
        self._before = Statistics()
        if launch.listen:
            self.solver.listen(SHARED_LENGTH, SHARED_GLUE)
        for part in launch.parts:
            self.solver.add(packed(part.flat))
        self.add(launch.lemmas)

    def configure(self, options: Mapping[str, float]) -> None:
        self.solver.configure(options)

    def add(self, clauses: Clauses) -> None:
        """A clause with a variable above the formula's defines a selector, and must stay."""
        defines = clauses.having(np.abs(clauses.flat) > self._variables)
        lemmas = clauses.where(~defines)
        self.solver.add(packed(clauses.where(defines).flat))
        self.solver.take(Lemmas(packed(lemmas.flat), packed(lemmas.glue)))

    def read_on(self, variables: int, clauses: Clauses) -> None:
        self._variables = variables
        self.solver.add(packed(clauses.flat))

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        solver, assumed, outcome = self.solver, array("i", assumptions), Outcome()
        solver.heed(clock.interruptions.ctypes.data, clock.requested_at)
        answer = solver.search(assumed, budget.seconds or math.inf, budget.conflicts or math.inf)
        if answer:
            outcome.status, outcome.model = Status.SAT, model_of(solver, self._variables)
        elif answer is False:
            outcome.status, outcome.core = Status.UNSAT, tuple(solver.core(assumed))
        return with_lemmas(outcome, solver, self._before)

    def close(self) -> None:
        self.solver.close()


launch = WarmCaDiCaL
