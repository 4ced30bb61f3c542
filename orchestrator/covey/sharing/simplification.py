"""One solver of a sharing group, the leader, simplifies the formula for all of them.

When the leader's formula has shrunk by enough, it sends it, and the others start again on that.
Between two such formulas they eliminate the variables that the leader does, and no others, since a
lemma is useless to a solver that has eliminated one of its variables.
"""

from __future__ import annotations

import math
from collections.abc import Hashable

import numpy as np

from covey_adapters.protocol.clauses import Ints
from covey_adapters.protocol.messages import NO_VARIABLES, Simplified, SliceResult

# Another formula is worth loading when it has less than this part of the last one's variables.
_SHRUNK = 0.8
# A formula with fewer variables is simplified sooner than it is sent.
LEAST_VARIABLES = 5000


class Simplification:
    def __init__(self) -> None:
        self.simplified: Simplified | None = None
        self._leader: Hashable | None = None
        self._begun = False  # The leader is through its first round of simplification.
        self._eliminated: list[Ints] = []  # by the leader, since it sent `simplified`
        self._told: dict[Hashable, int] = {}
        self._last_start = math.inf  # the variables of the last formula that a method has found

    @property
    def pending(self) -> bool:
        """Whether the leader's first simplified formula may still be on its way."""
        return self._leader is not None and not self._begun

    def orders(self, solver: Hashable, can_lead: bool) -> Ints | None:
        """What the solver should eliminate next, or None if that is left to it.

        The first solver to ask leads, if it can.
        """
        if self._leader is None and can_lead:
            self._leader = solver
        if self._leader in (None, solver):
            return None
        told, self._told[solver] = self._told.get(solver, 0), len(self._eliminated)
        return np.concatenate([NO_VARIABLES, *self._eliminated[told:]])

    def leads(self, solver: Hashable) -> bool:
        return solver == self._leader

    def wanted_below(self, variables: int) -> int:
        """The leader should send its formula once it has fewer variables than this."""
        now = len(self.simplified.variables) if self.simplified else variables
        return int(_SHRUNK * now) if now >= LEAST_VARIABLES else 0

    def hear(self, solver: Hashable, result: SliceResult) -> None:
        if not self.leads(solver):
            return
        self._begun = self._begun or not result.simplifies_next
        if result.simplified:
            self.simplified, self._eliminated, self._told = result.simplified, [], {}
        elif result.eliminated.size:
            self._eliminated.append(result.eliminated)

    def start_from(self, simplified: Simplified) -> None:
        """A structural method has found a better formula. The leader must load that too."""
        if len(simplified.variables) >= _SHRUNK * self._last_start:
            return  # The method has run again for another question, and has come no further.
        self._last_start = len(simplified.variables)
        self.simplified, self._eliminated, self._told = simplified, [], {}
        self._leader, self._begun = None, False

    def forget(self, solver: Hashable) -> None:
        self._told.pop(solver, None)
        if self.leads(solver):
            self._leader = None
