"""The plainest task: is there a model? Others build on it, or follow its shape."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Sequence

from covey_adapters.formula.clauses import Cube
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status

from ..evidence.bounds import Bounds
from ..evidence.checkpoint import Saved
from ..evidence.listing import Listing
from ..evidence.query import Answer, Query, QueryListener, Question
from ..proof.journal import Journal
from ..proof.shards import Claim
from ..report import Report
from ..session.session import Session

# This function opens the checkpoint's journal, given the length and the CRC-32 that were saved for
# it.
OpenJournal = Callable[[int, int], Journal]


class Decide:
    # This and the next are as in Query.
    bounds: Bounds | None = None
    listing: Listing | None = None
    # These are the question's cubes, with those of other shards.
    all_cubes: Sequence[Cube] = ()
    # The task's proof shows this claim, if it does not refute the whole question.
    claim: Claim | None = None

    def __init__(self, formula: Formula, assumptions: Cube) -> None:
        self.formula, self.question = formula, Question(assumptions)
        self.listener = QueryListener()
        self.fields: Report = {}  # This is the task's own part of the report.
        self.answer = Answer()  # This is the best answer so far.
        self.improved: Callable[[int], Awaitable[None]] | None = None  # It hears each better cost.

    @property
    def first_formula(self) -> Formula:
        """The session begins with this."""
        return self.formula

    @property
    def is_plain(self) -> bool:
        """Whether one answer of one solver settles it."""
        return self.first_formula is self.formula and not self.bounds

    def open(self, file: str | None, advise: Callable[[str], None]) -> None:
        """Open the task's own files. `file` is the formula's path."""

    async def perform(self, session: Session, query: Query) -> None:
        """`query` has the task's question. A limit or a signal may cancel this at any moment."""
        self.answer = await session.ask(query)

    @property
    def is_finished(self) -> bool:
        """False if a checkpoint would let another run go on."""
        return self.answer.status is not Status.UNKNOWN

    @property
    def is_refuted(self) -> bool:
        """Whether the proof, if there is one, now has all of its steps."""
        return self.answer.status is Status.UNSAT

    def verdict(self, refuted: Answer) -> Answer:
        """What it means for the formula that the task's own question has no model."""
        return refuted

    def digest(self) -> str:
        """A checkpoint serves only a task with the same digest."""
        return self.formula.digest(self.question.assumptions)

    def resume(self, saved: Saved | None, open_journal: OpenJournal) -> None:
        """The run has a checkpoint, which may still be empty."""

    def completed(self, saved: Saved) -> Saved:
        """A checkpoint is about to be saved. This adds the task's own part."""
        return saved

    def final_fields(self) -> Report:
        """The task's part of the report, however it has ended."""
        return self.fields

    def close(self) -> None:
        """Close the task's own files."""
