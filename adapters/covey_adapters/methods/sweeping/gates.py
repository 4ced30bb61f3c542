"""Recovers a circuit from its clauses, by peeling gates off from the outputs down.

A variable is a gate once the remaining clauses that name it define it as a function of their other
variables, and say nothing more. Those clauses are then removed, which may turn further variables
into gates. That covers AND, XOR, if-then-else and any small truth table, whatever the order and the
signs. When peeling is stuck, the clauses that look like no variable's definition are set aside as
constraints, and it goes on. In the end, the variables that are left are the inputs.

A gate is never trusted further than its clauses go. So one that is defined in one polarity only, or
that lies on a cycle, counts as an input, and its clauses as constraints.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engines.stepping import Resumable
from ...formula.clauses import Clauses, Ints
from ...native.vectors import copied
from .binding import STEP_MICROSECONDS, STEP_WORK, library

_MOST_ENTRIES = 2**31 - 1


@dataclass(frozen=True)
class Circuit:
    """A clause is given by its offset in `formula`. The last three arrays are indexed by variable,
    and have room for one variable more than the formula has."""

    formula: Ints
    constraints: Ints
    # These are the clauses of all gates.
    members: Ints
    # A gate's clauses are `members[begins[gate] : ends[gate]]`.
    begins: Ints
    ends: Ints
    # An input has depth 0, and a gate is deeper than all that it reads.
    depths: Ints

    @property
    def inputs(self) -> Ints:
        inputs: Ints = (self.depths[:-1] == 0).nonzero()[0].astype(np.int32)
        return inputs[1:]  # There is no variable 0.

    @property
    def gates(self) -> Ints:
        """The gates, each after the gates that it reads."""
        gates = self.depths.nonzero()[0].astype(np.int32)
        return gates[self.depths[gates].argsort(kind="stable")]


def recover(clauses: Clauses, variables: int) -> Resumable[Circuit | None]:
    """The formula's circuit, or None if the formula is too large."""
    native, formula = library(), np.ascontiguousarray(clauses.flat, np.int32)
    if len(formula) > _MOST_ENTRIES:
        return None
    handle = native.covey_new_recovery(formula.ctypes.data, len(formula), variables)
    try:
        while not native.covey_recover(handle, STEP_WORK):
            yield STEP_MICROSECONDS
        state = handle.contents
        begins, ends, depths = np.zeros((3, variables + 2), np.int32)
        native.covey_find_depths(handle, depths.ctypes.data)
        gates = copied(state.gates)
        ends[gates] = copied(state.ends)
        begins[gates[1:]] = ends[gates[:-1]]
        return Circuit(
            formula, copied(state.constraints), copied(state.members), begins, ends, depths
        )
    finally:
        native.covey_free_recovery(handle)
