"""The event loop's part in a session: one task for each worker, and one that watches them all.

While no query is open, no reply is heard and no request is made. So whatever an answer has left
behind, such as the proof and the counters, stays as it is until the next question.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

import anyio
import anyio.lowlevel

from covey_adapters.errors import CoveyError
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Failed, Reply, SliceResult

from ..evidence.evidence import Evidence
from ..evidence.formulas.listener import ProofListener
from ..evidence.gate import flaw, miss
from ..evidence.query import Answer, Query, Question
from ..evidence.trust import Trust
from ..hosts import machine
from ..hosts.host import Cpu, Link, WorkerLost
from ..report import Reason, WinnerReport
from ..scheduling.lineup import WorkerConfig
from ..scheduling.plan import Plan
from ..scheduling.worker_state import WorkerState, WorkerStatus
from ..system.concurrency import off_loop, task_group
from .coordinator import Coordinator
from .faults import Action, Decision, FaultPolicy, drop, shed
from .stage import Stage
from .turns import Bell, Turn, Turns

_WATCH_SECONDS = 0.25


class NodesLost(CoveyError):
    """The run has failed because its machines are gone, and could succeed on others."""


class Supervisor:
    def __init__(
        self,
        plan: Plan,
        stage: Stage,
        evidence: Evidence,
        trust: Trust,
        proof: ProofListener,
        warn: Callable[[str], None],
    ) -> None:
        self.coordinator = Coordinator(plan, evidence, trust, proof)
        self.withdrawn = False  # Evidence was withdrawn, so the search must begin again.
        self.ended = anyio.Event()
        self.peak_bytes = 0
        self._plan, self._stage, self._evidence = plan, stage, evidence
        self._proof, self._warn, self._host = proof, warn, stage.host
        self._workers, self._roster = self.coordinator.workers, self.coordinator.roster
        self._policy = FaultPolicy(evidence, trust, plan.provers)
        self._scope = anyio.CancelScope()
        # Each worker that is not dropped has a scope here.
        self._lives: dict[WorkerState, anyio.CancelScope] = {}
        self._links: dict[WorkerState, Link] = {}
        self._turns = Turns(plan.settings.deterministic)
        self._answers: dict[Query, Answer] = {}
        self._opened, self._answered = Bell(), Bell()
        self._failure: Exception | None = None
        # This says why a worker was dropped, if that is no error.
        self._reason: Reason | None = None
        self._last_fault = ""

    @property
    def is_whole(self) -> bool:
        return not self._scope.cancel_called and len(self._lives) == len(self._workers)

    async def run(self) -> None:
        """Run until `stop`, a withdrawal or the end of the last worker. `ask` raises its errors."""
        cpus, configs = self._plan.cpus, self._plan.workers
        # The host lists its best CPUs first, which matters only if some stay free.
        free = itertools.cycle(cpus if len(configs) < len(cpus) else sorted(cpus))
        try:
            with self._scope:
                async with task_group() as self._tasks:
                    for config in configs:
                        self._enlist(config, [next(free) for _ in range(config.cpus)])
                    self._tasks.start_soon(self._watch)
        except Exception as error:
            self._failure = error
        finally:
            self._scope.cancel()
            self.ended.set()
            self._answered.ring()

    def stop(self) -> None:
        self._scope.cancel()

    async def ask(self, query: Query) -> Answer | None:
        """Returns None after a withdrawal, and raises if all workers have failed."""
        self._roster.add(query)
        if query.is_refuted:
            self._refuted(query, None)
        self.look_again()
        try:
            while query not in self._answers and not self.ended.is_set():
                await self._answered.wait()
        finally:
            self._settle(query, Answer())
            answer = self._answers.pop(query)
        if answer.is_news:
            return None if self.withdrawn and answer.model is None else answer
        if self._failure:
            raise self._failure
        if self.withdrawn or self._reason:
            return None if self.withdrawn else Answer(reason=self._reason)
        gone = any(worker.status is WorkerStatus.NODE_LOST for worker in self._workers)
        raise (NodesLost if gone else CoveyError)(
            f"no worker is left. The last: {self._last_fault}"
        )

    def _settle(self, query: Query, answer: Answer) -> None:
        """Close the query with this answer, if it is open."""
        if query in self._roster.open:
            self._answers[query] = answer
            self._roster.remove(query)
            self._answered.ring()
            if self._roster.open:
                self.look_again()

    def look_again(self) -> None:
        """The queries have changed. Slices that serve none of them are cut short."""
        if any(w.request and not self.coordinator.post_of(w) for w in self._workers):
            self._interrupt()
        self._opened.ring()
        if self._roster.open:
            self._turns.wake()

    async def rest(self) -> None:
        """No question will come for a while, so nothing may go on using a CPU."""
        self._interrupt()
        if not all(worker.slots.rest for worker in self._workers):
            self.stop()
            await self.ended.wait()

    def _interrupt(self) -> None:
        if not self._plan.settings.deterministic:
            self.coordinator.interruptions += 1
            self._host.interrupt(self._stage.folder, self.coordinator.interruptions)

    def _enlist(self, config: WorkerConfig, cpus: Sequence[Cpu]) -> None:
        on_one_node = tuple(cpu for cpu in cpus if cpu.node == cpus[0].node)
        worker = self.coordinator.enlist(config, on_one_node)
        self._lives[worker] = anyio.CancelScope()
        self._tasks.start_soon(self._employ, worker, self._lives[worker], self._turns.queue_up())

    async def _employ(self, worker: WorkerState, life: anyio.CancelScope, turn: Turn) -> None:
        while True:
            try:
                with life:
                    self._carry_out(worker, await self._work(worker, turn))
            finally:
                if link := self._links.pop(worker, None):
                    await link.stop()
            await anyio.lowlevel.checkpoint_if_cancelled()
            while worker in self._lives and worker.cpus[0] not in self._host.cpus():  # noqa: ASYNC110
                await anyio.sleep(_WATCH_SECONDS)
            if worker not in self._lives:
                return
            life = self._lives[worker] = anyio.CancelScope()
            self.coordinator.join(worker)
            turn = self._turns.queue_up()

    async def _work(self, worker: WorkerState, turn: Turn) -> Decision:
        """One life of the worker's process, which ends in a fault or with the session."""
        try:
            if decision := self._policy.if_dropped(worker):
                return decision
            if not self._proof.has_room(worker.number):
                return drop(worker, "the proof has no room for another worker's variables")
            load = self._stage.load(
                worker.cpus, self._plan.settings.deterministic, self._proof.numbering(worker.number)
            )
            link = self._links[worker] = await self._host.start(worker.cpus[0].node, load)
            await turn.wait()
            while not decision or decision.action is Action.GO_ON:
                if decision:
                    self._carry_out(worker, decision)
                await self._until_a_query_is_open()
                request, decision = self.coordinator.request(worker), None
                turn.end()
                if not request:
                    turn = await self._turns.sleep()
                    continue
                turn = self._turns.queue_up()
                try:
                    reply = await link.ask(request)
                except WorkerLost as loss:
                    reply = loss.failure
                await turn.wait()
                await self._until_a_query_is_open()
                decision = await self._hear(worker, reply)
            return decision
        except WorkerLost as loss:
            return self._policy.after_failure(worker, loss.failure)
        finally:
            turn.end()

    async def _until_a_query_is_open(self) -> None:
        await anyio.lowlevel.checkpoint_if_cancelled()
        while not self._roster.open:
            await self._opened.wait()

    async def _hear(self, worker: WorkerState, reply: Reply) -> Decision | None:
        coordinator, policy = self.coordinator, self._policy
        if isinstance(reply, Failed):
            return policy.after_failure(worker, reply)
        if decision := policy.if_dropped(worker):
            return decision
        model = derived = cube = None
        if isinstance(reply, SliceResult):
            derived = reply.claims.derived
        if isinstance(reply, SliceResult) and (post := coordinator.post_of(worker)):
            model = reply.model
        if model is not None and post:
            formula, entries = self._evidence.formula, coordinator.formulas.position.entries
            fault = await off_loop(entries, flaw, formula, Question(), model)
            cube = post.query.cube_of(model, [worker.cube, *worker.easy_cubes])
            # A technique may know nothing of the question, so its model may rightly lie beside it.
            if missed := miss(post.query.question, model, cube):
                model = None
                fault = fault or (missed if worker.slot and worker.slot.is_main else None)
            if fault:
                return policy.after_false_model(worker, fault)
        if derived:
            await self._stage.add_derived(derived)
        await self._until_a_query_is_open()
        post = coordinator.post_of(worker)
        coordinator.absorb(worker, reply)
        if derived:
            loaded = {slot.formula.id for each in self._workers for slot in each.slots}
            self._stage.retire_all_but(coordinator.formulas.ids() | loaded)
        self._turns.wake()
        if not post:
            return None
        query, winner = post.query, _winner(worker)
        if model is not None:
            self._settle(query, Answer(status=Status.SAT, model=model, cube=cube, winner=winner))
        elif query.is_refuted:
            self._refuted(query, winner)
        elif limit := query.limit_reached():
            listed = reply.listed if isinstance(reply, SliceResult) else None
            self._settle(query, Answer(reason=limit, listed=listed))
        elif isinstance(reply, SliceResult) and reply.listed:
            self._settle(query, Answer(listed=reply.listed, winner=winner))
        elif isinstance(reply, SliceResult):
            return policy.after_result(worker, reply)
        return None

    def _refuted(self, query: Query, winner: WinnerReport | None) -> None:
        core, sources = query.core, self._evidence.sources
        self._settle(query, Answer(status=Status.UNSAT, core=core, sources=sources, winner=winner))

    def _carry_out(self, worker: WorkerState, decision: Decision) -> None:
        """Nothing here waits, so that no reply is heard between a decision and its effect."""
        self._last_fault = decision.message
        self._warn(decision.message.splitlines()[0])
        self._reason = decision.reason or self._reason
        match decision.action:
            case Action.GO_ON:
                assert worker.slot
                worker.slots.drop(worker.slot)
                return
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
            case Action.WITHDRAW:
                self.withdrawn = True
                self.stop()
        self._lives[worker].cancel()
        if decision.action is Action.DROP:
            del self._lives[worker]
            if not (self._lives or self._new_cpus()):
                self.stop()
        self._turns.wake()

    async def _watch(self) -> None:
        # The time without a working node is counted in ticks, since this process may have stalled.
        stranded = 0.0
        while True:
            await anyio.sleep(_WATCH_SECONDS * max(1, len(self._lives) / 8))
            await self._until_a_query_is_open()
            for cpu in self._new_cpus():
                self._enlist(self._plan.late_worker(len(self._workers)), [cpu])
            working = any(worker.status is not WorkerStatus.NODE_LOST for worker in self._lives)
            stranded = 0.0 if working else stranded + _WATCH_SECONDS
            if not self._lives or stranded > self._plan.patience:
                self.stop()
            if self._plan.memory_limit:
                self._relieve_memory(self._plan.memory_limit)

    def _new_cpus(self) -> list[Cpu]:
        if not self._plan.grows:
            return []
        known = {cpu for worker in self._workers for cpu in worker.cpus}
        return [cpu for cpu in self._host.cpus() if cpu not in known]

    def _relieve_memory(self, limit: int) -> None:
        running = [worker for worker in self._links if worker.is_at_work]
        for worker in running:
            worker.memory = self._links[worker].memory(descendants=not worker.slots.rest)
        used = sum(worker.memory for worker in running)
        self.peak_bytes = max(self.peak_bytes, used)
        own = machine.own_need(self.coordinator.formulas.position.entries)
        if victim := shed(running, used + own, limit):
            self._carry_out(*victim)


def _winner(worker: WorkerState) -> WinnerReport:
    setup, arm = worker.setup, worker.config.arm or None
    return {"worker": worker.number, "engine": setup.engine, "preset": setup.preset, "arm": arm}
