"""What all optimisers have in common: the best model that they know, and a lower bound."""

from __future__ import annotations

import math

import numpy as np

from ..cadical.solver import CaDiCaL
from ..engines.cadical import model_of, packed
from ..engines.engine import Engine, Launch, Outcome
from ..engines.stepping import Resumable, advance
from ..formula.clauses import Bools, Clauses, Cube, Ints
from ..protocol.messages import Budget, Incumbent, Yield

# A search that is not over after so long looks at the clock of its slice.
STEP_SECONDS = 0.01


class Optimiser(Engine):
    """Each slice reports the best model that it has found, if that beats the session's."""

    def __init__(self, launch: Launch) -> None:
        assert launch.objective
        self.objective, self.variables = launch.objective, launch.variables
        self.hard = Clauses(np.concatenate([part.flat for part in launch.parts]))
        self.random = np.random.default_rng(launch.setup.seed)
        self.best: Incumbent | None = None
        self.lower_bound = 0
        self._news: Bools | None = None
        self._told = 0  # The last slice has told this lower bound.
        self._extender: CaDiCaL | None = None
        self._steps = self._to_the_end()

    def optimise(self) -> Resumable[Outcome]:
        raise NotImplementedError

    @property
    def upper_bound(self) -> float:
        return self.best.cost if self.best else math.inf

    def improve_on(self, incumbent: Incumbent) -> None:
        if incumbent.cost < self.upper_bound:
            self.best = incumbent

    def offer(self, model: Bools) -> None:
        """A model that is as good as the best takes its place, so that the search moves on."""
        if (cost := self.objective.cost(model)) <= self.upper_bound:
            self._news = model if cost < self.upper_bound else self._news
            self.best = Incumbent(cost, model)

    def offer_values(self, literals: Ints) -> None:
        """Offer the model that has these literals, if they extend to one."""
        if not self._extender:
            self._extender = CaDiCaL({})
            self._extender.add(packed(self.hard.flat))
        if self._extender.search(packed(literals), math.inf):
            self.offer(model_of(self._extender, self.variables))

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        outcome = advance(self._steps, budget)[0] or Outcome()
        outcome.model, self._news = self._news, None
        outcome.cost = None if outcome.model is None else int(self.upper_bound)
        outcome.lower_bound = int(min(self.lower_bound, self.upper_bound))
        outcome.yielded = Yield(bounds=outcome.model is not None or self.lower_bound > self._told)
        self._told = self.lower_bound
        return outcome

    def _to_the_end(self) -> Resumable[Outcome]:
        outcome = yield from self.optimise()
        outcome.gave_up = True
        while True:
            yield outcome

    def close(self) -> None:
        self._steps.close()
        if self._extender:
            self._extender.close()
