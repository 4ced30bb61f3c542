"""Turns one engine's DRAT steps into its share of the merged proof.

All workers' steps act on one clause set, so:

- an engine deletes only what is its own. A clause that others may hold too is released instead,
  and the orchestrator deletes it after its last holder. The formula's clauses are never deleted;
- an engine that is closed gives up all that it still has;
- the lemmas of an engine that holds its path as units get the negated path added.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..dimacs.drat import Steps
from ..formula.clauses import Bools, Clauses, Cube, Index, Ints, negated
from ..formula.multiset import Keys, Multiset
from ..protocol.messages import ProofSteps
from ..protocol.numbering import ExtensionRange, Numbering

# A step has one of four fates. It is the engine's own business; or it concerns a clause that stays
# in the proof for good; or it adds a lemma that is shared; or it gives a shared lemma up.
_OWN, _LASTING, _SHARED, _RELEASED = range(4)
_LEAST_ROOM = 1 << 20


class ProofLog:
    def __init__(self, extensions: ExtensionRange, names: Ints, deleting: bool) -> None:
        self._extensions, self._deleting = extensions, deleting
        self.numbering = Numbering(extensions, names)
        self._own = Multiset()  # Only this engine relies on these clauses.
        self._held = Multiset()  # The engine has a reference to these shared lemmas.
        self._lasting = Multiset()
        self._unusable = Clauses.of()  # The engine has yet to release these imports.
        # This has the literals of the engine's clauses, among others that it has given up since.
        self._listed: list[Clauses] = []
        self._room = _LEAST_ROOM  # The others are dropped once so many more entries have come.

    def borrow(self, imports: Clauses, usable: Bools) -> None:
        """The engine will never delete an import that it cannot use, so those are released with
        the next steps."""
        is_counted = imports.sizes > 2
        self._unusable = imports.where(is_counted & ~usable)
        lent = imports.where(is_counted & usable)
        self._held.add(lent.hashes())
        self._list(lent)

    def keep(self, lemmas: Clauses) -> None:
        """Binary clauses stay in the proof for good, as units do."""
        self._lasting.add(lemmas.where(lemmas.sizes == 2).hashes())

    def lasting_copies(self, clauses: Clauses) -> bytes:
        """The steps that add the clauses once more. No solver owns these copies or deletes them."""
        return self.numbering.encode(Steps.adding(clauses))

    def closing(self, selectors: Sequence[int]) -> ProofSteps:
        """The steps that give up every clause that the engine still has."""
        had, parts = self._still_had(), []
        keys = had.hashes()
        for copies in (self._own, self._held):
            parts.append([Clauses.of()])
            while self._deleting and (there := copies.contains(keys)).any():
                copies.update(keys[there], np.ones(np.count_nonzero(there), bool))
                parts[-1].append(had.where(there))
        own, held = map(Clauses.join, parts)
        steps = self.numbering.encode(Steps.deleting(own), selectors)
        return ProofSteps(
            steps=steps, shared=Clauses.of(), released=held, taken=self._extensions.taken
        )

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
            # A literal that a lemma had twice could be read as the start of a witness.
            plain = Clauses(plain.flat[~np.isin(plain.flat, negated(held))])
        clauses = plain.extended(negated(held))
        self.keep(exported)
        fates = np.full(len(clauses), _OWN)
        counted = written & (clauses.sizes > 1)
        fates[counted] = self._fates(clauses.hashes()[counted], deleted[counted], exported.hashes())
        written &= ~deleted | (fates == _OWN)
        self._list(clauses.where(counted & ~deleted))
        unusable, self._unusable = self._unusable, Clauses.of()
        return ProofSteps(
            steps=self.numbering.encode(Steps(clauses.where(written), deleted[written]), selectors),
            shared=clauses.where(fates == _SHARED),
            released=Clauses.join([clauses.where(fates == _RELEASED), unusable]),
            taken=self._extensions.taken,
        )

    def _list(self, clauses: Clauses) -> None:
        self._listed.append(Clauses(clauses.flat))
        self._room -= len(clauses.flat) + 100
        if self._room < 0:
            self._listed = [self._still_had()]
            self._room = _LEAST_ROOM + len(self._listed[0].flat)

    def _still_had(self) -> Clauses:
        """One copy of each clause that the engine still has."""
        listed = Clauses.join(self._listed)
        keys = listed.hashes()
        had = (self._own.contains(keys) | self._held.contains(keys)).nonzero()[0]
        return listed.take(had[np.unique(keys[had], return_index=True)[1]])

    def _fates(self, keys: Keys, deleted: Bools, exported: Keys) -> Index:
        fates = np.where(self._lasting.contains(keys), _LASTING, _OWN)
        # Of the steps that add an exported lemma, the first adds the copy that is shared.
        offered = Multiset()
        offered.add(np.unique(exported))
        adding = ((fates == _OWN) & ~deleted & offered.contains(keys)).nonzero()[0]
        fates[adding[np.unique(keys[adding], return_index=True)[1]]] = _SHARED
        # A deletion takes a copy of the engine's own if there is one, and otherwise releases a
        # shared lemma. If it can do neither, the clause is one of those that stay.
        own = (fates == _OWN).nonzero()[0]
        fates[own[self._own.update(keys[own], deleted[own])]] = _RELEASED
        held = ((fates == _SHARED) | (fates == _RELEASED)).nonzero()[0]
        fates[held[self._held.update(keys[held], deleted[held])]] = _LASTING
        return fates
