"""The plainest task: is there a model? Others build on it, or follow its shape."""

from __future__ import annotations

from collections.abc import Callable

from covey_adapters.formula.clauses import Cube
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status

from ..evidence.bounds import Bounds
from ..evidence.query import Answer, Query, QueryListener, Question
from ..report import Report
from ..session.session import Session


class Decide:
    bounds: Bounds | None = None  # as in Query

    def __init__(self, formula: Formula, assumptions: Cube) -> None:
        self.formula, self.question = formula, Question(assumptions)
        self.listener = QueryListener()
        self.fields: Report = {}  # the task's own part of the report
        self.answer = Answer()  # the best that it has so far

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

    def resume(self, saved: Bounds) -> None:
        """A checkpoint has these bounds."""

    def final_fields(self) -> Report:
        """The task's part of the report, however it has ended."""
        return self.fields

    def close(self) -> None:
        """Close the task's own files."""
