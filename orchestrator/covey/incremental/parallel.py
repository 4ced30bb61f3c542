"""Hard calls: each is a run in one session, whose event loop has a thread of its own."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
import logging
import queue
import threading
from concurrent.futures import Future
from dataclasses import dataclass

import anyio
import anyio.to_thread

from covey_adapters.protocol.clauses import Ints
from covey_adapters.protocol.formula import Formula

from ..concurrency import watched
from ..events import Observer
from ..hosts.opening import open_host
from ..inputs import Assuming
from ..runtime.run import Allocation, Conclusion
from ..runtime.session import Session, open_session
from ..settings import Settings
from ..solving import solving


class _Signal:
    """An event that the caller's thread sets, and the event loop waits for."""

    def __init__(self) -> None:
        self._future: Future[None] = Future()

    @property
    def is_set(self) -> bool:
        return self._future.done()

    def set(self) -> None:
        if not self.is_set:
            self._future.set_result(None)

    async def wait(self) -> None:
        loop, heard = asyncio.get_running_loop(), anyio.Event()

        def wake(_: object) -> None:
            with contextlib.suppress(RuntimeError):  # The loop may have closed meanwhile.
                loop.call_soon_threadsafe(heard.set)

        self._future.add_done_callback(wake)
        await heard.wait()


@dataclass(frozen=True, eq=False)
class Call:
    flat: Ints
    variables: int
    assumptions: Ints
    conflicts: int | None
    decisions: int | None
    # Until this is set, one CPU is left to the warm worker.
    cpu_free: _Signal = dataclasses.field(default_factory=_Signal)
    stop: _Signal = dataclasses.field(default_factory=_Signal)
    outcome: Future[Conclusion] = dataclasses.field(default_factory=Future)


class _Logger(Observer):
    def warn(self, text: str) -> None:
        logging.getLogger("covey").warning(text)


class ParallelBackend:
    def __init__(self, settings: Settings) -> None:
        self.liars: set[str] = set()
        self._settings = dataclasses.replace(settings, time_limit=None)
        self._calls: queue.SimpleQueue[Call | None] = queue.SimpleQueue()
        self._newest: Call | None = None  # Only the caller's thread uses this one,
        self._current: Call | None = None  # and only the event loop's thread this one.
        self._thread = threading.Thread(target=self._work, name="covey", daemon=True)
        self._thread.start()

    def take(self, call: Call | None) -> None:
        """The call before it is stopped. None ends the thread."""
        if self._newest:
            self._newest.stop.set()
        self._newest = call
        self._calls.put(call)

    def close(self) -> None:
        self.take(None)
        # The garbage collector may drop the Solver on any thread, also on the backend's own.
        if self._thread is not threading.current_thread():
            self._thread.join()

    def _work(self) -> None:
        """After a failure, the next call gets a new host and a new session."""
        while call := self._calls.get():
            self._current = call
            try:
                return anyio.run(self._serve)
            except Exception as error:
                if not self._current or self._current.outcome.done():
                    raise
                self._current.outcome.set_exception(error)

    async def _serve(self) -> None:
        async with open_host(self._settings) as host, open_session(host, self.liars) as session:
            while call := self._current:
                if not call.stop.is_set:
                    await self._answer(session, call)
                self._current = await anyio.to_thread.run_sync(self._calls.get)

    async def _answer(self, session: Session, call: Call) -> None:
        source = Assuming(Formula.build(call.flat.copy(), call.variables), call.assumptions)
        settings = dataclasses.replace(
            self._settings, conflict_limit=call.conflicts, decision_limit=call.decisions
        )
        allocation = Allocation(first_cpu_free=call.cpu_free.wait)
        async with watched(None, call.stop.wait):
            async with solving(session, source, settings, _Logger(), allocation) as conclusion:
                pass  # Arms learn when the block ends, and the caller may leave soon after.
            call.outcome.set_result(conclusion)
