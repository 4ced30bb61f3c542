"""Who still needs a shared lemma. It leaves the proof with its last holder.

Its author holds it first, and then each solver that it is sent to. A lemma that has left is sent
to nobody, whatever the pool remembers. Units and binary clauses stay for good.
"""

from __future__ import annotations

import numpy as np

from covey_adapters.protocol.clauses import Bools, Clauses


class ClauseRefCounts:
    def __init__(self) -> None:
        self._counts: dict[int, int] = {}  # by hash

    def enter(self, lemmas: Clauses) -> Clauses:
        """These were added to the proof, each with a holder. Returns the copies too many."""
        counts, known = self._counts, []
        for key in lemmas.hashes().tolist():
            known.append(key in counts)
            counts[key] = counts.get(key, 0) + 1
        return lemmas.where(np.array(known, bool))

    def alive(self, lemmas: Clauses) -> Clauses:
        held: Bools = np.fromiter(map(self._counts.__contains__, lemmas.hashes().tolist()), bool)
        return lemmas.where(held | (lemmas.sizes <= 2))

    def lend(self, lemmas: Clauses) -> Clauses:
        """Those that are alive. Each gets one more holder."""
        lemmas = self.alive(lemmas)
        self.enter(lemmas.where(lemmas.sizes > 2))
        return lemmas

    def release(self, lemmas: Clauses) -> Clauses:
        """Returns those that nobody holds now."""
        counts, last = self._counts, []
        for key in lemmas.hashes().tolist():
            if (count := counts.pop(key, 0)) > 1:
                counts[key] = count - 1
            last.append(count == 1)
        return lemmas.where(np.array(last, bool))
