"""The task of a question with cubes: find a model in one or in each, or refute them all."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from covey_adapters.errors import InputError
from covey_adapters.formula.clauses import Clauses, Cube
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status

from ..config.settings import Settings, SettingsError
from ..evidence.query import Answer, Query, Question
from ..evidence.space.covering import Cover, cover
from ..proof.shards import Claim
from ..report import Reason
from ..session.session import Session
from .cube_results import CubeResults
from .decide import Decide


class Cubes(Decide):
    def __init__(self, formula: Formula, assumptions: Cube, settings: Settings) -> None:
        """Chooses the cubes of this run. Whether they cover the space may take long to tell."""
        super().__init__(formula, assumptions)
        self._settings, self._finished = settings, False
        self._results: CubeResults | None = None
        self._remark = ""
        self._cover = self._close_gaps()
        self.all_cubes = self.formula.cubes
        # A file with cubes of its own asks only about those, wherever they lie.
        self._settles = self.fields["own_cubes"] = formula.owns_cubes
        if settings.shard:
            self._take_share(settings.shard)
        self.fields["cubes_cover"] = self._cover.covers
        self.question = Question(assumptions, self.formula.cubes, self._cover.lemmas)

    def open(self, file: str | None, advise: Callable[[str], None]) -> None:
        if self._remark:
            advise(self._remark)
        if path := self._settings.cube_results:
            digest = self.formula.digest(self.question.assumptions)
            self._results = CubeResults(path, self.formula, digest, self._settings, file)
            self.listener = self._results

    async def perform(self, session: Session, query: Query) -> None:
        while (answer := await session.ask(query)).cube is not None:
            self.answer = self.answer if self.answer.model is not None else answer
            if self._results:
                self._results.note(answer.cube, answer.model)
            if not self._settings.all_cubes:
                break
            query.ledger.set_aside(answer.cube)
        self._finished = answer.status is not Status.UNKNOWN
        if self.answer.model is not None:
            self.answer = dataclasses.replace(self.answer, reason=answer.reason)
        else:
            if query.ledger.outright and not self.claim:
                self.fields["outright"] = True
            self.answer = self.verdict(answer) if self._finished else answer

    @property
    def is_finished(self) -> bool:
        return self._finished

    @property
    def is_refuted(self) -> bool:
        return super().is_refuted or self.answer.reason is Reason.CUBES_REFUTED

    def close(self) -> None:
        if self._results:
            self._results.close()

    def verdict(self, refuted: Answer) -> Answer:
        """That no cube has a model refutes the question only if the cubes leave no gap."""
        if self.fields.get("outright"):
            return refuted
        if self._cover.covers:
            blamed = {*refuted.core, *self._cover.core}
            core = tuple(lit for lit in self.question.assumptions if lit in blamed)
            return dataclasses.replace(refuted, core=core)
        if not self._settles:
            return dataclasses.replace(refuted, status=Status.UNKNOWN, reason=Reason.CUBES_REFUTED)
        return refuted

    def _close_gaps(self) -> Cover:
        formula, settings = self.formula, self._settings
        found = cover(formula.cubes, self.question.assumptions, settings.proving)
        if found.covers:
            return found
        if settings.rest:
            # The rest is the empty cube. The refuted cubes' lemmas keep its solver out of those.
            self.formula = dataclasses.replace(formula, cubes=(*formula.cubes, ()))
            return Cover(True)
        gaps = "do not cover" if found.covers is False else "may not cover"
        if settings.proving:
            raise InputError(f"the cubes {gaps} the space, so a proof needs --rest")
        self._remark = f"the cubes {gaps} the space; --rest searches outside them too"
        return found

    def _take_share(self, shard: str) -> None:
        formula, assumptions = self.formula, self.question.assumptions
        self.fields |= {
            "shard": shard,
            "question": formula.digest(assumptions),
            "shards_cover": self._cover.covers,
            "assumptions": formula.named(np.array(assumptions, np.int32)).tolist(),
        }
        if not (share := tuple(self._settings.share_of(formula.cubes))):
            raise InputError(f"{len(formula.cubes)} cubes leave none for shard {shard}")
        if self._settings.is_part and self._settings.proving:
            self._cover, self._settles = Cover(False), False
            self.claim = self._claim(share)
        elif len(share) < len(formula.cubes):
            self._cover, self._settles = cover(share, assumptions), False
        self.formula = dataclasses.replace(formula, cubes=share)

    def _claim(self, share: Sequence[Cube]) -> Claim:
        settings, fields = self._settings, self.fields
        if settings.verify or settings.proof_format not in ("binary", "text"):
            raise SettingsError(
                "a shard's proof is DRAT, and cannot be checked alone: `covey join` joins the "
                "shards' proofs, and `covey check` then checks the whole or makes it LRAT"
            )
        cubes = list(Clauses(self.formula.named(Clauses.of(share).flat)))
        return Claim(fields["shard"], fields["question"], fields["assumptions"], cubes)
