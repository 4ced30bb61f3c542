"""The task of listing the models that differ on the shown variables.

Listers go through guiding paths, and find easy models by the thousand. When they have found none
for a while, all of Covey looks for one more. That ends the list, or shows the listers where to go
on. Where the shown variables are the inputs of a small circuit, one pass over them lists the rest.
"""

from __future__ import annotations

import dataclasses
import hashlib
import math
from collections.abc import Callable

import anyio.lowlevel
import anyio.to_thread
import numpy as np

from covey_adapters.errors import CoveyError, InputError
from covey_adapters.formula.clauses import Bools, Cube
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status

from ..config.exclusions import Feature
from ..config.settings import Settings, SettingsError
from ..evidence.checkpoint import Saved
from ..evidence.gate import flaw_among
from ..evidence.listing import Listing
from ..evidence.query import Answer, Query, Question
from ..io.question import projection
from ..proof.journal import Journal
from ..report import Reason, Report
from ..session.session import Session
from .choosing import deciding
from .decide import Decide, OpenJournal

# A sink takes models of the formula, one to a row, and returns False if it wants no more. It may
# block.
Sink = Callable[[Formula, Bools], bool]
# Up to this many shown variables that no clause has get both values. No list could get beyond
# those.
_MOST_FREE = 64
# The listers may go without a model for so many seconds at first. Later they have this part of the
# time that the search for the last new model took, but at least the third number of seconds.
_PATIENCE, _PART_OF_SEARCH, _LEAST_PATIENCE = 0.1, 0.25, 0.02
# After a model that was listed already, warm solvers get so long first.
_WARM_SECONDS = 0.1
# An offer does not wait if all workers together need no more seconds than this.
_AT_ONCE = 1.0


