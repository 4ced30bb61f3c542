"""A session answers queries on a formula that grows, for as long as its user wants.

It has three verbs: `add`, `ask` and `cancel`. It owns the clause log, the evidence and the workers,
and keeps all of them from one query to the next.
"""

from __future__ import annotations

import contextlib
from collections.abc import AsyncIterator, Hashable

import anyio
import anyio.abc

from covey_adapters.formula.clauses import Clauses, Ints
from covey_adapters.formula.formula import Formula

from ..config.settings import Settings
from ..evidence.evidence import Evidence, Knowledge
from ..evidence.formulas.listener import ProofListener
from ..evidence.log import ClauseLog
from ..evidence.query import Answer, Query, Question
from ..evidence.trust import Trust
from ..hosts.host import Host
from ..report import Reason
from ..scheduling.plan import Plan, make_plan
from ..scheduling.strategy import named
from ..system.concurrency import task_group
from .stage import Stage
from .supervisor import Supervisor


class Owner:
    """What a session asks of the program that has opened it."""

    def __init__(self, settings: Settings, liars: set[str] | None = None) -> None:
        """`liars` are the engines that have given a false model. Sessions may share that set."""
        self.settings, self.liars = settings, set() if liars is None else liars

    async def plan(self, session: Session, question: Question) -> Plan:
        return make_plan(self.settings, session.log.formula, question, session.host)

    def warn(self, text: str) -> None:
        """Something has gone wrong, and the session goes on."""

    def begin_proof(self, plan: Plan, evidence: Evidence) -> ProofListener:
        """New workers are about to start."""
        return ProofListener()

    async def withdrawn(self, evidence: Evidence) -> None:
        """An engine was caught after others had heard it. No worker is running."""


@contextlib.asynccontextmanager
async def open_session(
    host: Host, formula: Formula, owner: Owner, inherited: Knowledge | None = None
) -> AsyncIterator[Session]:
    async with task_group() as tasks:
        session = Session(host, formula, owner, tasks, inherited)
        try:
            yield session
        finally:
            await session.close()


class Session:
    def __init__(
        self,
        host: Host,
        formula: Formula,
        owner: Owner,
        tasks: anyio.abc.TaskGroup,
        inherited: Knowledge | None = None,
    ) -> None:
        self.host, self.log = host, ClauseLog(formula)
        self.stage = Stage(host, self.log)
        pool = named("auto" if formula.cubes else owner.settings.strategy).pool
        self.evidence = Evidence(formula, pool, inherited)
        # This supervises the present workers, or has supervised the last.
        self.supervisor: Supervisor | None = None
        self.latest: Query | None = None  # This is the last query that has reached the workers.
        self._owner, self._tasks = owner, tasks
        self._trust = Trust(owner.settings.proving, owner.liars)
        self._changing = anyio.Lock(fast_acquire=True)
        self._asked: dict[Query, anyio.CancelScope] = {}

    @property
    def workers(self) -> int:
        """How many there are, or 1 before the first query."""
        return max(1, len(self.supervisor.coordinator.workers)) if self.supervisor else 1

    async def add(self, flat: Ints) -> None:
        """Add clauses, each ended by 0, in the user's numbering. They hold for open queries too."""
        async with self._changing:
            self.log.add(flat)
            if self._asked:
                await self._catch_up()

    async def ask(self, query: Query) -> Answer:
        """Several queries may be open at once. Raises CoveyError if all workers have failed."""
        try:
            with anyio.CancelScope() as self._asked[query]:
                answer = None
                while not answer:
                    async with self._changing:
                        supervisor = await self._supervisor_for(query)
                    self.latest = query
                    answer = await supervisor.ask(query)
                return answer
            return Answer(reason=Reason.INTERRUPTED)
        finally:
            del self._asked[query]

    def cancel(self, query: Query) -> None:
        """`ask` returns an unknown answer, and the query's workers turn to others at once."""
        if scope := self._asked.get(query):
            scope.cancel()

    async def distrust(self, source: str, cause: str) -> None:
        """A task has caught an engine lying. The next query goes on without its word."""
        self._owner.warn(f"{source} is dropped: {cause}")
        self._trust.liars.add(source)
        await self.stop_workers()

    def exchange(self, outsider: Hashable, source: str, lemmas: Clauses, budget: int) -> Clauses:
        """Share the lemmas of a solver that is no worker's, and return the workers' news for it."""
        pool = self.evidence.tree.pool
        if len(lemmas):
            self.evidence.hear(source)
            pool.add(outsider, lemmas)
        is_reader = pool.has_reader(outsider)
        return pool.take(outsider, budget) if is_reader else pool.subscribe(outsider, budget)

    def release_cpu(self, query: Query) -> None:
        """The caller's own solver has left the CPU that the query spares."""
        query.spares_a_cpu = False
        if self.supervisor:
            self.supervisor.coordinator.roster.deal()
            self.supervisor.look_again()

    async def rest(self) -> None:
        """No question will come for a while, so no solver may go on using a CPU."""
        if self.supervisor:
            await self.supervisor.rest()

    async def stop_workers(self) -> None:
        """The next query starts new ones. Cannot be cancelled."""
        if self.supervisor:
            self.supervisor.stop()
            with anyio.CancelScope(shield=True):
                await self.supervisor.ended.wait()

    async def close(self) -> None:
        await self.stop_workers()
        self.stage.close()

    async def _catch_up(self) -> None:
        if self.stage.position == self.log.position:
            return
        formula, named = self.log.formula, await self.stage.catch_up()
        assert self.stage.position
        self.evidence.grow(formula, self.stage.position, named)
        if self.supervisor:
            self.supervisor.coordinator.roster.start_over()
            self.supervisor.look_again()

    async def _supervisor_for(self, query: Query) -> Supervisor:
        """The present workers go on, unless one was dropped or the plan now asks for others."""
        evidence, old = self.evidence, self.supervisor
        self.log.freeze(() if query in evidence.queries else query.question.variables)
        await self._catch_up()
        is_known = old and query in old.coordinator.roster.schedules
        if old and not old.ended.is_set() and not old.withdrawn and (is_known or self._is_shared):
            evidence.queries.add(query)
            return old
        await self.host.ready()
        plan = await self._owner.plan(self, query.question)
        evidence.queries.add(query)
        if old and old.is_whole and old.coordinator.plan.workers == plan.workers:
            return old
        await self.stop_workers()
        if not (old and old.withdrawn):
            self._trust.dropped.clear()
        caught = [evidence.withdraw(liar) for liar in self._trust.liars & evidence.sources]
        if any(caught) or (old and old.withdrawn):
            await self._owner.withdrawn(evidence)
        proof = self._owner.begin_proof(plan, evidence)
        self.supervisor = Supervisor(
            plan, self.stage, evidence, self._trust, proof, self._owner.warn
        )
        self._tasks.start_soon(self.supervisor.run)
        return self.supervisor

    @property
    def _is_shared(self) -> bool:
        return len(self._asked) > 1
