"""Plain DPLL with unit propagation and pure literals, for study and small formulas."""

from __future__ import annotations

import math
import random

from ..cubing.propagation import Propagator
from ..cubing.rules import RULES, branch, weigh
from ..formula.clauses import Clauses, Cube
from ..formula.status import Status
from ..protocol import clock
from ..protocol.messages import Budget
from .engine import Engine, Launch, Outcome


class Dpll(Engine):
    def __init__(self, launch: Launch) -> None:
        self._rule = RULES[launch.setup.backend]
        self._rng = random.Random(launch.setup.seed)
        self._state = Propagator(Clauses.join(launch.parts), launch.variables)
        self._consistent = self._state.start()
        # Each decision whose other branch is still open has an entry, with the size of the trail
        # before the decision and the literal to try there.
        self._untried: list[tuple[int, int]] = []

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        state, outcome = self._state, Outcome()
        deadline = clock.now() + (budget.seconds or math.inf)
        while outcome.statistics.conflicts != budget.conflicts and clock.now() < deadline:
            if self._consistent:
                if not self._descend():
                    outcome.status = Status.SAT
                    outcome.model = state.values()[: state.variables + 1].copy()
                    break
            elif self._untried:
                outcome.statistics.conflicts += 1
                size, literal = self._untried.pop()
                state.undo(size)
                self._consistent = state.assume(literal)
            else:
                outcome.status = Status.UNSAT
                break
        return outcome

    def _descend(self) -> bool:
        """Assign the pure literals, or else branch. False once every clause is satisfied."""
        state = self._state
        positive, negative = weigh(self._rule, state.clauses, state.values())
        pure = ((positive > 0) != (negative > 0)).nonzero()[0].tolist()
        for variable in pure:
            # A pure literal shortens no open clause, so it cannot cause a conflict.
            state.assume(variable if positive[variable] else -variable)
        if pure:
            return True
        if literal := branch(self._rule, positive, negative, self._rng):
            self._untried.append((len(state.trail), -literal))
            self._consistent = state.assume(literal)
        return bool(literal)


launch = Dpll
