"""A formula that is made from another: by simplifying, sweeping, factoring or breaking symmetries.

Every derived formula keeps the numbers of its parent's variables, and numbers new ones above them.
Each of its models, with `fixed`, can be extended to a model of the input that has the same values.
"""

from __future__ import annotations

import enum
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .clauses import Clauses, Cube, Ints

# This is the id of the formula that all others come from.
INPUT = ""
NO_VARIABLES: Ints = np.zeros(0, np.int32)


class Position(NamedTuple):
    """A place in the clause log, as the counts of all that the log had up to there."""

    # Entries are literals and closing zeros.
    entries: int = 0
    variables: int = 0
    # This counts the variables that questions have named.
    frozen: int = 0


START = Position()


class Relation(enum.Enum):
    """The relation says which of the things found on a derived formula hold for its parent."""

    # Every lemma and every core holds for the parent.
    IMPLIED = enum.auto()
    # The lemmas and cores without the new variables hold for the parent.
    EXTENDED = enum.auto()
    # The formula has fewer models, so only its final UNSAT holds for the parent.
    STRENGTHENED = enum.auto()


@dataclass(frozen=True, kw_only=True)
class DerivedFormula:
    clauses: Clauses
    # These variables remain, and they include all frozen ones.
    variables: Ints
    # These units and equivalences give the values of the variables that are gone. In each of them,
    # the variable that is gone stands first.
    fixed: Clauses = field(default_factory=Clauses.of)
    relation: Relation = Relation.IMPLIED
    # A strengthened formula is estimated to halve the search this many times. The worth of a
    # refuted one is infinite.
    worth: float = 0.0
    # If a proof is wanted, these lines of DSR lead from the parent to a strengthened formula.
    opening: Clauses = field(default_factory=Clauses.of)
    # The engine's driver fills in the remaining fields.
    id: str = INPUT
    # The formula stands for the clause log up to this position.
    position: Position = START
    # The formula was derived from its parent restricted to these literals. Its models are the
    # parent's, and its refutation shows only that no model of the parent has all of them.
    restriction: Cube = ()
    # Each variable up to the largest has its number in the proof here.
    names: Ints = field(default_factory=lambda: NO_VARIABLES)


@dataclass(frozen=True)
class Wanted:
    """A solver should offer its formula if it has fewer variables, or if factoring has left it
    fewer entries. Any new variables are numbered above `top`."""

    variables: int
    entries: int
    top: int

    def includes(self, formula: DerivedFormula) -> bool:
        shorter = formula.relation is Relation.EXTENDED and len(formula.clauses.flat) < self.entries
        return shorter or len(formula.variables) < self.variables
