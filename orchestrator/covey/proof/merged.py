"""The one DRAT proof of a run.

A worker's steps arrive in the same reply as the lemmas they justify, and are written before those
lemmas enter the pool. So every lemma stands in the proof before its first use elsewhere, and the
steps of a worker that was killed in mid-slice are neither written nor needed.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from covey_adapters.protocol.clauses import Clauses, Cube
from covey_adapters.protocol.drat import Steps
from covey_adapters.protocol.formula import Formula
from covey_adapters.protocol.messages import ProofNumbering, ProofSteps
from covey_adapters.protocol.numbering import ExtensionRange, Numbering

from .file import ProofFile
from .journal import Journal
from .listener import ProofListener
from .refcounts import ClauseRefCounts


class MergedProof(ProofListener):
    def __init__(
        self, sink: ProofFile | Journal, formula: Formula, numbering: ProofNumbering, known: Clauses
    ) -> None:
        """`numbering` has a lane for each worker process that may be started. `known` are the
        lemmas that the proof holds already, from the run that a checkpoint continues."""
        self.taken = numbering.taken
        self._write, self._numbering = sink.write, numbering
        self._encode = Numbering(ExtensionRange(numbering, formula.names)).encode
        self._lanes_used = 0
        self._refcounts = ClauseRefCounts()
        self._refcounts.enter(known)

    def has_room(self) -> bool:
        return self._lanes_used < self._numbering.lanes

    def next_numbering(self) -> ProofNumbering:
        self._lanes_used += 1
        return dataclasses.replace(self._numbering, lane=self._lanes_used - 1)

    def alive(self, lemmas: Clauses) -> Clauses:
        """Those of the lemmas that the proof has not deleted."""
        return self._refcounts.alive(lemmas)

    def lend(self, lemmas: Clauses) -> Clauses:
        return self._refcounts.lend(lemmas)

    def add_steps(self, logged: ProofSteps) -> None:
        self._write(logged.steps)
        self.taken = max(self.taken, logged.taken)
        duplicates = self._refcounts.enter(logged.shared)
        unused = self._refcounts.release(logged.released)
        self._write(self._encode(Steps.deleting(Clauses.join([duplicates, unused]))))

    def add_lemmas(self, lemmas: Sequence[Cube]) -> None:
        """The ledger never releases its lemmas, so they stay to the end of the proof."""
        clauses = Clauses.of(lemmas)
        self._refcounts.enter(clauses)
        self._write(self._encode(Steps.adding(clauses)))
