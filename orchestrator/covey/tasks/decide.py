"""One question from input to conclusion: reading, limits, the search, the proof, the checkpoint."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import sys
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import anyio
import anyio.from_thread
import anyio.to_thread
import numpy as np

from covey_adapters.errors import CoveyError
from covey_adapters.formula.clauses import Clauses, Ints
from covey_adapters.formula.formula import Formula

from ..config.settings import Settings
from ..events import Observer, Resources
from ..evidence.checkpoint import Checkpoint
from ..evidence.evidence import Evidence
from ..evidence.formulas.listener import ProofListener
from ..evidence.space.covering import Cover
from ..evidence.trust import Trust
from ..hosts.host import Cpu
from ..io.inputs import Assuming, Reading, path_of
from ..proof.disk import DiskWatch
from ..proof.proving import Proving
from ..report import Reason, Report, blank_report, carry, formula_fields
from ..result import Result, Status
from ..scheduling import plan as planning
from ..scheduling.plan import Allot, Plan
from ..scheduling.strategy import named
from ..session.session import Session
from ..session.supervisor import RunContext, Supervisor, Winner
from ..session.views import SearchView
from ..system.concurrency import off_loop, watched
from .checkpointer import Checkpointer
from .cubes import CubeResults, chosen_cubes

_TICK = 0.1
_MOST_WARNINGS = 1000  # The report keeps no more, however long the run.


@dataclass(frozen=True, kw_only=True)
class Allocation:
    """Which of the host's CPUs a run gets. By default it has them all, from the start."""

    cpus: Sequence[Cpu] | None = None
    allot: Allot | None = None
    first_cpu_free: Callable[[], Awaitable[None]] | None = None


@dataclass(frozen=True, kw_only=True)
class Conclusion:
    """How a run has ended. Covey goes by the other fields, and passes the report on to the user."""

    report: Report
    status: Status = Status.UNKNOWN
    reason: Reason | None = None
    model: Callable[..., Iterator[Ints]] | None = None  # gives its literals, block by block
    core: list[int] | None = None
    arm: str = ""  # the one that has answered
    conflicts: int = 0
    decisions: int = 0

    def result(self) -> Result:
        return Result(dict(self.report), self.model)


