"""The frame around one task: reading, the time limit, progress, the proof, the checkpoint and the
report."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import sys
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import anyio
import anyio.from_thread
import anyio.to_thread
import numpy as np

from covey_adapters.errors import CoveyError
from covey_adapters.formula.clauses import Clauses, Cube, Ints
from covey_adapters.formula.formula import Formula

from ..config.settings import Settings
from ..events import Observer, Resources
from ..evidence.evidence import Evidence
from ..evidence.formulas.listener import ProofListener
from ..evidence.query import Answer, Query, Question
from ..hosts.host import Cpu, Host
from ..hosts.opening import open_host
from ..io.inputs import Reading, path_of
from ..proof.disk import DiskWatch
from ..proof.proving import Proving
from ..report import Reason, Report, blank_report, carry, formula_fields
from ..result import Result, Status
from ..scheduling import plan as planning
from ..scheduling.learning.draw import drawing_arms
from ..scheduling.plan import Allot, Plan
from ..session.session import Owner, Session, open_session
from ..session.views import SearchView
from ..system.concurrency import off_loop, watched
from .checkpointer import Checkpointer
from .choosing import deciding
from .decide import Decide

# This function chooses the task for a formula, its assumptions and the settings.
Choose = Callable[[Formula, Cube, Settings], Decide]
_TICK = 0.1
# The report keeps no more warnings than this, however long the run is.
_MOST_WARNINGS = 1000


@dataclass(frozen=True)
class Conclusion:
    report: Report
    # This function gives the model's literals, block by block.
    model: Callable[..., Iterator[Ints]] | None = None

    def result(self) -> Result:
        return Result(dict(self.report), self.model)


async def solve_on(
    host: Host | None,
    source: Any,
    settings: Settings,
    observer: Observer,
    choose: Choose = deciding,
) -> Result:
    async with Run(source, settings, observer, choose=choose).concluded(host) as conclusion:
        return conclusion.result()


class Run(Owner):
    def __init__(
        self,
        source: Any,
        settings: Settings,
        observer: Observer,
        cpus: Sequence[Cpu] | None = None,
        liars: set[str] | None = None,
        choose: Choose = deciding,
    ) -> None:
        """A batch grants each run some `cpus`. Without a grant it has all that the host offers."""
        super().__init__(settings, liars)
        self._observer, self._cpus, self._choose = observer, cpus, choose
        self._reading = Reading(source, settings)
        self._report = blank_report(self._reading.path, settings.strategy)
        self._started = time.perf_counter()
        self._ended: float | None = None  # The task was through after this many seconds.
        self._allot: Allot | None = None
        self._plan: Plan | None = None
        self._task: Decide | None = None
        self._view: SearchView | None = None
        self._checkpointer: Checkpointer | None = None
        self._proof: Proving | None = None
        self._checked: float | None = None  # This part of the proof has been checked.
        self._proved = self._interrupted = False

    @contextlib.asynccontextmanager
    async def concluded(self, host: Host | None) -> AsyncIterator[Conclusion]:
        """Arms learn from the conclusion only after the block, which can record it first.

        Without a host, a resident solver is asked first, and a host is opened only if it fails.
        """
        async with drawing_arms(self.settings) as draw:
            self._allot = draw.allot if draw else None
            try:
                conclusion = await self._conclusion(host)
            except CoveyError as error:
                self._report |= self._view.report_fields(self._seconds()) if self._view else {}
                carry(error, self._report | {"seconds": round(self._seconds(), 4), "winner": None})
                raise
            if draw:
                conclusion.report.update(draw.report_fields())
                draw.winner = conclusion.report["winner"]
            yield conclusion

    async def plan(self, session: Session, question: Question) -> Plan:
        """The plan stays the same if the search has to begin again."""
        if not self._plan:
            self._plan = plan = planning.make_plan(
                self.settings, session.log.formula, question, session.host, self._cpus, self._allot
            )
            for warning in plan.warnings:
                self.warn(warning)
            if (workers := len(plan.workers)) > len(plan.cpus):
                self._advise(f"there are more workers than CPUs ({workers} on {len(plan.cpus)})")
            if plan.arms:
                self._report["arms"] = dict(plan.arms)
        return self._plan

    def warn(self, text: str) -> None:
        if len(self._report["warnings"]) < _MOST_WARNINGS:
            self._report["warnings"].append(text)
        self._observer.warn(text)

    def begin_proof(self, plan: Plan, evidence: Evidence) -> ProofListener:
        if not self._proof:
            return ProofListener()
        return self._proof.begin(evidence.formula, evidence.tree.pool.best(), plan.most_workers)

    async def withdrawn(self, evidence: Evidence) -> None:
        if self._proof:
            self._proof.restart()
            evidence.forget()
        await self._save()

    def _advise(self, text: str) -> None:
        """A warning of what the user may well have meant, so `-q` and the report leave it out."""
        self._observer.note(f"warning: {text}")

    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    def _answer(self) -> Answer:
        """With a proof, UNSAT counts as an answer only once the proof is complete."""
        if not self._task or self._is_unproved():
            return Answer()
        return self._task.answer

    def _is_unproved(self) -> bool:
        return bool(self._task and self._task.is_refuted and self._proof and not self._proved)

    async def _conclusion(self, host: Host | None) -> Conclusion:
        settings = self.settings
        planning.check_engines(settings)
        with contextlib.ExitStack() as opened:
            if settings.proving:
                self._proof = Proving(settings, path_of(self._reading.source), opened, self.warn)
            if settings.checkpoint:
                self._checkpointer = Checkpointer(settings.checkpoint, self._proof, self.warn)
                opened.callback(self._checkpointer.close)
            try:
                async with watched(settings.time_limit, self._attend):
                    self._task = task = await self._read()
                    opened.enter_context(contextlib.closing(task))
                    task.open(self._reading.path, self._advise)
                    await self._perform(task, host)
            finally:
                if not (self._task and self._task.is_finished) or self._is_unproved():
                    self._keep_proof()
                    await self._save()
                    self._tell_of_save()
            return self._conclude()

    async def _read(self) -> Decide:
        settings = self.settings
        formula, warnings = await self._reading.formula()
        for warning in warnings:
            self.warn(warning)
        self._report |= formula_fields(formula)
        arguments = formula, self._reading.assumed(formula), settings
        # Whether cubes cover the space may take long to tell.
        work = sys.maxsize if formula.cubes else len(formula.clauses.flat)
        task = await off_loop(work, self._choose, *arguments)
        task.improved = self._improved
        self._report |= task.fields | {"strategy": planning.strategy_for(settings, task.question)}
        return task

    async def _perform(self, task: Decide, host: Host | None) -> None:
        if not host and task.is_plain:
            from ..resident.tiny import try_briefly  # The command line never loads PySAT for this.

            if found := try_briefly(task.formula, task.question, self.settings.seed):
                task.answer, fields = found
                self._report |= fields
                return
        saved = await self._checkpointer.load(task) if self._checkpointer else None
        if saved:
            self._report["resumed_after"] = saved.seconds
            self._observer.note(
                f"resuming after {saved.seconds:.1f} s, with {len(saved.knowledge.lemmas)} lemmas"
            )
        paths = saved.knowledge.paths if saved else None
        query = Query(task.question, paths, task.listener, task.bounds, task.listing)
        query.limit(self.settings.conflict_limit, self.settings.decision_limit)
        async with (
            contextlib.nullcontext(host) if host else open_host(self.settings) as host,
            open_session(
                host, task.first_formula, self, saved.knowledge if saved else None
            ) as session,
        ):
            self._view = SearchView(session, query)
            if self._checkpointer:
                self._checkpointer.follow(session.evidence, query, task)
            await task.perform(session, query)
            self._ended = self._seconds()
        if self._proof and self._is_unproved():  # The workers are gone, and have left their memory.
            await self._prove(self._proof, task)

    async def _improved(self, cost: int) -> None:
        """The model is saved before it is told of, so that a resumed run never has a worse one."""
        assert self._task
        formula, model = self._task.formula, self._task.answer.model
        assert model is not None
        try:
            await self._save()
        except CoveyError as error:
            self.warn(f"{error}. The run goes on, and will try again")
        blocks = functools.partial(formula.literals, model)
        self._observer.improved(cost, lambda: [lit for each in blocks() for lit in each.tolist()])

    async def _prove(self, proof: Proving, task: Decide) -> None:
        def progress(part: float | None) -> None:
            self._checked = part or 0.0
            anyio.from_thread.check_cancelled()

        self._ended = None
        formula = task.formula.with_units(task.question.assumptions)
        await anyio.to_thread.run_sync(proof.finish, formula, task.claim, progress)
        self._proved = True
        if proof.checks:
            self._report["verified"] = True

    def _keep_proof(self) -> None:
        if self._proof and self._is_unproved():
            try:
                if path := self._proof.keep_unfinished():
                    self._report["unchecked_proof"] = path
            except CoveyError as error:
                self.warn(f"the unchecked proof is lost: {error}")

    async def _attend(self) -> None:
        """Serves the observer and saves at intervals, until the user interrupts."""
        observer, shown, saved = self._observer, 0.0, 0.0
        asked = observer.saves_asked()
        disk = self._proof and DiskWatch(self._proof.free_bytes, self.settings.time_limit)
        while not observer.interrupted():
            await anyio.sleep(_TICK)
            now = self._seconds()
            if self._view:
                self._view.note_pace(now)
            if disk and self._proof and (warning := disk.warning(now, self._proof.size)):
                self.warn(warning)
            if observer.interval and now - shown >= observer.interval:
                shown = now
                if self._checked is not None:
                    observer.checking(self._checked)
                elif self._view and self._view.has_begun:
                    observer.progress(self._view.snapshot(now, self._resources(now)))
                else:
                    observer.reading(self._reading.done, self._reading.total)
            if now - saved >= self.settings.checkpoint_interval or observer.saves_asked() > asked:
                is_news = not saved or observer.saves_asked() > asked
                saved, asked = now, observer.saves_asked()
                try:
                    await self._save()
                    if is_news:
                        self._tell_of_save()
                except CoveyError as error:
                    self.warn(f"{error}. The run goes on, and will try again")
        self._interrupted = True

    def _resources(self, now: float) -> Resources:
        saved_at = self._checkpointer.saved_at if self._checkpointer else None
        return Resources(
            time_limit=self.settings.time_limit,
            earlier_seconds=self._report.get("resumed_after", 0.0),
            proof_bytes=self._proof.size if self._proof else None,
            checkpoint=bool(self._checkpointer),
            since_save=None if saved_at is None else now - saved_at,
        )

    def _tell_of_save(self) -> None:
        if self._checkpointer and self._checkpointer.saved_at is not None:
            self._observer.note(f"saved in {self.settings.checkpoint}; the same command resumes")

    async def _save(self) -> None:
        if self._checkpointer:
            await self._checkpointer.save(self._seconds())

    def _conclude(self) -> Conclusion:
        report, task, answer = self._report, self._task, self._answer()
        report |= self._view.report_fields(self._seconds()) if self._view else {}
        report |= {"status": answer.status.value, "winner": answer.winner}
        report["seconds"] = round(self._ended or self._seconds(), 4)
        if answer.reason or not (task and task.is_finished) or self._is_unproved():
            cut_short = Reason.INTERRUPTED if self._interrupted else Reason.TIME_LIMIT
            report["reason"] = (answer.reason or cut_short).value
        report |= task.final_fields() if task else {}
        if not task or not (answer.winner or task.is_finished):
            return Conclusion(report)
        report["seconds_left"] = None
        if task.bounds and answer.sources:
            report["witnesses"] = sorted(answer.sources)
        if answer.model is not None:
            if self._checkpointer:
                self._checkpointer.confront(task.question, answer.model)
            # A result may be kept for long, so it holds on to the names and not to the clauses.
            names = dataclasses.replace(task.formula, clauses=Clauses.of(), objective=None)
            return Conclusion(report, functools.partial(names.literals, answer.model))
        report["witnesses"] = sorted(answer.sources)
        if answer.status is Status.UNSAT and self._reading.assumptions is not None:
            report["core"] = task.formula.named(np.array(answer.core, np.int32)).tolist()
        return Conclusion(report)
