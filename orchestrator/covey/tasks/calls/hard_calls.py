"""The task behind a Solver: each hard call adds the new clauses to one session, and asks it."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
import functools
import logging
import math
import time
from array import array
from collections import deque
from collections.abc import Callable

import anyio
import anyio.abc
import numpy as np

from covey_adapters.cadical.solver import Lemmas
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status

from ...config.settings import Settings
from ...events import Observer, Resources
from ...evidence.query import Answer, Query, Question
from ...hosts.host import Host
from ...report import Reason
from ...resident.formula import Literals
from ...resident.solver import ENGINE
from ...scheduling.learning.draw import ArmDraw, drawing_arms
from ...scheduling.plan import Plan, make_plan
from ...session.session import Owner, Session
from ...session.views import SearchView
from ...system.concurrency import task_group
from .call import SHARING_SECONDS, Batch, Call, CallResult, Flag, Observing

_TICK = 0.1
# The resident solver gets at most this many literals in one exchange.
_RESIDENT_LITERALS = 30_000


class _Logger(Observer):
    def warn(self, text: str) -> None:
        logging.getLogger("covey").warning(text)


class HardCalls(Owner):
    def __init__(self, settings: Settings, observing: Observing, first: Formula | None) -> None:
        super().__init__(settings)
        self.clauses = deque[Literals]()  # The caller's thread appends what the session lacks.
        self.session: Session | None = None
        self._observing, self._first = observing, first
        self._observer: Observer = _Logger()
        self._draw: ArmDraw | None = None
        self._unanswered: Query | None = None

    async def plan(self, session: Session, question: Question) -> Plan:
        allot = self._draw.allot if self._draw else None
        plan = make_plan(self.settings, session.log.formula, question, session.host, None, allot)
        for warning in plan.warnings:
            self.warn(warning)
        return plan

    def warn(self, text: str) -> None:
        self._observer.warn(text)

    async def answer(self, call: Call, host: Host, tasks: anyio.abc.TaskGroup) -> None:
        if not (session := self.session):
            first = self._first or Formula.build(np.frombuffer(self.clauses.popleft(), np.int32))
            self._first = None
            self.session = session = Session(host, first, self, tasks)
        while self.clauses:
            await session.add(np.frombuffer(self.clauses.popleft(), np.int32))
        query = self._query_for(session, call)
        with self._observing(_Logger()) as self._observer:
            async with drawing_arms(self.settings) as self._draw, task_group() as helpers:
                helpers.start_soon(self._attend, session, query)
                if self.settings.share and not self.settings.deterministic:
                    helpers.start_soon(self._share, session, call)
                helpers.start_soon(_when, call.stop, functools.partial(session.cancel, query))
                helpers.start_soon(_when, call.cpu_free, lambda: session.release_cpu(query))
                answer = await session.ask(query)
                helpers.cancel_scope.cancel()
                if self._draw:
                    self._draw.winner = answer.winner
        await session.rest()
        self._unanswered = query if answer.status is Status.UNKNOWN else None
        call.conflicts, call.decisions = query.spent.conflicts, query.spent.decisions
        call.end(_result(answer, dataclasses.replace(session.log.formula, declared=call.variables)))

    async def close(self) -> None:
        """A later call gets a new session, on the same clauses."""
        if session := self.session:
            self.session = self._unanswered = None
            formula = session.log.formula
            self.clauses.appendleft(array("i", formula.named(formula.clauses.flat).tobytes()))
            await session.close()

    def _query_for(self, session: Session, call: Call) -> Query:
        """A call that repeats an unanswered one goes on with its query."""
        question = Question(session.log.numbered(np.array(call.assumptions, np.int32)))
        last = self._unanswered
        query = last if last and last.question == question else Query(question)
        query.warm_seconds = call.warm_seconds
        limits = call.limits.conflicts, call.limits.decisions
        query.limit(*(int(limit) if limit < math.inf else None for limit in limits))
        query.spares_a_cpu = not (call.cpu_free.is_set or self.settings.deterministic)
        return query

    async def _share(self, session: Session, call: Call) -> None:
        """Carries lemmas between the resident solver and the pool, until that solver has left."""
        while not call.cpu_free.is_set:
            own = []
            while call.outgoing:
                (flat, glues), liars = call.outgoing.popleft()
                if liars == len(self.liars) and ENGINE not in self.liars:
                    numbered = session.log.known(np.frombuffer(flat, np.int32))
                    own.append(Clauses(numbered, np.frombuffer(glues, np.int32)))
            news = session.exchange(self, ENGINE, Clauses.join(own), _RESIDENT_LITERALS)
            if len(news):
                arrays = session.log.formula.named(news.flat), news.glue
                lemmas = Lemmas(*(array("i", each.astype(np.int32).tobytes()) for each in arrays))
                call.incoming.append(Batch(lemmas, len(self.liars)))
            await anyio.sleep(SHARING_SECONDS)

    async def _attend(self, session: Session, query: Query) -> None:
        observer, view, started = self._observer, SearchView(session, query), time.perf_counter()
        shown = 0.0
        while observer.interval and not observer.interrupted():
            await anyio.sleep(_TICK)
            view.note_pace(now := time.perf_counter() - started)
            if view.has_begun and now - shown >= observer.interval:
                observer.progress(view.snapshot(shown := now, Resources()))
        if observer.interrupted():
            session.cancel(query)


def _result(answer: Answer, formula: Formula) -> CallResult:
    engine = answer.winner["engine"] if answer.winner else ""
    if answer.model is not None:
        blocks = (block.tobytes() for block in formula.literals(answer.model))
        return CallResult(True, array("i", b"".join(blocks)), engine=engine)
    if answer.status is Status.UNSAT:
        core = formula.named(np.array(answer.core, np.int32))
        return CallResult(False, array("i", core), engine=engine)
    return CallResult(None, array("i"), answer.reason or Reason.INTERRUPTED)


async def _when(flag: Flag, then: Callable[[], None]) -> None:
    """Call `then` in the event loop, once another thread has set the flag."""
    loop, heard = asyncio.get_running_loop(), anyio.Event()

    def wake() -> None:
        with contextlib.suppress(RuntimeError):  # The loop may have closed meanwhile.
            loop.call_soon_threadsafe(heard.set)

    flag.listeners.append(wake)
    if not flag.is_set:
        await heard.wait()
    then()
