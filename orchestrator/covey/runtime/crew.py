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
from covey_adapters.protocol.messages import Failed, Fault, Load, Reply, Setup, Sliced, Verdict

from ..answers.gate import flaw
from ..concurrency import off_loop, task_group
from ..hosts import machine
from ..hosts.host import RETURN_SECONDS, Core, Host, Link, NodeLost, WorkerLost
from ..settings import Settings
from ..strategies.strategy import MAIN
from .coordinator import Coordinator
from .lineup import Lineup, Place
from .member import Member
from .turns import Turn, Turns

RESTARTS = 3
_WATCH_SECONDS = 0.25


@dataclass(frozen=True)
class Answer:
    member: Member
    setup: Setup
    model: Bools | None  # None: the ledger has declared UNSAT


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The conditions that a crew works under."""

    host: Host
    settings: Settings
    formula: Formula
    folder: str
    cores: Sequence[Core]
    borrowed: bool  # the cores were chosen by a batch, which has others to turn to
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


class Crew:
    def __init__(self, terms: Terms, coordinator: Coordinator, lineup: Lineup) -> None:
        self.answer: Answer | None = None
        self._terms, self._coordinator, self._lineup = terms, coordinator, lineup
        self._links: dict[Member, Link] = {}
        self._scopes: dict[Member, anyio.CancelScope] = {}  # of those still in the run
        self._last_words = ""
        self.gave_up = ""  # why, if it is no failure
        self.peak_bytes = 0
        self._turns = Turns(terms.settings.deterministic)

    async def run(self, places: Sequence[Place]) -> None:
        """Until there is an answer, or every engine has given up. Raises if all have failed."""
        cores = self._terms.cores
        # The order of the cores matters only if some stay free.
        turns = itertools.cycle(cores if len(places) < len(cores) else sorted(cores))
        async with task_group() as self._group:
            for place in places:
                self._enlist(place, [next(turns) for _ in range(place.cores)])
            self._group.start_soon(self._watch, places)
        if not (self.answer or self.gave_up):
            gone = any(member.state == "node lost" for member in self._coordinator.members)
            raise (NodesLost if gone else CoveyError)(
                f"no worker is left. The last: {self._last_words}"
            )

    def _enlist(self, place: Place, cores: Sequence[Core]) -> None:
        here = tuple(core for core in cores if core.node == cores[0].node)
        member = Member(len(self._coordinator.members), place, here)
        self._coordinator.join(member)
        self._scopes[member] = anyio.CancelScope()
        self._group.start_soon(self._employ, member, self._turns.queue_up())

    async def _employ(self, member: Member, turn: Turn) -> None:
        name = f"worker {member.number} ({member.place.setup.engine})"
        with self._scopes[member]:
            while True:
                try:
                    await self._work(member, turn)
                    return
                except _Unproved as doubt:
                    if not (prover := self._trusted_prover(member.place)):
                        self._retire(member, f"{name} is dropped: it found UNSAT but {doubt}")
                        break
                    self._terms.fault(
                        f"{name} found UNSAT but {doubt}; {prover.setup.engine} takes over"
                    )
                    self._coordinator.leave(member, "restarting")
                    member.place = prover
                except NodeLost as reason:
                    await self._await_node(member, f"{name} waits: {reason}")
                except _Retired as reason:
                    self._retire(member, f"{name} is dropped: {reason}")
                    break
                except WorkerLost as cause:
                    if cause.failure.fault is Fault.CPU_LIMIT:  # a restart would cheat it
                        self.gave_up = "CPU time limit"
                        self._retire(member, f"{name} is dropped: {cause}")
                        break
                    if member.restarts == RESTARTS:
                        self._retire(
                            member, f"{name} is dropped after {RESTARTS} restarts: {cause}"
                        )
                        break
                    member.restarts += 1
                    self._terms.fault(f"{name} is restarted: {str(cause).splitlines()[0]}")
                    self._coordinator.leave(member, "restarting")
                self._coordinator.join(member)
                turn = self._turns.queue_up()

    def _trusted_prover(self, like: Place) -> Place | None:
        trust = self._coordinator.trust
        return next((p for p in self._lineup.provers(like) if not trust.doubt(p.setup)), None)

    async def _await_node(self, member: Member, message: str) -> None:
        self._coordinator.leave(member, "node lost")
        self._last_words = message
        self._terms.fault(message)
        while member.cores[0] not in self._terms.host.cores():  # noqa: ASYNC110
            await anyio.sleep(_WATCH_SECONDS)

    async def _work(self, member: Member, turn: Turn) -> None:
        """One life of the worker's process."""
        terms, proof, link = self._terms, self._coordinator.proof, None
        try:
            self._refuse_dropped(member.place.setup)
            plan = proof.plan_launch() if proof else None
            if proof and not plan:
                raise _Retired("the proof has no room for another worker's variables")
            cpus = tuple(core.cpu for core in member.cores)
            load = Load(
                terms.folder, cpus, terms.settings.deterministic, plan, terms.formula.frozen
            )
            link = self._links[member] = await terms.host.start(member.cores[0].node, load)
            await turn.wait()
            while not self.answer:
                request = self._coordinator.request(member)
                turn.end()
                turn = self._turns.queue_up()
                reply = await link.ask(request)
                await turn.wait()
                # The reply may have crossed with the end of the run, or with being shed.
                await anyio.lowlevel.checkpoint_if_cancelled()
                await self._hear(member, reply)
        finally:
            turn.end()
            self._links.pop(member, None)
            if link:
                await link.stop()

    async def _hear(self, member: Member, reply: Reply) -> None:
        setup = member.setup
        if isinstance(reply, Failed):
            if reply.fault is Fault.MISBEHAVED:
                raise self._distrust(setup, reply.cause)
            raise WorkerLost(reply)
        self._refuse_dropped(setup)
        if isinstance(reply, Sliced) and reply.finding:
            member.place.strategy.table.findings[setup.engine] = reply.finding
        if isinstance(reply, Sliced) and reply.model is not None:
            await self._check(setup, reply.model)
            member.count(reply.effort)
            self._finish(Answer(member, setup, reply.model))
            return
        self._coordinator.absorb(member, reply)
        if self._coordinator.ledger.unsat:
            self._finish(Answer(member, setup, None))
        elif limit := self._limit_reached():
            self.gave_up = limit
            self._group.cancel_scope.cancel()
        elif isinstance(reply, Sliced) and member.solver == MAIN:
            if reply.verdict is Verdict.UNSAT and (doubt := self._coordinator.trust.doubt(setup)):
                # A bare run times one solver, so no other may answer for it.
                raise (
                    _Retired(f"it found UNSAT but {doubt}")
                    if setup.plain_file
                    else _Unproved(doubt)
                )
            if reply.exhausted:
                self.gave_up = "gave up"
                raise _Retired("it stopped without an answer")

    def _limit_reached(self) -> str | None:
        limits = zip(("conflict limit", "decision limit"), self._coordinator.left(), strict=True)
        return next((name for name, left in limits if left is not None and left <= 0), None)

    async def _check(self, setup: Setup, model: Bools) -> None:
        formula = self._terms.formula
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

    def _retire(self, member: Member, message: str) -> None:
        self._coordinator.leave(member, "dropped")
        self._scopes.pop(member).cancel()
        self._last_words = message
        self._terms.fault(message.splitlines()[0])
        if not (self._scopes or self._new_cores()):
            self._group.cancel_scope.cancel()

    async def _watch(self, places: Sequence[Place]) -> None:
        terms, settings = self._terms, self._terms.settings
        stranded = 0.0  # counted, not timed: this process may be the one that stalled
        while True:
            await anyio.sleep(_WATCH_SECONDS * max(1, len(self._links) / 8))
            for core in self._new_cores():
                like = places[len(self._coordinator.members) % len(places)]
                self._enlist(self._lineup.another(like), [core])
            working = any(member.state == "running" for member in self._scopes)
            stranded = 0.0 if working else stranded + _WATCH_SECONDS
            if not self._scopes or stranded > (0 if terms.borrowed else RETURN_SECONDS):
                self._group.cancel_scope.cancel()
            if settings.cluster is None and not settings.bare:
                self._relieve_memory(terms.memory_limit)

    def _new_cores(self) -> list[Core]:
        settings = self._terms.settings
        if settings.cluster is None or settings.jobs or self._terms.borrowed:
            return []
        known = {core for member in self._coordinator.members for core in member.cores}
        return [core for core in self._terms.host.cores() if core not in known]

    def _relieve_memory(self, limit: int) -> None:
        running = [member for member in self._links if member in self._scopes]
        for member in running:
            member.memory = self._links[member].memory(member.place.setup.command is not None)
        used = sum(member.memory for member in running)
        self.peak_bytes = max(self.peak_bytes, used)
        used += machine.own_need(len(self._terms.formula.clauses.flat))
        # Early enough that the kernel does not pick a victim first.
        if used > 0.95 * limit and len(running) > 1:
            largest = max(running, key=lambda member: member.memory)
            self._retire(
                largest,
                f"worker {largest.number} ({largest.place.setup.engine}) is shed: the run holds "
                f"{used >> 20} MB of its memory limit of {limit >> 20} MB",
            )
