"""The one event loop that the Solvers of a process share, on a thread of its own.

They share its host too. Their hard calls take turns, and only the Solver that has had the last one
keeps its workers. The caller's thread holds no lock of the loop's, which Ctrl-C could leave held.
"""

from __future__ import annotations

import importlib
import os
import queue
import threading
from functools import cache
from typing import ClassVar

import anyio
import anyio.to_thread
import numpy as np

from covey_adapters.formula.formula import Formula

from ...config.settings import STRATEGIES, Settings
from ...hosts.opening import open_host
from ...resident.formula import Literals
from ...scheduling.strategy import named
from ...system.concurrency import task_group
from .call import Call, Observing
from .hard_calls import HardCalls


@cache
def _import_all() -> None:
    """Import now what the loop's thread would import later, when forks are no longer held off.

    A child that is forked during an import waits for that module for ever.
    """
    anyio.run(anyio.to_thread.run_sync, os.getpid)  # anyio loads its backend on first use.
    for strategy in STRATEGIES:
        named(strategy)
    importlib.import_module("...scheduling.learning.store", __package__)
    np.isin(np.unique([0]), [0])  # numpy loads the modules for these on first use.


class Backend(HardCalls):
    """One Solver's share of the event loop."""

    def __init__(self, settings: Settings, observing: Observing, first: Formula | None) -> None:
        _import_all()
        super().__init__(settings, observing, first)
        # The job has been given this much of the Solver's formula.
        self.entries = len(first.clauses.flat) if first else 0
        self.without_workers = threading.Event()
        self.without_workers.set()
        self._newest: Call | None = None
        self._loop = _SharedLoop.joined_by(self)

    def take(self, call: Call, clauses: Literals) -> None:
        self.clauses.append(clauses)
        self.entries += len(clauses)
        self._put(call)

    def leave(self) -> None:
        self._put(None)
        self._loop.left_by(self)

    def _put(self, call: Call | None) -> None:
        """The call before it is stopped. None ends the Solver's session."""
        if self._newest:
            self._newest.stop.set()
        self._newest = call
        self._loop.put(self, call)


class _SharedLoop:
    # The garbage collector may close a Solver while this is held.
    _lock = threading.RLock()
    # Each kind of host has one loop.
    _running: ClassVar[dict[object, _SharedLoop]] = {}

    def __init__(self, settings: Settings, key: object) -> None:
        self._settings, self._key = settings, key
        self._members: set[Backend] = set()
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._job: _Job | None = None  # Only the loop's thread uses this.
        self._thread = threading.Thread(target=self._work, name="covey", daemon=True)
        self._thread.start()

    @classmethod
    def joined_by(cls, backend: Backend) -> _SharedLoop:
        key = backend.settings.cluster, backend.settings.pin
        with cls._lock:
            loop = cls._running.get(key) or cls(backend.settings, key)
            loop._members.add(backend)
            cls._running[key] = loop
        return loop

    @classmethod
    def after_fork(cls) -> None:
        cls._lock, cls._running = threading.RLock(), {}

    def put(self, backend: Backend, call: Call | None) -> None:
        self._jobs.put((backend, call))

    def left_by(self, backend: Backend) -> None:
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
        served: set[Backend] = set()
        async with open_host(self._settings) as host, task_group() as tasks:
            try:
                while self._job:
                    backend, call = self._job
                    if not call:
                        served.discard(backend)
                        await _end_session(backend)
                    elif not call.stop.is_set:
                        for other in served - {backend}:
                            if other.session:
                                await other.session.stop_workers()
                            other.without_workers.set()
                        served.add(backend)
                        backend.without_workers.clear()
                        call.begun.set()
                        await backend.answer(call, host, tasks)
                    self._job = await anyio.to_thread.run_sync(self._jobs.get)
            finally:
                for backend in served:
                    await _end_session(backend)


async def _end_session(backend: Backend) -> None:
    try:
        await backend.close()
    finally:
        backend.without_workers.set()


_Job = tuple[Backend, Call | None]
os.register_at_fork(after_in_child=_SharedLoop.after_fork)
