"""At-most constraints as clauses, on variables that the user never sees."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from covey_adapters.formula.encoding import Encoder

from ..resident.formula import clauses_in
from ..system.uninterrupted import uninterrupted

if TYPE_CHECKING:
    from pysat.card import ITotalizer

    from .variable_map import VariableMap


class AtMostEncoder:
    """PySAT's encoders are uninterrupted, since they answer Ctrl-C by jumping out of their C++."""

    def __init__(self, names: VariableMap) -> None:
        self._names = names
        # Each totalizer is kept under the literals that it counts.
        self._totalizers: dict[tuple[int, ...], ITotalizer] = {}

    def encode(
        self, literals: Sequence[int], weights: Sequence[int], bound: int, known: int
    ) -> list[list[int]]:
        """Clauses by which the weights of the true literals add up to `bound` at most.

        The variables above `known` occur in this constraint for the first time.
        """
        weight_of = Counter[int]()
        for literal, weight in zip(literals, weights, strict=True):
            weight_of[literal] += weight
        if bound < 0:
            return [[]]
        clauses = [[-lit] for lit, weight in weight_of.items() if weight > bound]
        weight_of = Counter({lit: w for lit, w in weight_of.items() if 0 < w <= bound})
        if weight_of.total() <= bound:
            return clauses
        heavy = [literal for literal, weight in weight_of.items() if weight > 1]
        if len(heavy) == 1 and len(weight_of) - 1 <= bound:
            # This is how RC2 and its kin say "at most so many, if this literal is true". They then
            # ask for the same with ever larger bounds, which one totalizer can serve.
            left = bound - weight_of.pop(heavy[0])
            counting, exceeded = self._count(tuple(weight_of), left)
            # A new condition can be the totalizer's own output, which saves a quarter of the
            # search.
            condition = heavy[0]
            if abs(condition) > known and len(weight_of) > 1 and -condition not in literals:
                self._names.replace(condition, -exceeded)
                return clauses + counting
            return [*clauses, *counting, [-condition, -exceeded]]
        encoder = Encoder(self._names.top)
        encoder.at_most(list(weight_of), list(weight_of.values()), bound)
        self._names.hide_up_to(encoder.top)
        return clauses + [clause.tolist() for clause in clauses_in(encoder.flat)]

    def _count(self, literals: tuple[int, ...], bound: int) -> tuple[list[list[int]], int]:
        """New clauses, and a literal that they make true if over `bound` of the literals are."""
        from pysat.card import ITotalizer

        # An output may have become the caller's variable, so none is given out twice.
        totalizer = self._totalizers.get(literals)
        if totalizer and bound > totalizer.ubound:
            uninterrupted(partial(totalizer.increase, bound, self._names.top))
        else:
            totalizer = uninterrupted(partial(ITotalizer, literals, bound, self._names.top))
            self._totalizers[literals] = totalizer
        self._names.hide_up_to(totalizer.top_id)
        # Its earlier clauses are in the formula already.
        clauses, totalizer.cnf.clauses = totalizer.cnf.clauses, []
        return clauses, totalizer.rhs[bound]
