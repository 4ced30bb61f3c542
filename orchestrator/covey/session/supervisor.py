"""The event loop's part in a search: one task for each worker, and one that watches them all."""

from __future__ import annotations

import itertools
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

import anyio
import anyio.lowlevel

from covey_adapters.errors import CoveyError
from covey_adapters.formula.clauses import Bools
from covey_adapters.formula.formula import Formula
from covey_adapters.protocol.messages import Failed, Load, Reply, Setup, SliceResult

from ..evidence.evidence import Evidence
from ..evidence.formulas.listener import ProofListener
from ..evidence.gate import flaw, holds
from ..evidence.trust import Trust
from ..hosts import machine
from ..hosts.host import Cpu, WorkerLost
from ..report import Reason
from ..scheduling.lineup import WorkerConfig
from ..scheduling.plan import Plan
from ..system.concurrency import off_loop, task_group
from ..tasks.cubes import CubeResults, cube_of
from .coordinator import Coordinator
from .faults import Action, Decision, FaultPolicy, drop, shed
from .session import Session
from .turns import Turn, Turns
from .worker_state import WorkerState, WorkerStatus

_WATCH_SECONDS = 0.25


@dataclass(frozen=True)
class Winner:
    worker: WorkerState
    setup: Setup
    model: Bools | None  # None means that the ledger has declared UNSAT.


@dataclass(frozen=True, kw_only=True)
class RunContext:
    """What stays the same when a run has to begin its search again."""

    session: Session
    plan: Plan
    formula: Formula
    evidence: Evidence
    trust: Trust
    warn: Callable[[str], None]
    cube_results: CubeResults | None = None
    # One worker waits for this, since a CPU may still be in use by the caller.
    first_cpu_free: Callable[[], Awaitable[None]] | None = None


class NodesLost(CoveyError):
    """The run has failed because its machines are gone, and could succeed on others."""


