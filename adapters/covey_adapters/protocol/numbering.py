"""How the variables of the merged proof are numbered.

The formula's variables get their numbers from the input back. The numbers above those go in turn to
selectors and to extension variables. A selector's number is the same in each resumed run. The
places for extension variables are dealt round-robin to a few lanes, and each worker has one lane,
so the extension variables of different workers never clash.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .clauses import Clauses, Ints
from .drat import Steps, encode
from .messages import ProofNumbering


class ExtensionRange:
    """The places for extension variables in one worker's lane."""

    def __init__(self, plan: ProofNumbering, names: Ints) -> None:
        self.plan, self.names = plan, names
        self._used = 0

    @property
    def taken(self) -> int:
        return self.plan.taken + self._used * self.plan.lanes

    def deal(self, count: int) -> Ints:
        """Take `count` places that no other solver has had."""
        first = self.taken + self.plan.lane
        self._used += count
        return np.arange(first, self.taken, self.plan.lanes, dtype=np.int32)


class Numbering:
    """Translates the variables that one solver sees into those of the proof."""

    def __init__(self, extensions: ExtensionRange) -> None:
        self._extensions = extensions
        self._dense = int(extensions.names[-1]) == len(extensions.names) - 1
        # The place of each of the solver's variables above the formula, or -1 if it has none yet.
        self._places = np.zeros(0, np.int32)

    def encode(self, steps: Steps, selectors: Sequence[int] | None = None) -> bytes:
        """The steps as DRAT, in the proof's numbering.

        The solver's first variables above the formula are selectors, and `selectors` has the
        ledger's number for each. Any further ones are extension variables. If `selectors` is None,
        every variable above the formula is a selector, and already has the ledger's number.
        """
        plan, names = self._extensions.plan, self._extensions.names
        flat, first = steps.clauses.flat, len(names)
        variables = np.abs(flat)
        extra = (variables >= first).nonzero()[0]
        if extra.size or not self._dense:
            place = variables[extra] - first
            extension = np.zeros(len(place), bool)
            if selectors is not None:
                extension = place >= len(selectors)
                place[~extension] = np.array(selectors, np.int32)[place[~extension]] - first
                place[extension] = self._placed(place[extension])
            variables = names.take(variables, mode="clip")
            variables[extra] = plan.declared + 1 + 2 * place + extension
            steps = Steps(Clauses(variables * np.sign(flat)), steps.deleted)
        return encode(steps, plan.binary)

    def _placed(self, extension: Ints) -> Ints:
        missing = int(extension.max(initial=-1)) + 1 - len(self._places)
        if missing > 0:
            self._places = np.pad(self._places, (0, missing), constant_values=-1)
        new = np.unique(extension[self._places[extension] < 0])
        self._places[new] = self._extensions.deal(len(new))
        return self._places[extension]
