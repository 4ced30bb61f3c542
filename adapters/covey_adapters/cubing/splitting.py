"""Chooses the cubes of a split inside a worker, so that the event loop never computes for long."""

from __future__ import annotations

import random
import time
from collections.abc import Callable

import numpy as np

from ..protocol.clauses import Clauses, Cube, negated
from ..protocol.messages import CubeRequest, CubeResult, Load
from .lookahead import LookAhead
from .propagation import Propagator
from .rules import RULES, Weights, branch, weigh

_VISITS_PER_SECOND = 1_000_000  # the clock of a deterministic run


def choose_cubes(formula: Clauses, variables: int, look: CubeRequest, load: Load) -> CubeResult:
    return _Chooser(formula, variables, look, load.deterministic).run()


class _Chooser:
    def __init__(
        self, formula: Clauses, variables: int, look: CubeRequest, deterministic: bool
    ) -> None:
        self._look, self._deterministic = look, deterministic
        self._state = Propagator(formula, variables)
        self._ahead = LookAhead(self._state)
        self._rng = random.Random(look.seed)
        self._allowed: Weights = np.ones(variables + 1)  # tabu: a variable serves one cube only
        self._chosen: list[int] = []
        self._cores: list[Cube] = []

    def run(self) -> CubeResult:
        look, state = self._look, self._state
        excluded = [negated(look.selectors[lit]) for lit in look.path if lit in look.selectors]
        literals = [lit for lit in look.path if lit not in look.selectors]
        self._allowed[[abs(lit) for lit in literals]] = 0
        if not (state.start(literals) and all(map(state.add, excluded))):
            return CubeResult(cores=(look.path,))
        cubes, propagated = [], []
        for size in look.sizes:
            base = len(state.trail)
            cube = self._cube(size)
            if not cube:
                state.undo(base)
                break
            cubes.append(cube)
            propagated.append(len(state.trail))
            state.undo(base)
            if look.scatter and not state.add(negated(cube)):
                break
        return CubeResult(tuple(cubes), (*propagated, len(state.trail)), tuple(self._cores))

    def _cube(self, size: int) -> Cube:
        """Up to `size` literals, each chosen under those before it. They stay on the trail."""
        cube: list[int] = []
        while len(cube) < size and (literal := self._choose()):
            cube.append(literal)
            self._chosen.append(literal)
            self._allowed[abs(literal)] = 0
            if not self._state.assume(literal):
                break
        return tuple(cube)

    def _choose(self) -> int | None:
        method = self._look.method
        if method == "lookahead":
            return self._look_ahead()
        if method == "distance" and self._chosen and (literal := self._nearest()):
            return literal
        if method in ("activity", "distance"):
            free = (lit for lit in self._look.active if self._state.free(lit))
            if literal := next((lit for lit in free if self._allowed[abs(lit)]), 0):
                return literal
            method = "jw2"
        rule = RULES[method]
        positive, negative = weigh(rule, self._state.clauses, self._state.values())
        return branch(rule, positive * self._allowed, negative * self._allowed, self._rng)

    def _look_ahead(self) -> int | None:
        literal = self._ahead.choose(self._allowed, self._timer())
        if not self._chosen:
            # Later findings rest on cubes that the ledger does not know yet, so they only steer.
            path = self._look.path
            self._cores += [path + cube for cube in self._ahead.refuted]
            if literal is None:
                self._cores.append(path)
        return literal

    def _timer(self) -> Callable[[], bool]:
        """Says when one literal's share of the budget is spent."""
        share, state = self._look.seconds / sum(self._look.sizes), self._state

        def clock() -> float:
            return state.visits / _VISITS_PER_SECOND if self._deterministic else time.perf_counter()

        deadline = clock() + share
        return lambda: clock() > deadline

    def _nearest(self) -> int:
        """Dissolve's distance criterion: the variable most often in a clause with those chosen."""
        clauses, true = self._state.clauses, self._state.values()
        variables = np.abs(clauses.flat)
        near = clauses.having(np.isin(variables, np.abs(self._chosen)))
        size = len(self._allowed)
        counts = np.bincount(variables[near.repeat(clauses.sizes + 1)], minlength=size)
        counts[0] = 0
        counts[1:] *= ~(true[1:size] | true[: size - 1 : -1])
        return int((counts * self._allowed).argmax())
