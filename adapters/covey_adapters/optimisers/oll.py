"""OLL, which raises a lower bound core by core until a model meets it.

Each soft clause becomes an assumption. A core costs at least its lightest member's weight, so that
much moves from each member to the lower bound. A totaliser then counts the core's false members,
and the assumption that they are at most one takes that weight. When it fails in turn, the next
count does.

A. Morgado, C. Dodaro and J. Marques-Silva, "Core-Guided MaxSAT with Soft Cardinality Constraints",
2014. Stratification, exhaustion, minimising and at-most-ones are as in A. Ignatiev, A. Morgado and
J. Marques-Silva, "RC2: an Efficient MaxSAT Solver", 2019. PySAT's RC2 itself can neither pause nor
use another solver's model, and has no model before the optimum. Totalisers wait for the next model,
as in J. Berg and M. Järvisalo, "Weight-Aware Core Extraction in SAT-Based MaxSAT Solving", 2017.
"""

from __future__ import annotations

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from pysat.card import ITotalizer

from ..cadical.solver import CaDiCaL, Literals
from ..engines.cadical import model_of, packed
from ..engines.stepping import Resumable
from ..formula.clauses import Bools, Clauses
from ..formula.objective import Objective
from ..protocol import clock
from .optimiser import STEP_SECONDS

# A call that only makes a core smaller, or that only exhausts one, gets so many conflicts.
_MINIMISING_CONFLICTS, _EXHAUSTING_CONFLICTS = 200, 1000
# Minimising gets at most this part of the time.
_MINIMISING_PART = 0.5
# At-most-ones are looked for among at most so many binary clauses.
_MOST_EXCLUSIONS = 300_000


class _Count(NamedTuple):
    """The assumption that at most `bound` of a core's members are false."""

    totaliser: ITotalizer
    bound: int


