"""Branching rules in Ouyang's form: a weight for each literal, and a way to combine two weights.

A literal's weight sums, over the open clauses that hold it, a function of the clause's length.
The rule branches on the variable whose combined weight is largest, and tries its heavier literal
first. An open clause is one that is not yet satisfied, and its length counts only free literals.
Jeroslow-Wang weights are kept as fractions, as in the formulas of the DPLL portfolio paper.
"""

from __future__ import annotations

import random
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..formula.clauses import Bools, Clauses, Index

Weights = NDArray[Any]


class Rule(NamedTuple):
    weight: Callable[[Index], Weights]
    # A rule without this function chooses at random.
    combine: Callable[[Weights, Weights], Weights] | None


def _count(lengths: Index) -> Weights:
    return np.ones(len(lengths))


def _jeroslow_wang(lengths: Index) -> Weights:
    # Without the cap, the weight of a very long clause would underflow to 0.
    return 0.5 ** np.minimum(lengths, 1000)


def _dsj(lengths: Index) -> Weights:
    return np.where(lengths <= 2, 4.0, np.where(lengths == 3, 2.0, 1.0))


RULES = {
    "dlis": Rule(_count, np.maximum),
    "dlcs": Rule(_count, np.add),
    "jw": Rule(_jeroslow_wang, np.maximum),
    "jw2": Rule(_jeroslow_wang, np.add),
    "dsj": Rule(_dsj, lambda x, y: (x + 1) * (y + 1)),
    "random": Rule(_count, None),
}


def weigh(rule: Rule, clauses: Clauses, true: Bools) -> tuple[Weights, Weights]:
    """The weights of the positive and of the negative literals, by variable.

    `true` is indexed by literal. Assigned variables, and those in no open clause, weigh 0.
    """
    flat, variables = clauses.flat, len(true) // 2
    total = np.zeros(len(true))
    if len(clauses):
        free = ~(true.take(flat) | true.take(-flat)) & (flat != 0)
        lengths = np.add.reduceat(free, clauses.starts, dtype=np.intp)
        satisfied = clauses.having(true.take(flat))
        weights = rule.weight(lengths) * ~satisfied
        spread = weights.repeat(clauses.sizes + 1) * free
        total += np.bincount(flat + variables, spread, len(true))
    # `total` runs from the literal -variables to +variables, so both results begin at its middle.
    return total[variables:], total[variables::-1]


def branch(rule: Rule, positive: Weights, negative: Weights, rng: random.Random) -> int:
    """The literal to branch on, or 0 if no variable has any weight."""
    open_ = (positive + negative).nonzero()[0]
    if not open_.size:
        return 0
    if rule.combine is None:
        return int(open_[rng.randrange(len(open_))]) * rng.choice((1, -1))
    variable = int(open_[rule.combine(positive[open_], negative[open_]).argmax()])
    return variable if positive[variable] >= negative[variable] else -variable
