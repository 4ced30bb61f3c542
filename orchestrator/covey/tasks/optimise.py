"""The task of a formula with an objective: ask for a better model, until the bounds meet."""

from __future__ import annotations

import copy
import dataclasses

from covey_adapters.errors import CoveyError
from covey_adapters.formula.clauses import Cube
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Incumbent

from ..evidence.bounds import Bounds
from ..evidence.checkpoint import Saved
from ..evidence.gate import flaw
from ..evidence.query import Answer, Query
from ..report import Report, WinnerReport
from ..session.session import Session
from .decide import Decide, OpenJournal

_RESUMED: WinnerReport = {"worker": 0, "engine": "checkpoint", "preset": "default", "arm": None}


class Optimise(Decide):
    bounds: Bounds

    def __init__(self, formula: Formula, assumptions: Cube) -> None:
        super().__init__(formula, assumptions)
        assert formula.objective
        self.bounds, self._objective = Bounds(), formula.objective

    def resume(self, saved: Saved | None, open_journal: OpenJournal) -> None:
        """A checkpoint's model is checked like any other."""
        bounds = (saved and saved.bounds) or Bounds()
        self.bounds.claimed = dict(bounds.claimed)
        if bounds.incumbent:
            model = bounds.incumbent.model[: self.formula.variables + 1]
            if fault := flaw(self.formula, self.question, model):
                raise CoveyError(f"the model of the checkpoint {fault}")
            self._take(Answer(status=Status.SAT, model=model, winner=_RESUMED))

    def completed(self, saved: Saved) -> Saved:
        return dataclasses.replace(saved, bounds=copy.deepcopy(self.bounds))

    async def perform(self, session: Session, query: Query) -> None:
        bounds, offset = self.bounds, self._objective.offset
        assert self.improved
        if bounds.incumbent:
            await self.improved(offset + bounds.incumbent.cost)
        while not self.is_finished:
            answer = await session.ask(query)
            if answer.model is not None and self._take(answer):
                await self.improved(offset + int(bounds.upper))
            for source in bounds.refuted_sources():
                del bounds.claimed[source]
                await session.distrust(source, "its lower bound is above the cost of a model")
            if query.ledger.unsat and bounds.incumbent:
                raise CoveyError(f"CONTRADICTION: {min(answer.sources)} has refuted a model")
            if query.ledger.unsat:
                self.answer = answer
            elif answer.reason:
                self.answer = dataclasses.replace(self.answer, reason=answer.reason)
                return
        if bounds.incumbent:
            self.answer = dataclasses.replace(self.answer, sources=frozenset(bounds.claimed))

    def _take(self, answer: Answer) -> bool:
        assert answer.model is not None
        if is_better := (cost := self._objective.cost(answer.model)) < self.bounds.upper:
            self.answer, self.bounds.incumbent = answer, Incumbent(cost, answer.model)
        return is_better

    @property
    def is_finished(self) -> bool:
        is_optimal = self.bounds.meet and not self.bounds.refuted_sources()
        return is_optimal or self.answer.status is Status.UNSAT

    def final_fields(self) -> Report:
        bounds, offset = self.bounds, self._objective.offset
        sound = (bound for bound in bounds.claimed.values() if bound <= bounds.upper)
        return {
            "cost": offset + bounds.incumbent.cost if bounds.incumbent else None,
            "lower_bound": offset + max(sound, default=0),
            "optimal": bool(bounds.incumbent) and self.is_finished,
        }