class Supervisor:
    def __init__(self, context: RunContext, proof: ProofListener) -> None:
        plan, evidence, trust = context.plan, context.evidence, context.trust
        self._entries = len(context.formula.clauses.flat)
        self.coordinator = Coordinator(plan, evidence, trust, proof)
        self.answer: Winner | None = None
        self.reason: Reason | None = None  # why the search has ended without an answer
        self.withdrawn = False  # Evidence was withdrawn, so the search must begin again.
        self.peak_bytes = 0
        self._context, self._plan, self._session = context, plan, context.session
        self._proof, self._workers = proof, self.coordinator.workers
        self._policy = FaultPolicy(evidence, trust, plan.provers)
        self._scopes: dict[WorkerState, anyio.CancelScope] = {}  # of the workers not dropped
        self._turns = Turns(plan.settings.deterministic)
        self._waiting: dict[WorkerState, tuple[anyio.Event, list[Turn]]] = {}
        self._last_fault = ""

    async def run(self) -> None:
        """Search until there is an answer, a reason or a withdrawal. Raises if all workers fail."""
        cpus, configs = self._plan.cpus, self._plan.workers
        # The host lists its best CPUs first, which matters only if some stay free.
        free = itertools.cycle(cpus if len(configs) < len(cpus) else sorted(cpus))
        async with task_group() as self._tasks:
            for config in configs:
                self._enlist(config, [next(free) for _ in range(config.cpus)])
            self._tasks.start_soon(self._watch)
        if not (self.answer or self.reason or self.withdrawn):
            gone = any(worker.status is WorkerStatus.NODE_LOST for worker in self._workers)
            error = NodesLost if gone else CoveyError
            raise error(f"no worker is left. The last: {self._last_fault}")

    def _enlist(self, config: WorkerConfig, cpus: Sequence[Cpu]) -> None:
        on_one_node = tuple(cpu for cpu in cpus if cpu.node == cpus[0].node)
        worker = self.coordinator.enlist(config, on_one_node)
        self._scopes[worker] = anyio.CancelScope()
        self._tasks.start_soon(self._employ, worker, self._scopes[worker], self._turns.queue_up())

    async def _employ(self, worker: WorkerState, scope: anyio.CancelScope, turn: Turn) -> None:
        with scope:
            if worker.number == self._plan.last_to_start and self._context.first_cpu_free:
                await self._context.first_cpu_free()
            while True:
                self._carry_out(worker, await self._work(worker, turn))
                await self._session.stop_workers([worker.number])
                await anyio.lowlevel.checkpoint_if_cancelled()
                while worker.cpus[0] not in self._session.host.cpus():  # noqa: ASYNC110
                    await anyio.sleep(_WATCH_SECONDS)
                self.coordinator.join(worker)
                turn = self._turns.queue_up()
        await self._session.stop_workers([worker.number])

    async def _work(self, worker: WorkerState, turn: Turn) -> Decision:
        """One life of the worker's process, which ends in a fault or with the search."""
        try:
            if decision := self._policy.if_dropped(worker):
                return decision
            if not self._proof.has_room(worker.number):
                return drop(worker, "the proof has no room for another worker's variables")
            load = Load(
                self._session.folder,
                tuple(cpu.number for cpu in worker.cpus),
                self._plan.settings.deterministic,
                self._proof.numbering(worker.number),
                important=self._context.formula.important,
                likely_inputs=self._context.formula.likely_inputs,
            )
            process = await self._session.start_worker(worker.number, worker.cpus[0].node, load)
            worker.attach(process.slots)
            await turn.wait()
            while not decision:
                await anyio.lowlevel.checkpoint_if_cancelled()
                request = self.coordinator.request(worker)
                turn.end()
                if not request:
                    turn = await self._wait(worker)
                    continue
                turn = self._turns.queue_up()
                reply = await process.ask(request)
                await turn.wait()
                # The reply may have crossed with the end of the search, or with being shed.
                await anyio.lowlevel.checkpoint_if_cancelled()
                decision = await self._hear(worker, reply)
            return decision
        except WorkerLost as loss:
            return self._policy.after_failure(worker, loss.failure)
        finally:
            turn.end()

    async def _wait(self, worker: WorkerState) -> Turn:
        """Until the worker is woken and has its turn."""
        woken, turns = self._waiting[worker] = anyio.Event(), list[Turn]()
        try:
            await woken.wait()
            await turns[0].wait()
        except BaseException:
            for turn in turns:
                turn.end()
            raise
        finally:
            self._waiting.pop(worker, None)
        return turns[0]

    def _wake(self) -> None:
        """The workers queue up here and not in their own tasks, so that their order is fixed."""
        for worker in self.coordinator.woken():
            woken, turns = self._waiting[worker]
            turns.append(self._turns.queue_up())
            woken.set()

    async def _hear(self, worker: WorkerState, reply: Reply) -> Decision | None:
        coordinator, policy = self.coordinator, self._policy
        if isinstance(reply, Failed):
            return policy.after_failure(worker, reply)
        if decision := policy.if_dropped(worker):
            return decision
        if isinstance(reply, SliceResult) and self._is_beside_the_question(worker, reply):
            reply = SliceResult(statistics=reply.statistics, gave_up=True)
        model = reply.model if isinstance(reply, SliceResult) else None
        solved = None
        if model is not None:
            solved = cube_of(model, [worker.cube, *worker.easy_cubes], coordinator.ledger)
            formula = self._context.formula
            if fault := await off_loop(self._entries, flaw, formula, model, None, solved):
                return policy.after_false_model(worker, fault)
        derived = reply.derived if isinstance(reply, SliceResult) else None
        if derived:
            await self._session.stage_derived(derived)
        coordinator.absorb(worker, reply)
        if derived:
            self._session.unstage_retired(derived.id)
        self._wake()
        if model is not None or coordinator.ledger.unsat:
            self.answer = self.answer or Winner(worker, worker.setup, model)
        if isinstance(reply, SliceResult):
            self._account_for_cubes(worker, reply, solved)
        if results := self._context.cube_results:
            results.note_fallen(coordinator.ledger, self._context.evidence.sources)
        if coordinator.ledger.unsat or (self.answer and not self._plan.settings.all_cubes):
            self._end()
        elif limit := coordinator.budgets.limit_reached():
            self.reason = limit
            self._end()
        elif isinstance(reply, SliceResult):
            return policy.after_result(worker, reply)
        return None

    def _is_beside_the_question(self, worker: WorkerState, reply: SliceResult) -> bool:
        """A scout knows nothing of the cubes, so its model may rightly lie in none of them."""
        cubes, model = self._context.formula.cubes, reply.model
        if model is None or not cubes or not worker.slot or worker.slot.is_main:
            return False
        return self._plan.settings.all_cubes or not any(holds(cube, model) for cube in cubes)

    def _account_for_cubes(
        self, worker: WorkerState, reply: SliceResult, solved: int | None
    ) -> None:
        results, model = self._context.cube_results, reply.model
        if results and worker.cube is not None:
            results.charge(reply, worker.easy_cubes, worker.cube if solved is None else solved)
        if results and solved is not None:
            results.note(solved, model)
        if solved is not None and self._plan.settings.all_cubes:
            self.coordinator.go_past(worker, solved)

    def _carry_out(self, worker: WorkerState, decision: Decision) -> None:
        """Nothing here waits, so that no reply is heard between a decision and its effect."""
        self._last_fault = decision.message
        self._context.warn(decision.message.splitlines()[0])
        self.reason = decision.reason or self.reason
        source, results = worker.setup.source, self._context.cube_results
        if results and source in self._context.trust.dropped:
            results.withdraw(source)
        match decision.action:
            case Action.RESTART:
                self.coordinator.leave(worker, WorkerStatus.RESTARTING)
                worker.count_restart(decision.forgiven_after)
            case Action.REPLACE:
                assert decision.engine
                self.coordinator.leave(worker, WorkerStatus.RESTARTING)
                worker.change_engine(decision.engine)
            case Action.AWAIT_NODE:
                self.coordinator.leave(worker, WorkerStatus.NODE_LOST)
            case Action.DROP:
                self.coordinator.leave(worker, WorkerStatus.DROPPED)
                self._scopes.pop(worker).cancel()
                if not (self._scopes or self._new_cpus()):
                    self._end()
            case Action.WITHDRAW:
                self.withdrawn = True
                self._end()
        self._wake()

    def _end(self) -> None:
        self._tasks.cancel_scope.cancel()

    async def _watch(self) -> None:
        # The time without a working node is counted in ticks, since this process may have stalled.
        stranded = 0.0
        while True:
            await anyio.sleep(_WATCH_SECONDS * max(1, len(self._scopes) / 8))
            for cpu in self._new_cpus():
                self._enlist(self._plan.late_worker(len(self._workers)), [cpu])
            working = any(worker.status is not WorkerStatus.NODE_LOST for worker in self._scopes)
            stranded = 0.0 if working else stranded + _WATCH_SECONDS
            if not self._scopes or stranded > self._plan.patience:
                self._end()
            if self._plan.memory_limit:
                self._relieve_memory(self._plan.memory_limit)

    def _new_cpus(self) -> list[Cpu]:
        if not self._plan.grows:
            return []
        known = {cpu for worker in self._workers for cpu in worker.cpus}
        return [cpu for cpu in self._session.host.cpus() if cpu not in known]

    def _relieve_memory(self, limit: int) -> None:
        running = []
        for worker in self._scopes:
            size = self._session.memory_of(worker.number)
            if size is not None and worker.status in (WorkerStatus.RUNNING, WorkerStatus.WAITING):
                worker.note_memory(size)
                running.append(worker)
        used = sum(worker.memory for worker in running)
        self.peak_bytes = max(self.peak_bytes, used)
        if victim := shed(running, used + machine.own_need(self._entries), limit):
            self._carry_out(*victim)