class Oll:
    def __init__(
        self,
        solver: CaDiCaL,
        hard: Clauses,
        objective: Objective,
        variables: int,
        found: Callable[[Bools], None],
        upper_bound: Callable[[], float],
    ) -> None:
        """It looks only for models that cost less than `upper_bound`, and tells `found` of each."""
        self.lower_bound: float = 0  # It is infinite once there can be no such model.
        self._solver, self._variables, self._top = solver, variables, variables
        self._found, self._upper_bound = found, upper_bound
        self._weights = Counter[int]()  # Each assumption costs its weight if it is false.
        self._counts: dict[int, _Count] = {}
        self._started, self._minimising = clock.now(), 0.0
        solver.add(packed(hard.flat))
        self._assume_soft_clauses(objective)
        self._merge_exclusions(hard)

    def run(self) -> Resumable[None]:
        level, waiting = self._level_below(math.inf), list[tuple[list[int], int]]()
        assumed = self._stratum(level)
        while self.lower_bound < self._upper_bound():
            literals = array("i", assumed)
            if (yield from self._solve(literals)):
                self._found(model_of(self._solver, self._variables))
                for core, weight in waiting:
                    yield from self._count(core, weight)
                if not waiting and not (level := self._level_below(level)):
                    return
                waiting.clear()
                self._harden()
                assumed = self._stratum(level)
            elif core := (yield from self._minimised(self._solver.core(literals))):
                weight = min(map(self._weights.__getitem__, core))
                self.lower_bound += weight
                for literal in core:
                    self._weights[literal] -= weight
                    if self._weights[literal] < level:
                        assumed.pop(literal)
                waiting.append((core, weight))
            else:
                self.lower_bound = math.inf

    def _solve(self, assumptions: Literals, conflicts: float = math.inf) -> Resumable[bool | None]:
        solver, limit = self._solver, math.inf
        if conflicts < math.inf:
            limit = solver.counts()["conflicts"] + conflicts
        answer = solver.search(assumptions, STEP_SECONDS, conflicts)
        yield 0
        while answer is None and solver.counts()["conflicts"] < limit:
            answer = solver.search(assumptions, STEP_SECONDS)
            yield 0
        return answer

    def _add(self, clauses: Iterable[Iterable[int]]) -> None:
        self._solver.add(array("i", [lit for clause in clauses for lit in (*clause, 0)]))

    def _assume_soft_clauses(self, objective: Objective) -> None:
        soft, weights = objective.soft, self._weights
        longer = soft.where(is_longer := soft.sizes > 1)
        selectors = np.arange(self._top + 1, self._top + 1 + len(longer), dtype=np.int32)
        self._top += len(longer)
        self._solver.add(packed(np.insert(longer.flat, longer.ends, -selectors)))
        literals = soft.flat[soft.starts]
        literals[is_longer] = selectors
        for literal, weight in zip(literals.tolist(), objective.weights.tolist(), strict=True):
            common = min(weight, weights[-literal])  # One of the two is false in any case.
            self.lower_bound += common
            weights[literal] += weight - common
            if common:
                weights[-literal] -= common

    def _merge_exclusions(self, hard: Clauses) -> None:
        """Of assumptions that exclude each other, all but one are false. OLL would need many cores
        to learn that."""
        weights = self._weights = +self._weights
        pairs = -hard.where(hard.sizes == 2).flat.reshape(-1, 3)[:, :2]
        pairs = pairs[np.isin(pairs, list(weights)).all(axis=1) & (pairs[:, 0] != pairs[:, 1])]
        excluded = defaultdict[int, set[int]](set)
        for one, other in pairs[:_MOST_EXCLUSIONS].tolist():
            excluded[one].add(other)
            excluded[other].add(one)
        for first in sorted(excluded, key=lambda lit: len(excluded[lit])):
            while weights[first]:
                clique, others = [first], {lit for lit in excluded[first] if weights[lit]}
                for literal in sorted(others, key=lambda lit: (-weights[lit], len(excluded[lit]))):
                    if literal in others:
                        clique.append(literal)
                        others &= excluded[literal]
                if len(clique) == 1:
                    break
                weight = min(map(weights.__getitem__, clique))
                weights.subtract(dict.fromkeys(clique, weight))
                self.lower_bound += weight * (len(clique) - 1)
                self._top += 1
                self._add([(*clique, -self._top)])
                weights[self._top] = weight

    def _level_below(self, level: float) -> int:
        """The least weight of the next stratum, or 0 if there is none."""
        heaviest = max((weight for weight in self._weights.values() if weight < level), default=0)
        return (heaviest + 1) // 2

    def _stratum(self, level: int) -> dict[int, None]:
        self._weights = +self._weights
        return dict.fromkeys(lit for lit, weight in self._weights.items() if weight >= level)

    def _harden(self) -> None:
        """An assumption must hold if its weight alone would close the gap between the bounds."""
        gap = self._upper_bound() - self.lower_bound
        if heavy := [lit for lit, weight in self._weights.items() if weight >= gap]:
            self._solver.listen(0, 0)  # From now on its lemmas hold only for the better models.
            self._add([lit] for lit in heavy)
            for literal in heavy:
                del self._weights[literal]

    def _minimised(self, failed: Literals) -> Resumable[list[int]]:
        """The light members are tried first, since the core is worth its lightest."""
        needed, untried = list[int](), sorted(failed, key=self._weights.__getitem__, reverse=True)
        while untried and len(needed) + len(untried) > 1:
            if self._minimising > _MINIMISING_PART * ((began := clock.now()) - self._started):
                break
            literal, rest = untried.pop(), array("i", needed + untried)
            if (yield from self._solve(rest, _MINIMISING_CONFLICTS)) is False:
                core = set(self._solver.core(rest))
                needed, untried = ([m for m in some if m in core] for some in (needed, untried))
            else:
                needed.append(literal)
            self._minimising += clock.now() - began
        return needed + untried

    def _count(self, core: list[int], weight: int) -> Resumable[None]:
        """Give the weight that the core's members have lost to the assumptions that follow them."""
        for literal in core:
            if count := self._counts.get(literal):
                self._weigh(self._at_most(count.totaliser, count.bound + 1), weight)
        self._add([[-literal for literal in core]])
        if len(core) == 1:
            return
        totaliser = ITotalizer([-literal for literal in core], ubound=1, top_id=self._top)
        self._top = totaliser.top_id
        self._add(totaliser.cnf.clauses)
        for bound in range(1, len(core)):
            literal = self._at_most(totaliser, bound)
            if (yield from self._solve(array("i", [literal]), _EXHAUSTING_CONFLICTS)) is not False:
                self._weigh(literal, weight)
                return
            self.lower_bound += weight

    def _at_most(self, totaliser: ITotalizer, bound: int) -> int:
        """The literal that says that at most so many are false, or 0 if that always holds."""
        if bound >= len(totaliser.lits):
            return 0
        if bound > totaliser.ubound:
            totaliser.cnf.clauses.clear()
            totaliser.increase(bound, self._top)
            self._top = totaliser.top_id
            self._add(totaliser.cnf.clauses)
        self._counts[literal := -totaliser.rhs[bound]] = _Count(totaliser, bound)
        return int(literal)

    def _weigh(self, literal: int, weight: int) -> None:
        if literal:
            self._weights[literal] += weight
