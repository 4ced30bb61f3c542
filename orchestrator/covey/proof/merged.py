"""The one proof of a run.

A worker's steps arrive in the same reply as the lemmas they justify, and are written before those
lemmas enter the pool. So every lemma stands in the proof before its first use elsewhere, and the
steps of a worker that was killed in mid-slice are neither written nor needed.

What is learnt on a strengthened formula goes to a journal of its own, which joins the proof only if
that formula is refuted. Until then the proof is plain DRAT, so a checkpoint resumes in any format.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

from covey_adapters.dimacs.drat import Steps
from covey_adapters.formula.clauses import Clauses, Cube, Ints
from covey_adapters.protocol.messages import ProofNumbering, ProofSteps
from covey_adapters.protocol.numbering import ExtensionRange, Numbering

from ..evidence.formulas.listener import ProofListener
from ..io.outputs import Output
from .journal import Journal
from .refcounts import ClauseRefCounts

Sink = Output | Journal


class _Part(ProofListener):
    """The steps of one branch of the formula tree."""

    is_apart = True

    def __init__(self, whole: MergedProof, sinks: list[Sink]) -> None:
        """It writes to the last of `sinks`, and rests on the others."""
        self.sinks, self.refcounts, self._whole = sinks, ClauseRefCounts(), whole

    def lend(self, worker: int, lemmas: Clauses) -> Clauses:
        return self.refcounts.lend(worker, lemmas)

    def add_steps(self, worker: int, logged: ProofSteps, names: Ints) -> None:
        whole, write = self._whole, self.sinks[-1].write
        write(logged.steps)
        whole.size += len(logged.steps)
        whole.taken = max(whole.taken, logged.taken)
        duplicates = self.refcounts.enter(worker, logged.shared)
        unused = Clauses.join([duplicates, self.refcounts.release(worker, logged.released)])
        write(whole.encode(Steps.deleting(unused), names))
        if logged.refutation:
            write(whole.encode(logged.refutation, names))

    def abandon(self, worker: int) -> None:
        self.refcounts.abandon(worker)

    def branch(self, opening: bytes, alone: bool) -> ProofListener:
        journal = self._whole.new_journal()
        journal.write(opening)
        return _Part(self._whole, [journal] if alone else [*self.sinks, journal])

    def refuted(self) -> None:
        self._whole.parts = self.sinks


class MergedProof(_Part):
    """The trunk's part, and what all parts have in common."""

    def __init__(
        self,
        sink: Sink,
        names: Ints,
        numbering: ProofNumbering,
        known: Clauses,
        new_journal: Callable[[], Journal],
    ) -> None:
        """`numbering` has a lane for each worker. `known` are the lemmas that the proof holds
        already, from the run that a checkpoint continues."""
        super().__init__(self, [sink])
        self.taken, self.new_journal = numbering.taken, new_journal
        self.size = 0  # This counts the bytes of the workers' steps.
        self.parts = self.sinks  # These make up the proof, in this order.
        self._names, self._numbering = names, numbering
        self.refcounts.enter(None, known)

    def has_room(self, worker: int) -> bool:
        return worker < self._numbering.lanes

    def numbering(self, worker: int) -> ProofNumbering:
        """A new process goes on behind the numbers in use, so a worker can restart without end."""
        return dataclasses.replace(self._numbering, lane=worker, taken=self.taken)

    def add_lemmas(self, lemmas: Sequence[Cube]) -> None:
        """The ledger never releases its lemmas, so they stay to the end of the proof."""
        clauses = Clauses.of(lemmas)
        self.refcounts.enter(None, clauses)
        self.parts[-1].write(self.encode(Steps.adding(clauses), self._names, None))

    def encode(self, steps: Steps, names: Ints, selectors: tuple[()] | None = ()) -> bytes:
        """Extension variables get all the numbers that are left, so no step may follow them."""
        rest = dataclasses.replace(self._numbering, lanes=1, lane=0, taken=self.taken)
        return Numbering(ExtensionRange(rest), names).encode(steps, selectors)
