"""How the variables of the merged proof are numbered.

The input's variables get their numbers from the file back. The numbers above those go in turn to
selectors and to extension variables. A selector's number is the same in each resumed run. The
places for extension variables are dealt round-robin to a few lanes, and each worker has one lane,
so the extension variables of different workers never clash.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..dimacs.drat import Steps, encode
from ..formula.clauses import Clauses, Ints
from .messages import FIRST_SELECTOR, ProofNumbering


class ExtensionRange:
    """The places for extension variables in one worker's lane."""

    def __init__(self, plan: ProofNumbering) -> None:
        self.plan = plan
        self._used = 0

    @property
    def taken(self) -> int:
        return self.plan.taken + self._used * self.plan.lanes

    def deal(self, count: int) -> Ints:
        """Take the numbers of `count` places that no other solver has had."""
        first = self.taken + self.plan.lane
        self._used += count
        places = np.arange(first, self.taken, self.plan.lanes, dtype=np.int32)
        return self.plan.declared + 2 + 2 * places


class Numbering:
    """Translates the variables that one solver sees into those of the proof."""

    def __init__(self, extensions: ExtensionRange, names: Ints) -> None:
        """`names` has the proof's number for each variable of the solver's formula."""
        self._extensions, self._names = extensions, names
        # Each of the solver's variables above those has its number in the proof here, once it has
        # one.
        self._own = np.zeros(0, np.int32)

    def encode(self, steps: Steps, selectors: Sequence[int] | None = ()) -> bytes:
        """The steps as DRAT, in the proof's numbering.

        The solver's first variables above the formula are selectors, and `selectors` has the
        ledger's number for each. Any further ones are extension variables. If `selectors` is None,
        every variable above the formula is a selector, and already has the ledger's number.
        """
        plan, flat, first = self._extensions.plan, steps.clauses.flat, len(self._names)
        variables = np.abs(flat)
        extra = (variables >= first).nonzero()[0]
        above, in_ledger = variables[extra], np.array(selectors or (), np.int32)
        own = np.zeros(len(above), bool)
        if selectors is not None:
            own = above >= first + len(selectors)
            above[own] = self.of_own(above[own])
            above[~own] = in_ledger[above[~own] - first]
        above[~own] = plan.declared + 1 + 2 * (above[~own] - FIRST_SELECTOR)
        variables = self._names.take(variables, mode="clip")
        variables[extra] = above
        steps = Steps(Clauses(variables * np.sign(flat)), steps.deleted)
        return encode(steps, plan.binary)

    def of_own(self, variables: Ints) -> Ints:
        """The proof's numbers for some of the solver's extension variables."""
        places = variables - len(self._names)
        missing = int(places.max(initial=-1)) + 1 - len(self._own)
        if missing > 0:
            self._own = np.pad(self._own, (0, missing))
        new = np.unique(places[self._own[places] == 0])
        self._own[new] = self._extensions.deal(len(new))
        return self._own[places]
