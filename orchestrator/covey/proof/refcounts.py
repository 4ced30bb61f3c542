"""Counts the references to each shared lemma, so that the proof deletes it after the last one.

The solver that learnt a lemma has the first reference, and each solver that it is sent to gets
another. A lemma that the proof has deleted is sent to nobody, even if the pool still has it. Units
and binary clauses are never deleted.
"""

from __future__ import annotations

import numpy as np

from covey_adapters.protocol.clauses import Bools, Clauses


class ClauseRefCounts:
    def __init__(self) -> None:
        self._counts: dict[int, int] = {}  # by the hash of the lemma

    def enter(self, lemmas: Clauses) -> Clauses:
        """Add a reference to each lemma.

        Returns those that had one already. If such a lemma was just added to the proof, the proof
        now has a spare copy of it.
        """
        counts, known = self._counts, []
        for key in lemmas.hashes().tolist():
            known.append(key in counts)
            counts[key] = counts.get(key, 0) + 1
        return lemmas.where(np.array(known, bool))

    def alive(self, lemmas: Clauses) -> Clauses:
        """Those of the lemmas that are still in the proof."""
        held: Bools = np.fromiter(map(self._counts.__contains__, lemmas.hashes().tolist()), bool)
        return lemmas.where(held | (lemmas.sizes <= 2))

    def lend(self, lemmas: Clauses) -> Clauses:
        """Returns the lemmas that may still be sent to a solver, and counts its references."""
        lemmas = self.alive(lemmas)
        self.enter(lemmas.where(lemmas.sizes > 2))
        return lemmas

    def release(self, lemmas: Clauses) -> Clauses:
        """Drop a reference to each lemma. Returns the lemmas for which that was the last."""
        counts, last = self._counts, []
        for key in lemmas.hashes().tolist():
            if (count := counts.pop(key, 0)) > 1:
                counts[key] = count - 1
            last.append(count == 1)
        return lemmas.where(np.array(last, bool))
