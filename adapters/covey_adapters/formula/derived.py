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

    entries: int = 0  # literals and closing zeros
    variables: int = 0
    frozen: int = 0  # variables that questions have named


START = Position()


class Relation(enum.Enum):
    """What of the things found on a derived formula holds for its parent."""

    IMPLIED = enum.auto()  # Every lemma and every core does.
    EXTENDED = enum.auto()  # Those without the new variables do.
    STRENGTHENED = enum.auto()  # It has fewer models, so only its final UNSAT does.


@dataclass(frozen=True, kw_only=True)
class DerivedFormula:
    clauses: Clauses
    variables: Ints  # those that remain, which include all frozen ones
    # Units and equivalences that give the values of variables that are gone. That one stands first.
    fixed: Clauses = field(default_factory=Clauses.of)
    relation: Relation = Relation.IMPLIED
    # How many times a strengthened formula halves the search, by estimate. Infinite if refuted.
    worth: float = 0.0
    # The lines of DSR that lead from the parent to a strengthened formula, if a proof is wanted.
    opening: Clauses = field(default_factory=Clauses.of)
    # The engine leaves the rest to its driver.
    id: str = INPUT
    position: Position = START  # It stands for the clause log up to here.
    # It was derived from its parent restricted to these literals. Its models are the parent's, and
    # its refutation shows only that no model of the parent has all of them.
    restriction: Cube = ()
    # For each variable up to the largest, its number in the proof.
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
