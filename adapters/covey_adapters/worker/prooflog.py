"""Turns one engine's DRAT steps into its share of the merged proof.

All workers' steps act on one clause set, so:

- an engine deletes only what is its own. A clause that others may hold too is released instead,
  and the orchestrator deletes it after its last holder. The formula's clauses are never deleted;
- the lemmas of an engine that holds its path as units get the negated path added.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..protocol.clauses import Clauses, Cube, negated
from ..protocol.drat import Steps
from ..protocol.messages import ProofSteps
from ..protocol.numbering import ExtensionRange, Numbering

# What becomes of a step. It is the engine's own business; or it concerns a clause that stays in
# the proof for good; or it adds a lemma that is shared; or it gives a shared lemma up.
_OWN, _LASTING, _SHARED, _RELEASED = range(4)


class ProofLog:
    def __init__(self, extensions: ExtensionRange, deleting: bool) -> None:
        self._extensions, self._deleting = extensions, deleting
        self._numbering = Numbering(extensions)
        self._own: dict[int, int] = {}  # copies, by the hash of a clause
        self._held = Counter[int]()  # shared lemmas
        self._lasting: set[int] = set()

    def borrow(self, imports: Clauses) -> None:
        self._held.update(imports.where(imports.sizes > 2).hashes().tolist())

    def keep(self, lemmas: Clauses) -> None:
        """The binary ones stay for good, as units do."""
        self._lasting.update(lemmas.where(lemmas.sizes == 2).hashes().tolist())

    def lasting_copies(self, clauses: Clauses) -> bytes:
        """The steps that add the clauses once more. No solver owns these copies or deletes them."""
        return self._numbering.encode(Steps.adding(clauses))

    def translate(
        self, steps: Steps, exported: Clauses, held: Cube, selectors: Sequence[int]
    ) -> ProofSteps:
        """`held` is in the engine's numbering, and `exported` already carries its negation."""
        plain, deleted = steps
        # The empty clause is for the orchestrator to write, once the ledger agrees.
        # Deletions of units are left out too, since checkers ignore them.
        written = plain.sizes > np.where(deleted, 1, 0)
        if not self._deleting:
            written &= ~deleted
        if held:
            # A lemma that names the path is satisfied by it, or is logged again without it.
            written &= ~plain.having(np.isin(plain.flat, held))
        clauses = plain.extended(negated(held))
        self.keep(exported)
        fates = np.full(len(clauses), _OWN)
        counted = written & (clauses.sizes > 1)
        offered = set(exported.hashes().tolist())
        fates[counted] = self._fates(
            clauses.hashes()[counted].tolist(), deleted[counted].tolist(), offered
        )
        written &= ~deleted | (fates == _OWN)
        return ProofSteps(
            steps=self._numbering.encode(
                Steps(clauses.where(written), deleted[written]), selectors
            ),
            shared=clauses.where(fates == _SHARED),
            released=clauses.where(fates == _RELEASED),
            taken=self._extensions.taken,
        )

    def _fates(self, keys: list[int], deleted: list[bool], offered: set[int]) -> list[int]:
        """Nearly all steps are the engine's own, and cost no call here."""
        own, lasting, fates = self._own, self._lasting, [_OWN] * len(keys)
        for index, key in enumerate(keys):
            if key in lasting:
                fates[index] = _LASTING
            elif deleted[index]:
                if (copies := own.pop(key, 0)) > 1:
                    own[key] = copies - 1
                elif not copies:
                    fates[index] = self._let_go(key)
            elif key in offered:
                offered.remove(key)
                self._held[key] += 1
                fates[index] = _SHARED
            else:
                own[key] = own[key] + 1 if key in own else 1
        return fates

    def _let_go(self, key: int) -> int:
        if (copies := self._held.pop(key, 0)) > 1:
            self._held[key] = copies - 1
        return _RELEASED if copies else _LASTING
