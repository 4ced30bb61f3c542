"""Counts the references to each shared lemma, so that the proof deletes it after the last one.

The solver that learnt a lemma has the first reference, and each solver that it is sent to gets
another. A lemma that the proof has deleted is sent to nobody, even if the pool still has it. Units
and binary clauses are never deleted.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from covey_adapters.formula.clauses import Bools, Clauses
from covey_adapters.formula.multiset import Multiset


class ClauseRefCounts:
    def __init__(self) -> None:
        self._counts: dict[int, int] = {}  # Each count is kept under the hash of its lemma.
        # This has the lemmas that each worker holds.
        self._held: defaultdict[int, Multiset] = defaultdict(Multiset)

    def enter(self, worker: int | None, lemmas: Clauses) -> Clauses:
        """Add a reference to each lemma, which stays for good if no worker holds it.

        Returns those that had one already. If such a lemma was just added to the proof, the proof
        now has a spare copy of it.
        """
        counts, known, keys = self._counts, [], lemmas.hashes()
        if worker is not None:
            self._held[worker].add(keys)
        for key in keys.tolist():
            known.append(key in counts)
            counts[key] = counts.get(key, 0) + 1
        return lemmas.where(np.array(known, bool))

    def alive(self, lemmas: Clauses) -> Clauses:
        """Those of the lemmas that are still in the proof."""
        held: Bools = np.fromiter(map(self._counts.__contains__, lemmas.hashes().tolist()), bool)
        return lemmas.where(held | (lemmas.sizes <= 2))

    def lend(self, worker: int, lemmas: Clauses) -> Clauses:
        """Returns the lemmas that may still be sent to a solver, and counts its references."""
        lemmas = self.alive(lemmas)
        self.enter(worker, lemmas.where(lemmas.sizes > 2))
        return lemmas

    def release(self, worker: int, lemmas: Clauses) -> Clauses:
        """Drop a reference to each lemma. Returns the lemmas for which that was the last."""
        counts, last, keys = self._counts, [], lemmas.hashes()
        self._held[worker].update(keys, np.ones(len(keys), bool))
        for key in keys.tolist():
            if (count := counts.pop(key, 0)) > 1:
                counts[key] = count - 1
            last.append(count == 1)
        return lemmas.where(np.array(last, bool))

    def abandon(self, worker: int) -> None:
        """Forget the lemmas that the worker holds. They stay in the proof, and are lent no more."""
        for key in self._held.pop(worker, Multiset()).keys().tolist():
            self._counts.pop(key, None)
