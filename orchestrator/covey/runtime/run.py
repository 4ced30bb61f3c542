"""One formula from input to result: reading, limits, the search, the proof and the checkpoint."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import time
from collections.abc import Sequence
from typing import Any

import anyio
import anyio.from_thread
import anyio.to_thread
import numpy as np

from covey_adapters.protocol.clauses import Clauses
from covey_adapters.protocol.errors import InputError
from covey_adapters.protocol.formula import Formula

from ..answers.evidence import Evidence
from ..answers.history import History
from ..answers.trust import Trust
from ..catalog.lookup import Catalog, expand
from ..checkpoint import Checkpoint
from ..concurrency import watched
from ..events import Observer
from ..hosts import machine
from ..hosts.host import Cpu, Host
from ..inputs import Reading
from ..proof.proving import Proving
from ..result import Result, blank_report
from ..settings import STRATEGIES, Settings, SettingsError
from ..strategies.strategy import named
from . import views
from .attempt import Allot, Attempt, cpus_to_use
from .bare import bare_setup
from .checkpointer import Checkpointer
from .supervisor import Answer, RunContext, Withdrawn

_TICK = 0.1


def check_engines(settings: Settings) -> None:
    """Find a wrong name before the formula is read."""
    if settings.bare:
        bare_setup(settings)
    catalog = Catalog(settings.described, bridge=True)
    for name in expand((*settings.engines, *(a for a in settings.arms if a not in STRATEGIES))):
        catalog.next(name)


class Run:
    def __init__(
        self,
        host: Host,
        source: Any,
        settings: Settings,
        observer: Observer,
        cpus: Sequence[Cpu] | None = None,
        allot: Allot | None = None,
        history: History | None = None,
    ) -> None:
        """Without `cpus`, the run has all that the host offers."""
        self._host, self._settings, self._observer = host, settings, observer
        self._cpus, self._allot = cpus, allot
        self._memory_limit = settings.memory_limit or machine.memory()
        self._reading = Reading(source, settings.strict, self._memory_limit)
        self._report = blank_report(self._reading.path, settings.strategy)
        self._started = time.perf_counter()
        self._formula: Formula | None = None
        self._attempt: Attempt | None = None
        self._history = history or History()
        self._trust = Trust(settings.proving, self._history.liars)
        self._evidence: Evidence | None = None
        self._checkpointer: Checkpointer | None = None
        self._proof: Proving | None = None
        self._checked: float | None = None  # the part of the proof, once the search has ended
        self._proved = False

    async def result(self) -> Result:
        settings = self._settings
        check_engines(settings)
        with contextlib.ExitStack() as opened:
            self._proof = Proving(settings, opened) if settings.proving else None
            if settings.checkpoint:
                checkpoint = opened.enter_context(
                    contextlib.closing(Checkpoint(settings.checkpoint))
                )
                self._checkpointer = Checkpointer(checkpoint, self._proof, self._warn)
            try:
                async with watched(settings.time_limit, self._attend) as limit:
                    await self._solve()
            finally:
                if not self._answer():
                    await self._save()
                if self._formula and self._evidence:
                    self._history.note(self._formula, self._evidence)
            return self._conclude(limit.cancelled_caught)

    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    def _answer(self) -> Answer | None:
        """With a proof, UNSAT is one only when that is finished."""
        answer = self._attempt.supervisor.answer if self._attempt else None
        return (
            None if answer and answer.model is None and self._proof and not self._proved else answer
        )

    def _warn(self, text: str) -> None:
        self._report["warnings"].append(text)
        self._observer.warn(text)

    def _fault(self, text: str) -> None:
        self._observer.faulted()
        self._warn(text)

    async def _solve(self) -> None:
        formula = await self._read()
        evidence = await self._inherit(formula)
        async with self._host.staged(formula) as folder:
            await self._host.ready()
            context = RunContext(
                host=self._host,
                settings=self._settings,
                formula=formula,
                folder=folder,
                cpus=self._cpus or self._host.cpus(),
                borrowed=bool(self._cpus),
                memory_limit=self._memory_limit,
                warn=self._warn,
                fault=self._fault,
            )
            await self._search(context, evidence)
        if self._proof and evidence.ledger.unsat:
            await self._prove(self._proof, formula)

    async def _prove(self, proof: Proving, formula: Formula) -> None:
        def progress(part: float | None) -> None:
            self._checked = part or 0.0
            anyio.from_thread.check_cancelled()

        await anyio.to_thread.run_sync(proof.finish, formula, progress)
        self._proved = True
        if proof.checks:
            self._report["verified"] = True

    async def _search(self, context: RunContext, evidence: Evidence) -> None:
        cpus = cpus_to_use(context, bool(self._allot))
        if arms := self._allot(cpus) if self._allot else ():
            self._report["arms"] = dict(arms)
        while True:
            self._attempt = attempt = Attempt(context, evidence, self._trust)
            if self._settings.bare and self._reading.path:
                configs = [await attempt.bare_place(cpus, self._reading.path)]
            else:
                configs = attempt.configs(cpus, arms)
            try:
                return await attempt.run(configs, self._proof)
            except Withdrawn as engine:
                self._fault(f"all that rests on the word of {engine} is withdrawn")
                self._attempt = None
                await self._after_withdrawal(evidence)

    async def _after_withdrawal(self, evidence: Evidence) -> None:
        if self._proof:
            self._proof.restart()
            evidence.forget()
        await self._save()

    async def _read(self) -> Formula:
        formula, warnings = await self._reading.formula()
        for warning in warnings:
            self._warn(warning)
        self._formula = formula
        self._report |= {"variables": formula.declared, "clauses": formula.count}
        if formula.empty_at:
            self._report["empty_clause_line"] = formula.empty_at
        if formula.assumptions:
            if self._proof:
                raise SettingsError("a proof does not go with assumptions; add them as clauses")
            self._settings = dataclasses.replace(self._settings, symmetry=False)
        if formula.cubes:
            if self._proof:
                raise InputError("a proof does not go with a cube file, whose cubes may leave gaps")
            if self._settings.strategy not in ("auto", "hybrid"):
                self._warn("the cubes of a cube file are always solved by the hybrid")
            self._report["strategy"] = "hybrid"
        return formula

    async def _inherit(self, formula: Formula) -> Evidence:
        saved = await self._checkpointer.load(formula) if self._checkpointer else None
        pool = named(self._report["strategy"]).pool
        inherited = saved.knowledge if saved else self._history.recall(formula)
        self._evidence = evidence = Evidence(formula, pool, inherited)
        if saved:
            self._report["resumed_after"] = saved.seconds
            self._observer.note(
                f"resuming after {saved.seconds:.1f} s, with {len(saved.knowledge.lemmas)} lemmas"
            )
        for liar in self._trust.liars & evidence.sources:
            evidence.withdraw(liar)
            await self._after_withdrawal(evidence)
        return evidence

    async def _attend(self) -> None:
        """Serves the observer and saves at intervals, until the user interrupts."""
        observer, shown, saved = self._observer, 0.0, 0.0
        while not observer.interrupted():
            await anyio.sleep(_TICK)
            now = self._seconds()
            if self._attempt:
                self._attempt.forecast.note(now, self._attempt.context.ledger.still_open)
            if observer.interval and now - shown >= observer.interval:
                shown = now
                if self._checked is not None:
                    observer.checking(self._checked)
                elif self._attempt and self._formula:
                    names, strategy = self._formula.names, self._report["strategy"]
                    observer.progress(views.snapshot(self._attempt, names, strategy, now))
                else:
                    observer.reading(self._reading.done, self._reading.total)
            if now - saved >= self._settings.checkpoint_interval:
                saved = now
                await self._save()
        self._report["reason"] = "interrupted"

    async def _save(self) -> None:
        if self._checkpointer and self._evidence:
            await self._checkpointer.save(self._evidence, self._seconds())

    def _conclude(self, timed_out: bool) -> Result:
        report, answer = self._report, self._answer()
        if self._attempt:
            report |= views.report_fields(self._attempt, self._seconds())
        literals = None
        if not answer:
            report["winner"] = None
            report["reason"] = report["reason"] or (
                self._attempt.supervisor.gave_up
                if self._attempt and not timed_out
                else "time limit"
            )
        elif answer.model is None:
            report |= {"status": "UNSAT", "reason": None}
            assert self._formula
            assert self._evidence
            report["witnesses"] = sorted(self._evidence.sources)
            if self._reading.assumptions is not None:
                core = np.array(self._evidence.assumptions.core, np.int32)
                report["core"] = self._formula.named(core).tolist()
        else:
            assert self._formula
            report |= {"status": "SAT", "reason": None}
            if self._checkpointer:
                self._checkpointer.confront(self._formula, answer.model)
            # A result may be kept for long, so it holds on to the names and not to the clauses.
            names = dataclasses.replace(self._formula, clauses=Clauses.of())
            literals = functools.partial(names.literals, answer.model)
        # A bare solver is timed from its own start to its exit.
        seconds = answer.worker.busy if answer and self._settings.bare else self._seconds()
        report["seconds"] = round(seconds, 4)
        return Result(report, literals)
