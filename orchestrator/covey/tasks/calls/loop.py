"""Hard calls. Each is a run in its Solver's session.

The Solvers of a process share one host and one event loop, which has a thread of its own. Their
runs take turns, and only the Solver that has had the last run keeps its workers.
"""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
import importlib
import logging
import math
import os
import queue
import threading
from functools import cache, partial
from typing import ClassVar

import anyio
import anyio.abc
import anyio.to_thread
import numpy as np

from covey_adapters.formula.formula import Formula

from ...config.settings import STRATEGIES, Settings
from ...events import Observer
from ...hosts.host import Host
from ...hosts.opening import open_host
from ...io.inputs import Assuming
from ...scheduling.strategy import named
from ...session.session import Session
from ...system.concurrency import task_group, watched
from ...ui.python import OnProgress, observing
from ..decide import Allocation
from ..solving import solving
from .call import Call, Flag


async def _wait_for(flag: Flag) -> None:
    loop, heard = asyncio.get_running_loop(), anyio.Event()

    def wake() -> None:
        with contextlib.suppress(RuntimeError):  # The loop may have closed meanwhile.
            loop.call_soon_threadsafe(heard.set)

    flag.listeners.append(wake)
    if not flag.is_set:
        await heard.wait()


@cache
def _import_all() -> None:
    """Import now what the loop's thread would import later, when forks are no longer held off.

    A child that is forked during an import waits for that module for ever.
    """
    anyio.run(anyio.to_thread.run_sync, os.getpid)  # anyio loads its backend on first use.
    for strategy in STRATEGIES:
        named(strategy)
    importlib.import_module("...scheduling.learning.draw", __package__)
    np.isin(np.unique([0]), [0])  # numpy loads the modules for these on first use.


class _Logger(Observer):
    def warn(self, text: str) -> None:
        logging.getLogger("covey").warning(text)


class ParallelBackend:
    """One Solver's share of the event loop."""

    def __init__(self, settings: Settings, progress: OnProgress) -> None:
        _import_all()
        self.progress = progress
        self.settings = dataclasses.replace(settings, time_limit=None)
        self.liars: set[str] = set()
        self.without_workers = threading.Event()
        self.without_workers.set()
        self._newest: Call | None = None
        self._loop = _SharedLoop.joined_by(self)

    def take(self, call: Call | None) -> None:
        """The call before it is stopped. None ends the Solver's session."""
        if self._newest:
            self._newest.stop.set()
        self._newest = call
        self._loop.put(self, call)

    def close(self) -> None:
        self.take(None)
        self._loop.left_by(self)


class _SharedLoop:
    _lock = threading.RLock()  # The garbage collector may close a Solver while this is held.
    _running: ClassVar[dict[object, _SharedLoop]] = {}  # by the kind of host

    def __init__(self, settings: Settings, key: object) -> None:
        self._settings, self._key = settings, key
        self._members: set[ParallelBackend] = set()
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        # Only the loop's thread uses these two.
        self._job: _Job | None = None
        self._sessions: dict[ParallelBackend, Session] = {}
        self._thread = threading.Thread(target=self._work, name="covey", daemon=True)
        self._thread.start()

    @classmethod
    def joined_by(cls, backend: ParallelBackend) -> _SharedLoop:
        key = backend.settings.cluster, backend.settings.pin
        with cls._lock:
            loop = cls._running.get(key) or cls(backend.settings, key)
            loop._members.add(backend)
            cls._running[key] = loop
        return loop

    @classmethod
    def after_fork(cls) -> None:
        cls._lock, cls._running = threading.RLock(), {}

    def put(self, backend: ParallelBackend, call: Call | None) -> None:
        self._jobs.put((backend, call))

    def left_by(self, backend: ParallelBackend) -> None:
        """Waits until the backend's workers are gone. The last to leave ends the thread too."""
        with self._lock:
            self._members.discard(backend)
            if last := not self._members:
                self._running.pop(self._key, None)
                self._jobs.put(None)
        # The garbage collector may drop a Solver on any thread, also on the loop's own.
        if self._thread is threading.current_thread():
            return
        if last:
            self._thread.join()
        else:
            backend.without_workers.wait()

    def _work(self) -> None:
        """After a failure, the next call gets a new host and a new session."""
        while job := self._jobs.get():
            self._job, (_, call) = job, job
            try:
                if call:
                    return anyio.run(self._serve)
            except Exception as error:
                call = self._job[1] if self._job else None
                if not call or call.ended.is_set:
                    raise
                call.end(error)

    async def _serve(self) -> None:
        async with open_host(self._settings) as host, task_group() as tasks:
            try:
                while self._job:
                    backend, call = self._job
                    if not call:
                        await self._end_session(backend)
                    elif not call.stop.is_set:
                        await self._answer(await self._turn_to(backend, host, tasks), backend, call)
                    self._job = await anyio.to_thread.run_sync(self._jobs.get)
            finally:
                for backend in list(self._sessions):
                    await self._end_session(backend)

    async def _turn_to(
        self, backend: ParallelBackend, host: Host, tasks: anyio.abc.TaskGroup
    ) -> Session:
        for other, session in self._sessions.items():
            if other is not backend:
                await session.stop_workers()
                other.without_workers.set()
        if backend not in self._sessions:
            self._sessions[backend] = Session(host, backend.liars, tasks)
        backend.without_workers.clear()
        return self._sessions[backend]

    async def _end_session(self, backend: ParallelBackend) -> None:
        try:
            if session := self._sessions.pop(backend, None):
                await session.close()
        finally:
            backend.without_workers.set()

    async def _answer(self, session: Session, backend: ParallelBackend, call: Call) -> None:
        call.begun.set()
        formula = Formula.build(np.frombuffer(call.flat, np.int32), call.variables)
        source = Assuming(formula, np.array(call.assumptions, np.int32))
        settings = dataclasses.replace(
            backend.settings,
            conflict_limit=_finite(call.limits.conflicts),
            decision_limit=_finite(call.limits.decisions),
        )
        allocation = Allocation(first_cpu_free=partial(_wait_for, call.cpu_free))
        async with watched(None, partial(_wait_for, call.stop)):
            with observing(backend.progress, "", _Logger()) as observer:
                async with solving(session, source, settings, observer, allocation) as conclusion:
                    pass  # Arms learn when the block ends, and the caller may leave soon after.
            call.end(conclusion)


_Job = tuple[ParallelBackend, Call | None]


def _finite(limit: float) -> int | None:
    return int(limit) if limit < math.inf else None


os.register_at_fork(after_in_child=_SharedLoop.after_fork)
