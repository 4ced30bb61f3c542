"""The task of an iCNF trace: make each call on the clauses so far, until one has a model."""

from __future__ import annotations

import dataclasses

import numpy as np

from covey_adapters.formula.clauses import Clauses, Cube
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status

from ..evidence.query import Query, Question
from ..session.session import Session
from .calls.warmth import Warmth
from .decide import Decide

# Most calls are easy, so the warm solvers always have so many seconds first.
_LEAST_WAIT = 0.1


class Trace(Decide):
    def __init__(self, formula: Formula, assumptions: Cube) -> None:
        super().__init__(formula, assumptions)
        self.fields |= {"calls": len(formula.cubes), "calls_done": 0}

    @property
    def first_formula(self) -> Formula:
        """It has only the encoded constraints, but all the variables, so that they keep their
        numbers."""
        clauses = self.formula.clauses.flat[len(self.formula.own_clauses.flat) :]
        return Formula(Clauses(clauses), self.formula.names, self.formula.declared, 0)

    async def perform(self, session: Session, query: Query) -> None:
        formula, warmth, added, blamed = self.formula, Warmth(), 0, set[int]()
        own = formula.own_clauses
        ends = np.concatenate([[0], own.ends + 1])[list(formula.trace)].tolist()
        for number, (cube, end) in enumerate(zip(formula.cubes, ends, strict=True), 1):
            await session.add(formula.named(own.flat[added:end]))
            assumed = tuple(dict.fromkeys(self.question.assumptions + cube))
            left, query, added = query.left(), Query(Question(assumed)), end
            query.limit(*left)
            query.warm_seconds = max(_LEAST_WAIT, warmth.wait(end))
            query.stays_warm = True
            answer = await session.ask(query)
            if answer.status is not Status.UNKNOWN:
                self.fields["calls_done"] = number
            if answer.status is not Status.UNSAT:
                self.answer = answer
                return
            blamed.update(answer.core)
            if (seconds := query.spent.seconds / session.workers) > _LEAST_WAIT:
                warmth.note_hard_call(seconds, None)
        core = tuple(lit for lit in self.question.assumptions if lit in blamed)
        self.answer = dataclasses.replace(answer, core=core)
