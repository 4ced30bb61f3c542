"""Look-ahead as Pcasso uses it: take the variable of largest mixdiff, and its sign of smaller diff.

A literal's diff is 0.3 x the literals it propagates + 0.7 x the binary clauses it makes, and
mixdiff is the product of a variable's two diffs. Candidates are pre-selected by Jeroslow-Wang
weights. The literals that failed literals, necessary assignments and double look-ahead prove are
assigned at once.

Pure literals are left out of the candidates but never assigned: that step only preserves
satisfiability, and everything found here is shared as a consequence of the formula.
"""

from __future__ import annotations

from collections.abc import Callable

from ..formula.clauses import Cube
from .propagation import Propagator
from .rules import RULES, Weights, weigh

_PROPAGATED, _NEW_BINARY = 0.3, 0.7
_CANDIDATES = 48
_DOUBLE_CANDIDATES = 8
_TRIGGER_DECAY = 0.95


class LookAhead:
    def __init__(self, state: Propagator) -> None:
        self._state = state
        # A literal that makes more binary clauses than this also gets a double look-ahead.
        self._trigger = 0.0
        self._candidates: list[int] = []
        # These cubes are refuted under the current trail. Unit propagation refutes each of them,
        # given the negations of those before it.
        self.refuted: list[Cube] = []

    def choose(self, allowed: Weights, spent: Callable[[], bool]) -> int | None:
        """The literal to branch on, 0 if there is none, or None if the trail is refuted.

        `allowed` is 0 for each variable that must not be chosen. Once `spent` says that time is up,
        the best of the candidates examined so far is taken.
        """
        state = self._state
        while self._preselect(allowed):
            scores: dict[int, float] = {}
            for variable in self._candidates:
                if state.free(variable) and not self._examine(variable, scores):
                    return None
                if scores and spent():
                    break
            if free := [lit for lit in scores if state.free(lit)]:
                return max(free, key=scores.__getitem__)
        return 0

    def _preselect(self, allowed: Weights) -> bool:
        positive, negative = weigh(RULES["jw2"], self._state.clauses, self._state.values())
        estimate = positive * negative * allowed
        best = (-estimate).argsort(kind="stable")[:_CANDIDATES]
        self._candidates = best[estimate[best] > 0].tolist()
        return bool(self._candidates)

    def _examine(self, variable: int, scores: dict[int, float]) -> bool:
        """Score the variable, and assign what its two signs prove. False on a conflict."""
        state = self._state
        looks = []
        for literal in (variable, -variable):
            look = self._look(literal)
            if look is None:
                self.refuted.append((literal,))
                return state.assume(-literal)
            looks.append(look)
        (diff, implied), (other_diff, other_implied) = looks
        scores[variable if diff <= other_diff else -variable] = diff * other_diff
        for necessary in sorted(implied & other_implied):
            if state.free(necessary):
                self.refuted += [(variable, -necessary), (-necessary,)]
                if not state.assume(necessary):
                    return False
        return True

    def _look(self, literal: int) -> tuple[float, set[int]] | None:
        """The literal's diff and consequences, or None if it fails."""
        state = self._state
        size = len(state.trail)
        state.binaries = 0
        alive = state.assume(literal)
        implied, binaries = set(state.trail[size:]), state.binaries
        self._trigger *= _TRIGGER_DECAY
        if alive and binaries > self._trigger:
            alive = self._survives_double_look(literal)
            if alive:
                self._trigger = binaries
        state.undo(size)
        if not alive:
            return None
        return _PROPAGATED * len(implied) + _NEW_BINARY * binaries, implied

    def _survives_double_look(self, outer: int) -> bool:
        """Probe the best candidates under `outer`, which is on the trail. False if it fails."""
        state = self._state
        for variable in self._candidates[:_DOUBLE_CANDIDATES]:
            for inner in (variable, -variable):
                if not state.free(inner):
                    continue
                size = len(state.trail)
                alive = state.assume(inner)
                state.undo(size)
                if not alive:
                    self.refuted.append((outer, inner))
                    if not state.assume(-inner):
                        return False
        return True
