"""The one DRAT proof of a run.

A worker's steps arrive in the same reply as the lemmas they justify, and are written before those
lemmas enter the pool. So every lemma stands in the proof before its first use elsewhere, and the
steps of a worker that was killed in mid-slice are neither written nor needed.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence

from covey_adapters.protocol.clauses import Clauses, Cube
from covey_adapters.protocol.drat import Steps
from covey_adapters.protocol.formula import Formula
from covey_adapters.protocol.messages import ProofNumbering, ProofSteps
from covey_adapters.protocol.numbering import ExtensionRange, Numbering

from .file import ProofFile
from .journal import Journal
from .originals import Originals
from .refcounts import ClauseRefCounts


class MergedProof:
    def __init__(
        self, sink: ProofFile | Journal, formula: Formula, plan: ProofNumbering, workers: int
    ) -> None:
        """`plan` has a lane for each worker process that may be started."""
        self.refcounts, self.taken = ClauseRefCounts(), plan.taken
        self._write, self._plan = sink.write, plan
        self._encode = Numbering(ExtensionRange(plan, formula.names)).encode
        self._lanes = iter(range(plan.lanes))
        self._originals = None
        if isinstance(sink, ProofFile) and sink.is_plain:
            self._originals = Originals(formula.clauses, workers, sink, self._encode)

    def plan_launch(self) -> ProofNumbering | None:
        """The numbering for one more worker process, while there are lanes left."""
        lane = next(self._lanes, None)
        return None if lane is None else dataclasses.replace(self._plan, lane=lane)

    def opened(self, reader: Hashable, main: bool) -> None:
        """A solver or a look-ahead begins from the formula."""
        if self._originals and main:
            self._originals.start()
        elif self._originals:
            self._originals.visit(reader)

    def closed(self, reader: Hashable) -> None:
        if self._originals:
            self._originals.leave(reader)

    def add_steps(self, logged: ProofSteps, main: bool) -> None:
        self._write(logged.steps)
        self.taken = max(self.taken, logged.taken)
        gone = self.refcounts.enter(logged.shared), self.refcounts.release(logged.released)
        self._write(self._encode(Steps.deleting(Clauses.join(gone))))
        if self._originals and main:
            self._originals.drop(logged.dropped)

    def add_lemmas(self, lemmas: Sequence[Cube]) -> None:
        """The ledger's own, which stay: selector definitions, cores, and what combines them."""
        self.refcounts.enter(clauses := Clauses.of(lemmas))
        self._write(self._encode(Steps.adding(clauses)))
