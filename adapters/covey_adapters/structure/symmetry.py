"""Symmetry breaking by units and binary clauses: fix a literal of an orbit, simplify, and repeat.

If the orbit of a literal holds a whole clause, or the literal's negation, then every model has an
image in which the literal is true. Otherwise every model has an image in which it is true if any
of its orbit is. Each round asks for the symmetries of all that stands so far, so no two rounds can
disagree, and takes one literal from each part of the group that acts on variables of its own.

The result has a model if the formula has one, and that is all: it leaves as a SymmetryBreaking.

The rules are the clausal and negation fixing of M. Anders, C. Codel and M. Heule, "Orbitopal
Fixing in SAT", 2026. Pure literals stand in for their unique literal clauses.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..engines.engine import Outcome
from ..protocol.clauses import Clauses, Cube, Index
from ..protocol.messages import SymmetryBreaking
from ..protocol.status import Status
from .forked import in_steps
from .method import Method, Steps
from .orbits import AVAILABLE, Orbits, find_orbits, vertices
from .simplifying import propagated, tidied

_ROUNDS = 64
_SLIGHT = 0.05  # a round of less worth is the last


class _Choice(NamedTuple):
    vertex: int
    clauses: list[Cube]
    worth: float


class Symmetry(Method):
    largest = 5_000_000

    def reason(self, clauses: Clauses) -> Steps[Outcome]:
        if not AVAILABLE:
            self.finding = "skipped, since pybliss is not installed"
            return Outcome()
        added: list[Cube] = []
        pinned: list[int] = []
        worth, fixed = 0.0, 0
        for round_ in range(_ROUNDS):
            clauses, trail = yield from propagated(clauses, self.variables, pure=True)
            added += [(literal,) for literal in trail.tolist()]
            fixed += len(trail) if round_ else 0
            if not clauses.sizes.all():
                self.finding = "breaking it leaves no model" if round_ else ""
                return Outcome(Status.UNSAT)
            clauses, choices = yield from in_steps(
                len(clauses.flat), _look, clauses, self.variables, pinned
            )
            new = [clause for choice in choices for clause in choice.clauses]
            pinned += [choice.vertex for choice in choices]
            added += new
            clauses = Clauses.join([clauses, Clauses.of(new)])
            worth += (gain := sum(choice.worth for choice in choices))
            if gain < _SLIGHT:
                break
            binaries = sum(len(clause) == 2 for clause in added)
            self.finding = f"{fixed + sum(len(c) == 1 for c in new):,} literals fixed"
            self.finding += f", {binaries:,} binary clauses added" * bool(binaries)
            yield 1000 + len(clauses.flat)
        found = SymmetryBreaking(Clauses.of(added), worth) if self.finding else None
        return Outcome(symmetry_breaking=found)


def _look(clauses: Clauses, variables: int, pinned: list[int]) -> tuple[Clauses, list[_Choice]]:
    clauses = tidied(clauses)
    return clauses, _choose(clauses, find_orbits(clauses, variables, pinned))


def _choose(clauses: Clauses, orbits: Orbits) -> list[_Choice]:
    """From each part, a literal that can be fixed if there is one, and the busiest of those."""
    orbit, part = orbits
    sizes = np.bincount(orbit, minlength=len(orbit))[orbit]
    if not (moved := (sizes > 1).nonzero()[0]).size:
        return []
    at = vertices(clauses.flat)
    lead = orbit[at[clauses.starts]]
    mixed = clauses.having((orbit[at] != lead.repeat(clauses.sizes + 1)) & (at > 0))
    covers = np.zeros(len(orbit), np.intp)  # by orbit: the longest clause that lies within it
    np.maximum.at(covers, lead[~mixed], clauses.sizes[~mixed])
    cut = np.maximum(covers[orbit], 2 * (orbit == orbit[np.arange(len(orbit)) ^ 1]))
    # Making a literal true shortens the clauses that hold its negation.
    busy = np.bincount(
        at ^ 1, 0.5 ** np.minimum(clauses.sizes, 20).repeat(clauses.sizes + 1), len(orbit)
    )
    order = moved[np.lexsort((-sizes[moved], -busy[moved], -cut[moved], part[moved]))]
    _, firsts, members = np.unique(part[order], return_index=True, return_counts=True)
    used = len(np.unique(at >> 1)) - 1
    choices = []
    for first, count in zip(firsts.tolist(), members.tolist(), strict=True):
        best, rest = int(order[first]), order[first + 1 : first + count]
        others = _literals(rest[orbit[rest] == orbit[best]])
        (literal,) = _literals(order[first : first + 1])
        new: list[Cube] = [(literal,)] if cut[best] else [(literal, -other) for other in others]
        # Halvings of the space, as far as the part reaches into the formula.
        halvings = math.log2(max(2, cut[best])) if cut[best] else 0.5
        choices.append(_Choice(best, new, halvings * count / (2 * used)))
    return choices


def _literals(some: Index) -> list[int]:
    literals: list[int] = ((some >> 1) * (1 - 2 * (some & 1))).tolist()
    return literals


launch = Symmetry
