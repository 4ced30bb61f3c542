"""The event loop's part in a run: one task for each worker, and one that watches over them all."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import anyio
import anyio.lowlevel

from covey_adapters.protocol.clauses import Bools
from covey_adapters.protocol.errors import CoveyError
from covey_adapters.protocol.formula import Formula
from covey_adapters.protocol.messages import Failed, Fault, Load, Reply, Setup, SliceResult
from covey_adapters.protocol.status import Status

from ..answers.gate import flaw
from ..concurrency import off_loop, task_group
from ..hosts import machine
from ..hosts.host import RETURN_SECONDS, Cpu, Host, Link, NodeLost, WorkerLost
from ..settings import Settings
from ..strategies.strategy import MAIN
from .coordinator import Coordinator
from .lineup import Lineup, WorkerConfig
from .turns import Turn, Turns
from .worker_state import WorkerState

RESTARTS = 3
_WATCH_SECONDS = 0.25


@dataclass(frozen=True)
class Answer:
    worker: WorkerState
    setup: Setup
    model: Bools | None  # None: the ledger has declared UNSAT


@dataclass(frozen=True, kw_only=True)
class RunContext:
    """The conditions that a supervisor works under."""

    host: Host
    settings: Settings
    formula: Formula
    folder: str
    cpus: Sequence[Cpu]
    borrowed: bool  # the cpus were chosen by a batch, which has others to turn to
    memory_limit: int
    warn: Callable[[str], None]
    fault: Callable[[str], None]  # warns that a worker has died, lied or been shed


class NodesLost(CoveyError):
    """The run has failed because its machines are gone, and could succeed on others."""


class Withdrawn(Exception):
    """An engine was caught after others had heard it. No solver that is running can be trusted."""


class _Retired(Exception):
    """The worker leaves for good. The message says why."""


class _Unproved(Exception):
    """The worker said UNSAT, and its word does not count. The message says why."""


class Supervisor:
    def __init__(self, context: RunContext, coordinator: Coordinator, lineup: Lineup) -> None:
        self.answer: Answer | None = None
        self._context, self._coordinator, self._lineup = context, coordinator, lineup
        self._links: dict[WorkerState, Link] = {}
        self._scopes: dict[WorkerState, anyio.CancelScope] = {}  # of those still in the run
        self._last_words = ""
        self.gave_up = ""  # why, if it is no failure
        self.peak_bytes = 0
        self._turns = Turns(context.settings.deterministic)

    async def run(self, configs: Sequence[WorkerConfig]) -> None:
        """Until there is an answer, or every engine has given up. Raises if all have failed."""
        cpus = self._context.cpus
        # The order of the cpus matters only if some stay free.
        turns = itertools.cycle(cpus if len(configs) < len(cpus) else sorted(cpus))
        async with task_group() as self._group:
            for config in configs:
                self._enlist(config, [next(turns) for _ in range(config.cpus)])
            self._group.start_soon(self._watch, configs)
        if not (self.answer or self.gave_up):
            gone = any(worker.state == "node lost" for worker in self._coordinator.workers)
            raise (NodesLost if gone else CoveyError)(
                f"no worker is left. The last: {self._last_words}"
            )

    def _enlist(self, config: WorkerConfig, cpus: Sequence[Cpu]) -> None:
        here = tuple(cpu for cpu in cpus if cpu.node == cpus[0].node)
        worker = WorkerState(len(self._coordinator.workers), config, here)
        self._coordinator.join(worker)
        self._scopes[worker] = anyio.CancelScope()
        self._group.start_soon(self._employ, worker, self._turns.queue_up())

    async def _employ(self, worker: WorkerState, turn: Turn) -> None:
        name = f"worker {worker.number} ({worker.config.setup.engine})"
        with self._scopes[worker]:
            while True:
                try:
                    await self._work(worker, turn)
                    return
                except _Unproved as doubt:
                    if not (prover := self._trusted_prover(worker.config)):
                        self._retire(worker, f"{name} is dropped: it found UNSAT but {doubt}")
                        break
                    self._context.fault(
                        f"{name} found UNSAT but {doubt}; {prover.setup.engine} takes over"
                    )
                    self._coordinator.leave(worker, "restarting")
                    worker.config = prover
                except NodeLost as reason:
                    await self._await_node(worker, f"{name} waits: {reason}")
                except _Retired as reason:
                    self._retire(worker, f"{name} is dropped: {reason}")
                    break
                except WorkerLost as cause:
                    if cause.failure.fault is Fault.CPU_LIMIT:  # a restart would cheat it
                        self.gave_up = "CPU time limit"
                        self._retire(worker, f"{name} is dropped: {cause}")
                        break
                    if worker.restarts == RESTARTS:
                        self._retire(
                            worker, f"{name} is dropped after {RESTARTS} restarts: {cause}"
                        )
                        break
                    worker.restarts += 1
                    self._context.fault(f"{name} is restarted: {str(cause).splitlines()[0]}")
                    self._coordinator.leave(worker, "restarting")
                self._coordinator.join(worker)
                turn = self._turns.queue_up()

    def _trusted_prover(self, like: WorkerConfig) -> WorkerConfig | None:
        trust = self._coordinator.trust
        return next((p for p in self._lineup.provers(like) if not trust.doubt(p.setup)), None)

    async def _await_node(self, worker: WorkerState, message: str) -> None:
        self._coordinator.leave(worker, "node lost")
        self._last_words = message
        self._context.fault(message)
        while worker.cpus[0] not in self._context.host.cpus():  # noqa: ASYNC110
            await anyio.sleep(_WATCH_SECONDS)

    async def _work(self, worker: WorkerState, turn: Turn) -> None:
        """One life of the worker's process."""
        context, proof, link = self._context, self._coordinator.proof, None
        try:
            self._refuse_dropped(worker.config.setup)
            plan = proof.plan_launch() if proof else None
            if proof and not plan:
                raise _Retired("the proof has no room for another worker's variables")
            cpus = tuple(cpu.number for cpu in worker.cpus)
            load = Load(
                context.folder, cpus, context.settings.deterministic, plan, context.formula.frozen
            )
            link = self._links[worker] = await context.host.start(worker.cpus[0].node, load)
            await turn.wait()
            while not self.answer:
                request = self._coordinator.request(worker)
                turn.end()
                turn = self._turns.queue_up()
                reply = await link.ask(request)
                await turn.wait()
                # The reply may have crossed with the end of the run, or with being shed.
                await anyio.lowlevel.checkpoint_if_cancelled()
                await self._hear(worker, reply)
        finally:
            turn.end()
            self._links.pop(worker, None)
            if link:
                await link.stop()

    async def _hear(self, worker: WorkerState, reply: Reply) -> None:
        setup = worker.setup
        if isinstance(reply, Failed):
            if reply.fault is Fault.MISBEHAVED:
                raise self._distrust(setup, reply.cause)
            raise WorkerLost(reply)
        self._refuse_dropped(setup)
        if isinstance(reply, SliceResult) and reply.finding:
            worker.config.strategy.context.findings[setup.engine] = reply.finding
        if isinstance(reply, SliceResult) and reply.model is not None:
            await self._check(setup, reply.model)
            worker.count(reply.statistics)
            self._finish(Answer(worker, setup, reply.model))
            return
        self._coordinator.absorb(worker, reply)
        if self._coordinator.ledger.unsat:
            self._finish(Answer(worker, setup, None))
        elif limit := self._limit_reached():
            self.gave_up = limit
            self._group.cancel_scope.cancel()
        elif isinstance(reply, SliceResult) and worker.solver == MAIN:
            if reply.status is Status.UNSAT and (doubt := self._coordinator.trust.doubt(setup)):
                # A bare run times one solver, so no other may answer for it.
                raise (
                    _Retired(f"it found UNSAT but {doubt}")
                    if setup.plain_file
                    else _Unproved(doubt)
                )
            if reply.gave_up:
                self.gave_up = "gave up"
                raise _Retired("it stopped without an answer")

    def _limit_reached(self) -> str | None:
        limits = zip(("conflict limit", "decision limit"), self._coordinator.left(), strict=True)
        return next((name for name, left in limits if left is not None and left <= 0), None)

    async def _check(self, setup: Setup, model: Bools) -> None:
        formula = self._context.formula
        if fault := await off_loop(len(formula.clauses.flat), flaw, formula, model):
            self._coordinator.trust.liars.add(setup.source)
            raise self._distrust(setup, f"it gave a false model, which {fault}")

    def _distrust(self, setup: Setup, reason: str) -> Exception:
        self._coordinator.trust.dropped[setup.source] = reason
        if not self._coordinator.evidence.withdraw(setup.source):
            return _Retired(reason)
        self._group.cancel_scope.cancel()  # at once, so that no other reply is heard
        return Withdrawn(setup.engine)

    def _refuse_dropped(self, setup: Setup) -> None:
        if reason := self._coordinator.trust.dropped.get(setup.source):
            raise _Retired(reason)

    def _finish(self, answer: Answer) -> None:
        self.answer = self.answer or answer
        self._group.cancel_scope.cancel()

    def _retire(self, worker: WorkerState, message: str) -> None:
        self._coordinator.leave(worker, "dropped")
        self._scopes.pop(worker).cancel()
        self._last_words = message
        self._context.fault(message.splitlines()[0])
        if not (self._scopes or self._new_cpus()):
            self._group.cancel_scope.cancel()

    async def _watch(self, configs: Sequence[WorkerConfig]) -> None:
        context, settings = self._context, self._context.settings
        stranded = 0.0  # counted, not timed: this process may be the one that stalled
        while True:
            await anyio.sleep(_WATCH_SECONDS * max(1, len(self._links) / 8))
            for cpu in self._new_cpus():
                like = configs[len(self._coordinator.workers) % len(configs)]
                self._enlist(self._lineup.another(like), [cpu])
            working = any(worker.state == "running" for worker in self._scopes)
            stranded = 0.0 if working else stranded + _WATCH_SECONDS
            if not self._scopes or stranded > (0 if context.borrowed else RETURN_SECONDS):
                self._group.cancel_scope.cancel()
            if settings.cluster is None and not settings.bare:
                self._relieve_memory(context.memory_limit)

    def _new_cpus(self) -> list[Cpu]:
        settings = self._context.settings
        if settings.cluster is None or settings.jobs or self._context.borrowed:
            return []
        known = {cpu for worker in self._coordinator.workers for cpu in worker.cpus}
        return [cpu for cpu in self._context.host.cpus() if cpu not in known]

    def _relieve_memory(self, limit: int) -> None:
        running = [worker for worker in self._links if worker in self._scopes]
        for worker in running:
            worker.memory = self._links[worker].memory(worker.config.setup.command is not None)
        used = sum(worker.memory for worker in running)
        self.peak_bytes = max(self.peak_bytes, used)
        used += machine.own_need(len(self._context.formula.clauses.flat))
        # Early enough that the kernel does not pick a victim first.
        if used > 0.95 * limit and len(running) > 1:
            largest = max(running, key=lambda worker: worker.memory)
            self._retire(
                largest,
                f"worker {largest.number} ({largest.config.setup.engine}) is shed: the run holds "
                f"{used >> 20} MB of its memory limit of {limit >> 20} MB",
            )
