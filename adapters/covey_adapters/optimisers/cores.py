"""The engine that works from below, by OLL on the whole formula. Each stratum gives a model too."""

from __future__ import annotations

import math

from ..cadical.solver import SHARED_GLUE, SHARED_LENGTH, CaDiCaL, Lemmas
from ..engines.cadical import packed, with_lemmas
from ..engines.engine import Launch, Outcome
from ..engines.stepping import Resumable
from ..formula.clauses import Clauses, Cube
from ..formula.status import Status
from ..protocol.messages import Budget, Statistics
from .oll import Oll
from .optimiser import Optimiser


class Cores(Optimiser):
    def __init__(self, launch: Launch) -> None:
        super().__init__(launch)
        self._solver = CaDiCaL({**launch.setup.options, "seed": launch.setup.seed})
        self._solver.listen(SHARED_LENGTH if launch.listen else 0, SHARED_GLUE)
        self._before = Statistics()
        self.add(launch.lemmas)

    def add(self, clauses: Clauses) -> None:
        self._solver.take(Lemmas(packed(clauses.flat), packed(clauses.glue)))

    def optimise(self) -> Resumable[Outcome]:
        formula = self.hard, self.objective, self.variables
        oll = Oll(self._solver, *formula, self.offer, lambda: self.upper_bound)
        for step in oll.run():
            self.lower_bound = int(min(oll.lower_bound, self.upper_bound))
            yield step
        if min(oll.lower_bound, self.upper_bound) == math.inf:
            return Outcome(status=Status.UNSAT)
        self.lower_bound = int(min(oll.lower_bound, self.upper_bound))
        return Outcome()

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        return with_lemmas(super().search(assumptions, budget), self._solver, self._before)

    def close(self) -> None:
        super().close()
        self._solver.close()


launch = Cores
