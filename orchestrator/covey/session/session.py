"""A session owns what lasts from one run to the next: the host, the staged formula, the workers'
processes and the evidence.

`covey.solve` and each formula of a batch are one run in a session of their own. The hard calls of
a Solver or of an enumeration are runs in one session, on a formula that only grows.
"""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import AsyncIterator, Callable, Iterable

import anyio
import anyio.abc

from covey_adapters.formula.clauses import Cube
from covey_adapters.formula.derived import DerivedFormula
from covey_adapters.formula.formula import Formula
from covey_adapters.protocol import staging
from covey_adapters.protocol.messages import Load

from ..evidence.evidence import Evidence, Knowledge, same_clauses
from ..evidence.sharing.pool import Pool
from ..hosts.host import Host
from ..system.concurrency import task_group
from .worker_process import WorkerProcess


@contextlib.asynccontextmanager
async def open_session(host: Host, liars: set[str] | None = None) -> AsyncIterator[Session]:
    """`liars` are the engines that have given a false model. Sessions may share one such set."""
    async with task_group() as tasks:
        session = Session(host, set() if liars is None else liars, tasks)
        try:
            yield session
        finally:
            await session.close()


class Session:
    def __init__(self, host: Host, liars: set[str], tasks: anyio.abc.TaskGroup) -> None:
        self.host, self.liars = host, liars
        self.folder = ""  # the name under which the host has the formula
        self.evidence: Evidence | None = None
        self._tasks = tasks
        self._derived: set[str] = set()  # the ids of the derived formulas that are staged
        self._staged: Formula | None = None
        self._frozen: Cube = ()  # every variable that a question on these clauses has named
        self._processes: dict[int, WorkerProcess] = {}  # by worker

    async def stage(self, formula: Formula) -> None:
        """Make the formula available to workers, and stop those that cannot work on it."""
        if not (self._staged and same_clauses(self._staged, formula)):
            self._staged, self._frozen = None, ()
            await self._start_afresh()
            self._unstage()
            self.folder = os.urandom(8).hex()
            await self.host.stage(self.folder, staging.arrays_of(formula))
            self._staged = formula
        if not set(formula.frozen) <= set(self._frozen):
            await self._start_afresh()  # A newly named variable may have been eliminated.
            self._frozen = tuple(sorted({*self._frozen, *formula.frozen}))

    async def _start_afresh(self) -> None:
        await self.stop_workers()
        if self.evidence:
            self.evidence.tree.prune()

    async def stage_derived(self, derived: DerivedFormula) -> None:
        await self.host.stage(f"{self.folder}/{derived.id}", staging.arrays_of(derived))

    def unstage_retired(self, offered: str) -> None:
        """After an offer, remove the formulas that neither the tree nor any solver has."""
        assert self.evidence
        loaded = {slot.formula.id for each in self._processes.values() for slot in each.slots}
        self._derived.add(offered)
        for retired in self._derived - self.evidence.tree.ids() - loaded:
            self._derived.remove(retired)
            self.host.unstage(f"{self.folder}/{retired}")

    def _unstage(self) -> None:
        if self.folder:
            self.host.unstage(self.folder)
        self.folder, self._derived = "", set()

    def evidence_for(
        self, formula: Formula, new_pool: Callable[[], Pool], saved: Knowledge | None
    ) -> Evidence:
        """What is known of the formula: from the session's last run, or else from a checkpoint."""
        if self.evidence:
            self.evidence.turn_to(formula)
        else:
            self.evidence = Evidence(formula, new_pool, saved)
        return self.evidence

    async def start_worker(self, number: int, node: str, load: Load) -> WorkerProcess:
        """The process that the worker had in the last run, if it still fits, or else a new one."""
        load = dataclasses.replace(load, frozen=self._frozen)
        kept = self._processes.get(number)
        if kept and (kept.node, kept.load) == (node, load) and await kept.resume():
            return kept
        await self.stop_workers([number])
        link = await self.host.start(node, load)
        self._processes[number] = WorkerProcess(self._tasks, link, node, load)
        return self._processes[number]

    def memory_of(self, number: int) -> int | None:
        process = self._processes.get(number)
        return process.memory() if process else None

    async def end_run(self) -> None:
        """Keep only the processes that use no CPU until the next run, and their main solvers."""
        await self.stop_workers([n for n, kept in self._processes.items() if not kept.slots.rest])
        for process in self._processes.values():
            process.slots.keep_reusable()

    async def close(self) -> None:
        await self.stop_workers()
        self._unstage()

    async def stop_workers(self, numbers: Iterable[int] | None = None) -> None:
        """Stop these workers, or all of them. Cannot be cancelled."""
        chosen = list(self._processes if numbers is None else numbers)
        with anyio.CancelScope(shield=True):
            async with task_group() as stopping:
                for number in chosen:
                    if process := self._processes.pop(number, None):
                        stopping.start_soon(process.stop)
