"""Chooses the cubes of a split inside a worker, so that the event loop never computes for long."""

from __future__ import annotations

import random
from collections.abc import Callable

import numpy as np

from ..formula.clauses import Clauses, Cube, negated
from ..protocol import clock
from ..protocol.messages import CubeRequest, CubeResult, Load
from .lookahead import LookAhead
from .propagation import Propagator
from .rules import RULES, Weights, branch, weigh

# In a deterministic run, this many clause visits count as a second.
_VISITS_PER_SECOND = 1_000_000


def choose_cubes(formula: Clauses, variables: int, request: CubeRequest, load: Load) -> CubeResult:
    return _Chooser(formula, variables, request, load).run()


class _Chooser:
    def __init__(self, formula: Clauses, variables: int, request: CubeRequest, load: Load) -> None:
        self._request, self._deterministic = request, load.deterministic
        self._important = load.important
        self._state = Propagator(formula, variables)
        self._ahead = LookAhead(self._state)
        self._rng = random.Random(request.seed)
        # A variable may be in only one cube. This is 0 for those of the path and the cubes so far.
        self._allowed: Weights = np.ones(variables + 1)
        if request.top is not None:
            self._allowed[request.top + 1 :] = 0
        self._chosen: list[int] = []
        self._cores: list[Cube] = []

    def run(self) -> CubeResult:
        request, state = self._request, self._state
        # A selector in the path stands for the negation of a cube, which is a clause.
        excluded = [
            negated(request.selectors[lit]) for lit in request.path if lit in request.selectors
        ]
        literals = [lit for lit in request.path if lit not in request.selectors]
        self._allowed[[abs(lit) for lit in literals]] = 0
        if not (state.start(literals) and all(map(state.add, excluded))):
            return CubeResult(cores=(request.path,))
        cubes, propagated = [], []
        for size in request.sizes:
            base = len(state.trail)
            cube = self._cube(size)
            if not cube:
                state.undo(base)
                break
            cubes.append(cube)
            propagated.append(len(state.trail))
            state.undo(base)
            if request.scatter and not state.add(negated(cube)):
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
        """A literal, of an important variable if one is free. 0 if none is, and None if refuted."""
        while named := [v for v in self._important if self._allowed[v] and self._state.free(v)]:
            allowed = np.zeros_like(self._allowed)
            allowed[named] = 1
            if (literal := self._choose_among(allowed)) != 0:
                return literal
            if self._state.free(named[0]):
                return named[0]
        return self._choose_among(self._allowed)

    def _choose_among(self, allowed: Weights) -> int | None:
        method = self._request.method
        if method == "lookahead":
            return self._look_ahead(allowed)
        if method == "distance" and self._chosen and (literal := self._nearest(allowed)):
            return literal
        if method in ("activity", "decisions", "distance"):
            for literal in self._request.active:
                if self._state.free(literal) and allowed[abs(literal)]:
                    return literal
            method = "jw2"
        rule = RULES[method]
        positive, negative = weigh(rule, self._state.clauses, self._state.values())
        return branch(rule, positive * allowed, negative * allowed, self._rng)

    def _look_ahead(self, allowed: Weights) -> int | None:
        literal = self._ahead.choose(allowed, self._timer())
        if not self._chosen:
            # Only the refutations found before the first literal is chosen become cores. Later ones
            # rest on cubes that the ledger does not know yet, so they only guide the choice.
            path = self._request.path
            self._cores += [path + cube for cube in self._ahead.refuted]
            if literal is None:
                self._cores.append(path)
        return literal

    def _timer(self) -> Callable[[], bool]:
        """A function that says whether the time for choosing one literal has run out."""
        share, state = self._request.seconds / sum(self._request.sizes), self._state

        def seconds() -> float:
            return state.visits / _VISITS_PER_SECOND if self._deterministic else clock.now()

        deadline = seconds() + share
        return lambda: seconds() > deadline

    def _nearest(self, allowed: Weights) -> int:
        """Dissolve's distance criterion: the variable most often in a clause with those chosen."""
        clauses, true = self._state.clauses, self._state.values()
        variables = np.abs(clauses.flat)
        near = clauses.having(np.isin(variables, np.abs(self._chosen)))
        size = len(self._allowed)
        counts = np.bincount(variables[near.repeat(clauses.sizes + 1)], minlength=size)
        counts[0] = 0
        # The second slice has the literals -1, -2, ..., which are stored from the end of `true`.
        assigned = true[1:size] | true[: size - 1 : -1]
        counts[1:] *= ~assigned
        return int((counts * allowed).argmax())