class Enumerate(Decide):
    listing: Listing

    def __init__(
        self, formula: Formula, assumptions: Cube, settings: Settings, most: int, sink: Sink | None
    ) -> None:
        """With `most` at 0 it lists all models. Without a `sink` it only counts them."""
        settings.refuse_exclusions(Feature.ENUMERATE, *Feature.of(formula))
        assumed = formula.named(np.array(assumptions, np.int32))
        formula, shown = _with_shown(formula)
        self._deciding = deciding(formula, tuple(formula.numbered(assumed).tolist()), settings)
        super().__init__(self._deciding.formula, self._deciding.question.assumptions)
        cubes = self._deciding.all_cubes
        if hidden := {abs(literal) for cube in cubes for literal in cube}.difference(shown):
            raise InputError(
                f"a cube names variable {formula.names[min(hidden)]}, which is not shown, so a "
                "model could be listed twice; give `covey split` shown variables as --important"
            )
        own = settings.share_of(range(len(cubes)))
        self.listing = Listing(shown, len(formula.clauses.flat), cubes, own)
        self.listing.wanted = most or math.inf
        self.listing.is_consulted = not settings.scouts or "circuits" in settings.methods_off
        self.fields, self._settings = self._deciding.fields.copy(), settings
        self._columns, self._sink, self._told = np.array((0, *shown)), sink, 0
        self._journal: Journal | None = None
        self._is_complete = False
        if "question" in self.fields:
            self.fields["question"] = self._with_columns(self.fields["question"])

    @property
    def is_plain(self) -> bool:
        return False

    @property
    def is_finished(self) -> bool:
        return self._is_complete or self._told >= self.listing.wanted

    def digest(self) -> str:
        return self._with_columns(super().digest())

    def open(self, file: str | None, advise: Callable[[str], None]) -> None:
        self._deciding.open(file, advise)

    def resume(self, saved: Saved | None, open_journal: OpenJournal) -> None:
        earlier = saved.listing if saved else None
        if earlier:
            self.listing.restore(earlier)
        if earlier and self._sink and not earlier.journal:
            raise SettingsError("the checkpoint has only counted its models: resume it with -n")
        if mark := earlier.journal if earlier else self._sink and (0, 0):
            self._journal = open_journal(*mark)

    def completed(self, saved: Saved) -> Saved:
        if journal := self._journal:
            journal.sync()
        mark = (journal.length, journal.crc) if journal else None
        return dataclasses.replace(saved, listing=self.listing.saved(mark))

    async def perform(self, session: Session, query: Query) -> None:
        listing, patience, searched = self.listing, _PATIENCE, 0.0
        refutation = None
        await self._replay()
        while listing.paths and not (self.is_finished or self.answer.reason):
            count = listing.count
            await self._list(session, query, patience)
            if self.is_finished or self.answer.reason or not listing.paths:
                break
            searched *= listing.count == count
            answer, seconds = await self._search(session, query, warm=bool(searched))
            searched += seconds
            if answer.model is None:
                if answer.status is Status.UNSAT:
                    refutation = answer
                    listing.close()
                break
            new, clause = listing.take(answer.model)
            await self._record(new, answer)
            await session.add(self.formula.named(np.array([*clause, 0], np.int32)))
            patience = max(_LEAST_PATIENCE, searched * (_PART_OF_SEARCH if len(new) else 1))
            listing.slice_seconds, searched = patience, 0.0 if len(new) else searched
        if not (listing.paths or self.answer.reason):
            await self._conclude(session, query, refutation)

    def final_fields(self) -> Report:
        return self.fields | {"models": self._told, "all": self._is_complete}

    async def _list(self, session: Session, query: Query, patience: float) -> None:
        """Returns when the listers have long been without a model, unless they try all inputs."""
        listing, last = self.listing, query.spent.seconds
        while listing.paths and not (self.is_finished or self.answer.reason):
            is_due = listing.offer and not listing.within and listing.has_circuit
            if is_due and listing.offer:
                allowed = max(_AT_ONCE * session.workers, query.spent.seconds)
                if listing.offer.seconds <= allowed:
                    listing.take_offer()
            is_barren = query.spent.seconds - last > patience * session.workers
            if is_barren and listing.is_consulted and not listing.within:
                return
            if not (listed := (answer := await self._ask(session, query)).listed):
                return
            width = self.formula.variables + 1
            models = np.unpackbits(listed.models, axis=1, count=width).view(bool)
            if fault := flaw_among(self.formula, self.question.assumptions, models):
                raise CoveyError(f"a lister gave a false model, which {fault}")
            await self._record(listing.advance(listed, models, session.workers), answer)
            last = query.spent.seconds if len(models) else last

    async def _search(self, session: Session, query: Query, warm: bool) -> tuple[Answer, float]:
        """Ask for any model that no clause blocks yet. Returns the seconds of that too."""
        search = Query(Question(self.question.assumptions, self.formula.cubes))
        search.limit(*query.left())
        search.warm_seconds = _WARM_SECONDS if warm else 0.0
        answer = await self._ask(session, search)
        query.spent.add(search.spent)
        return answer, search.spent.whole_seconds / session.workers

    async def _ask(self, session: Session, query: Query) -> Answer:
        answer = await session.ask(query)
        self.answer = dataclasses.replace(self.answer, reason=answer.reason)
        return answer

    async def _record(self, models: Bools, answer: Answer) -> None:
        """Nothing may wait between a change of the listing and this, or a save could part them."""
        if self._journal:
            self._journal.write(np.packbits(models[:, self._columns], axis=1).tobytes())
        self.answer = dataclasses.replace(self.answer, winner=answer.winner)
        await self._tell(models)

    async def _tell(self, models: Bools) -> None:
        models = models[: int(min(len(models), self.listing.wanted - self._told))]
        if len(models):
            self._note(len(models))
            with anyio.CancelScope(shield=True):
                if self._sink and not await anyio.to_thread.run_sync(
                    self._sink, self.formula, models
                ):
                    self.answer = dataclasses.replace(self.answer, reason=Reason.INTERRUPTED)

    def _note(self, count: int) -> None:
        self._told += count
        self.answer = dataclasses.replace(self.answer, status=Status.SAT)

    async def _replay(self) -> None:
        """A resumed run first gives the saved models again, so that its own output is whole."""
        if not (self._journal and self._sink):
            if self.listing.count:
                self._note(int(min(self.listing.count, self.listing.wanted)))
            return
        width, held = -(-len(self._columns) // 8), b""
        for block in self._journal.blocks():
            rows = np.frombuffer(held := held + block, np.uint8, len(held) // width * width)
            held = held[len(rows) :]
            for some in np.array_split(rows.reshape(-1, width), 1 + self.formula.variables // 64):
                models = np.zeros((len(some), self.formula.variables + 1), bool)
                models[:, self._columns] = np.unpackbits(some, axis=1, count=len(self._columns))
                await self._tell(models)
                await anyio.lowlevel.checkpoint()
                if self.is_finished or self.answer.reason:
                    return

    async def _conclude(self, session: Session, query: Query, refutation: Answer | None) -> None:
        if self._told < self.listing.count:
            return
        if not self._told:
            if self.question.assumptions and not refutation:  # The listers keep no core.
                refutation, _ = await self._search(session, query, warm=True)
            self.answer = self._without_models(refutation)
        self._is_complete = self.answer.reason in (None, Reason.CUBES_REFUTED)

    def _without_models(self, refutation: Answer | None) -> Answer:
        if refutation and refutation.reason:
            return refutation
        refuted = refutation or dataclasses.replace(self.answer, status=Status.UNSAT)
        if self._settings.shard:  # Its cubes may have models that count for another shard.
            return Answer(reason=Reason.CUBES_REFUTED, winner=refuted.winner)
        return self._deciding.verdict(refuted)

    def _with_columns(self, digest: str) -> str:
        """Tells this enumeration from other questions about the same formula."""
        return hashlib.sha256(digest.encode() + self._columns.astype("<i4").tobytes()).hexdigest()


def _with_shown(formula: Formula) -> tuple[Formula, Cube]:
    """The formula as it is listed, and the variables that its models must differ on."""
    shown = projection(formula)
    last = min(formula.declared, formula.variables + _MOST_FREE)
    names = np.array(range(1, last + 1) if shown is None else shown, np.int32)
    formula = formula.with_variables(names[~np.isin(names, formula.names)][:_MOST_FREE])
    is_shown = formula.names <= formula.declared if shown is None else np.isin(formula.names, names)
    variables = is_shown[1:].nonzero()[0] + 1
    return dataclasses.replace(formula, hides=shown is not None), tuple(variables.tolist())