class Run:
    def __init__(
        self,
        session: Session,
        source: Any,
        settings: Settings,
        observer: Observer,
        allocation: Allocation,
    ) -> None:
        self._session, self._settings, self._observer = session, settings, observer
        self._allocation, self._cover = allocation, Cover(True)
        self._source = source.source if isinstance(source, Assuming) else source
        self._reading = Reading(source, settings)
        self._report = blank_report(self._reading.path, settings.strategy)
        self._started = time.perf_counter()
        self._trust = Trust(settings.proving, session.liars)
        self._formula: Formula | None = None
        self._evidence: Evidence | None = None
        self._supervisor: Supervisor | None = None
        self._view: SearchView | None = None
        self._checkpointer: Checkpointer | None = None
        self._proof: Proving | None = None
        self._checked: float | None = None  # the part of the proof that has been checked
        self._proved = self._interrupted = False

    async def conclusion(self) -> Conclusion:
        try:
            return await self._conclusion()
        except CoveyError as error:
            if self._view:
                self._report |= self._view.report_fields(self._seconds())
            carry(error, self._report | {"seconds": round(self._seconds(), 4), "winner": None})
            raise

    async def _conclusion(self) -> Conclusion:
        settings = self._settings
        planning.check_engines(settings)
        with contextlib.ExitStack() as opened:
            if settings.proving:
                self._proof = Proving(settings, path_of(self._source), opened, self._warn)
            if settings.checkpoint:
                checkpoint = Checkpoint(settings.checkpoint)
                opened.callback(checkpoint.close)
                self._checkpointer = Checkpointer(checkpoint, self._proof, self._warn)
            try:
                async with watched(settings.time_limit, self._attend) as limit:
                    await self._solve(opened)
            finally:
                await self._session.end_run()
                if settings.all_cubes or not self._answer():
                    self._keep_proof()
                    await self._save()
                    self._tell_of_save()
            return self._conclude(limit.cancelled_caught)

    async def _plan(self, formula: Formula) -> Plan:
        cpus, allot = self._allocation.cpus, self._allocation.allot
        return planning.make_plan(self._settings, formula, self._session.host, cpus, allot)

    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    def _answer(self) -> Winner | None:
        """With a proof, UNSAT counts as an answer only once the proof is complete."""
        answer = self._supervisor.answer if self._supervisor else None
        if answer and answer.model is None and self._proof and not self._proved:
            return None
        return answer

    def _is_refuted(self) -> bool:
        ledger = self._evidence.ledger if self._evidence else None
        return bool(ledger and ledger.unsat and not ledger.satisfied)

    def _advise(self, text: str) -> None:
        """A warning of what the user may well have meant, so `-q` and the report leave it out."""
        self._observer.note(f"warning: {text}")

    def _warn(self, text: str) -> None:
        if len(self._report["warnings"]) < _MOST_WARNINGS:
            self._report["warnings"].append(text)
        self._observer.warn(text)

    async def _solve(self, opened: contextlib.ExitStack) -> None:
        session = self._session
        formula = await self._read()
        cube_results = None
        if path := self._settings.cube_results:
            cube_results = CubeResults(path, formula, self._settings, self._reading.path)
            opened.callback(cube_results.close)
        await session.stage(formula)
        evidence = await self._inherit(formula)
        await session.host.ready()
        plan = await self._plan(formula)
        for warning in plan.warnings:
            self._warn(warning)
        if len(plan.workers) > len(plan.cpus):
            self._advise(
                f"there are more workers than CPUs ({len(plan.workers)} on {len(plan.cpus)})"
            )
        if plan.arms:
            self._report["arms"] = dict(plan.arms)
        context = RunContext(
            session=session,
            plan=plan,
            formula=formula,
            evidence=evidence,
            trust=self._trust,
            warn=self._warn,
            cube_results=cube_results,
            first_cpu_free=self._allocation.first_cpu_free,
        )
        while not await self._search(context):
            await self._after_withdrawal(evidence)
        if self._proof and self._is_refuted():
            await session.stop_workers()  # The checker needs their memory.
            await self._prove(self._proof, formula)

    async def _read(self) -> Formula:
        formula, warnings = await self._reading.formula()
        for warning in warnings:
            self._warn(warning)
        self._report |= formula_fields(formula)
        planning.check_question(self._settings, formula)
        remarks = list[str]()
        # Whether even a few cubes cover the space takes a solver to tell, and so any time.
        work = sys.maxsize if formula.cubes else 0
        formula, fields, self._cover = await off_loop(
            work, chosen_cubes, formula, self._settings, remarks.append
        )
        for remark in remarks:
            self._advise(remark)
        self._formula = formula
        self._report |= fields
        self._report["strategy"] = planning.strategy_for(self._settings, formula)
        return formula

    async def _inherit(self, formula: Formula) -> Evidence:
        saved = await self._checkpointer.load(formula) if self._checkpointer else None
        pool = named(planning.strategy_for(self._settings, formula)).pool
        evidence = self._session.evidence_for(formula, pool, saved.knowledge if saved else None)
        self._evidence = evidence
        if saved:
            self._report["resumed_after"] = saved.seconds
            self._observer.note(
                f"resuming after {saved.seconds:.1f} s, with {len(saved.knowledge.lemmas)} lemmas"
            )
        for liar in self._trust.liars & evidence.sources:
            evidence.withdraw(liar)
            await self._after_withdrawal(evidence)
        return evidence

    async def _search(self, context: RunContext) -> bool:
        """False if an engine was caught after others had heard it, and all must begin again."""
        formula, plan = context.formula, context.plan
        listener = ProofListener()
        if self._proof:
            listener = self._proof.begin(
                formula, context.evidence.knowledge().lemmas, plan.most_workers
            )
        self._supervisor = supervisor = Supervisor(context, listener)
        self._view = SearchView(supervisor, plan, formula)
        try:
            await supervisor.run()
        finally:
            if supervisor.withdrawn:
                self._supervisor = self._view = None
                await self._session.stop_workers()
        return not supervisor.withdrawn

    async def _after_withdrawal(self, evidence: Evidence) -> None:
        await self._session.stop_workers()
        if self._proof:
            self._proof.restart()
            evidence.forget()
        await self._save()

    async def _prove(self, proof: Proving, formula: Formula) -> None:
        def progress(part: float | None) -> None:
            self._checked = part or 0.0
            anyio.from_thread.check_cancelled()

        await anyio.to_thread.run_sync(proof.finish, formula, progress)
        self._proved = True
        if proof.checks:
            self._report["verified"] = True

    def _keep_proof(self) -> None:
        if self._proof and self._is_refuted():
            try:
                if path := self._proof.keep_unfinished():
                    self._report["unchecked_proof"] = path
            except CoveyError as error:
                self._warn(f"the unchecked proof is lost: {error}")

    async def _attend(self) -> None:
        """Serves the observer and saves at intervals, until the user interrupts."""
        observer, shown, saved = self._observer, 0.0, 0.0
        asked = observer.saves_asked()
        disk = self._proof and DiskWatch(self._proof.free_bytes, self._settings.time_limit)
        while not observer.interrupted():
            await anyio.sleep(_TICK)
            now = self._seconds()
            if self._view:
                self._view.note_pace(now)
            if disk and self._proof and (warning := disk.warning(now, self._proof.size)):
                self._warn(warning)
            if observer.interval and now - shown >= observer.interval:
                shown = now
                if self._checked is not None:
                    observer.checking(self._checked)
                elif self._view:
                    observer.progress(self._view.snapshot(now, self._resources(now)))
                else:
                    observer.reading(self._reading.done, self._reading.total)
            if now - saved >= self._settings.checkpoint_interval or observer.saves_asked() > asked:
                is_news = not saved or observer.saves_asked() > asked
                saved, asked = now, observer.saves_asked()
                try:
                    await self._save()
                    if is_news:
                        self._tell_of_save()
                except CoveyError as error:
                    self._warn(f"{error}. The run goes on, and will try again")
        self._interrupted = True

    def _resources(self, now: float) -> Resources:
        saved_at = self._checkpointer.saved_at if self._checkpointer else None
        return Resources(
            time_limit=self._settings.time_limit,
            earlier_seconds=self._report.get("resumed_after", 0.0),
            proof_bytes=self._proof.size if self._proof else None,
            checkpoint=bool(self._checkpointer),
            since_save=None if saved_at is None else now - saved_at,
        )

    def _tell_of_save(self) -> None:
        if self._checkpointer and self._checkpointer.saved_at is not None:
            self._observer.note(f"saved in {self._settings.checkpoint}; the same command resumes")

    async def _save(self) -> None:
        if self._checkpointer and self._evidence:
            await self._checkpointer.save(self._evidence, self._seconds())

    def _conclude(self, timed_out: bool) -> Conclusion:
        report, answer = self._report, self._answer()
        conclusion = Conclusion(report=report)
        if self._view:
            report |= self._view.report_fields(self._seconds())
            conflicts, decisions = self._view.effort()
            conclusion = Conclusion(report=report, conflicts=conflicts, decisions=decisions)
        if answer:
            conclusion = self._with_answer(conclusion, answer)
            if self._settings.all_cubes and report["cubes_done"] < report["cubes"]:
                report["reason"] = self._reason(timed_out).value
        else:
            reason = self._reason(timed_out)
            report |= {"winner": None, "reason": reason.value}
            conclusion = dataclasses.replace(conclusion, reason=reason)
        report["status"] = conclusion.status.value
        report["seconds"] = round(self._reported_seconds(answer), 4)
        return conclusion

    def _reported_seconds(self, answer: Winner | None) -> float:
        return self._seconds()

    def _reason(self, timed_out: bool) -> Reason:
        if self._interrupted:
            return Reason.INTERRUPTED
        if self._supervisor and self._supervisor.reason and not timed_out:
            return self._supervisor.reason
        return Reason.TIME_LIMIT

    def _with_answer(self, conclusion: Conclusion, answer: Winner) -> Conclusion:
        formula, evidence, report = self._formula, self._evidence, self._report
        assert formula
        assert evidence
        conclusion = dataclasses.replace(conclusion, arm=answer.worker.config.arm)
        if answer.model is not None:
            if self._checkpointer:
                self._checkpointer.confront(formula, answer.model)
            # A result may be kept for long, so it holds on to the names and not to the clauses.
            names = dataclasses.replace(formula, clauses=Clauses.of())
            model = functools.partial(names.literals, answer.model)
            return dataclasses.replace(conclusion, status=Status.SAT, model=model)
        report["witnesses"] = sorted(evidence.sources)
        if not evidence.ledger.outright:
            if not self._cover.covers:
                report["reason"] = Reason.CUBES_REFUTED.value
                return dataclasses.replace(conclusion, reason=Reason.CUBES_REFUTED)
            evidence.assumptions.rely_on(self._cover.core)
        elif formula.cubes:
            report["outright"] = True
        core = None
        if self._reading.assumptions is not None:
            core = formula.named(np.array(evidence.assumptions.core, np.int32)).tolist()
            report["core"] = core
        return dataclasses.replace(conclusion, status=Status.UNSAT, core=core)
