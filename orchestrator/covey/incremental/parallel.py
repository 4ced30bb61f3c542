"""Hard calls: each is an ordinary run, on a thread and a host that last as long as the Solver."""

from __future__ import annotations

import dataclasses
import logging
import queue
import threading
from dataclasses import dataclass, field

import anyio
import anyio.to_thread

from covey_adapters.protocol.clauses import Ints
from covey_adapters.protocol.formula import Formula

from ..answers.history import LemmaHistory
from ..events import Observer
from ..hosts.opening import open_host
from ..inputs import Assuming
from ..result import Result
from ..settings import Settings
from ..solving import solving
from .keeping import KeepingHost, keeping


@dataclass(eq=False)
class Call(Observer):
    flat: Ints
    variables: int
    assumptions: Ints
    conflicts: int | None
    decisions: int | None
    all_cpus: bool = False  # until then one is left to the warm worker
    stopped: bool = False
    troubled: bool = False
    outcome: Result | Exception | None = None
    done: threading.Event = field(default_factory=threading.Event)

    def interrupted(self) -> bool:
        return self.stopped

    def faulted(self) -> None:
        self.troubled = True

    def warn(self, text: str) -> None:
        logging.getLogger("covey").warning(text)


class ParallelBackend:
    def __init__(self, settings: Settings) -> None:
        self.history = LemmaHistory()
        self._settings = dataclasses.replace(settings, time_limit=None)
        self._calls: queue.SimpleQueue[Call | None] = queue.SimpleQueue()
        self._call: Call | None = None
        self._thread = threading.Thread(target=self._work, name="covey", daemon=True)
        self._thread.start()

    def take(self, call: Call) -> None:
        self._stop()
        self._call = call
        self._calls.put(call)

    def close(self) -> None:
        self._stop()
        self._calls.put(None)
        # The collector may drop the Solver on any thread.
        if self._thread is not threading.current_thread():
            self._thread.join()

    def _stop(self) -> None:
        if self._call:
            self._call.stopped = True

    def _work(self) -> None:
        """After a failure, the next call gets a new host."""
        while call := self._calls.get():
            self._current: Call | None = call
            try:
                return anyio.run(self._serve)
            except Exception as error:
                if not self._current:
                    raise
                self._current.outcome = error
                self._current.done.set()

    async def _serve(self) -> None:
        async with open_host(self._settings) as opened, keeping(opened) as host:
            while call := self._current:
                if not call.stopped:
                    await self._answer(host, call)
                self._current = await anyio.to_thread.run_sync(self._calls.get)

    async def _answer(self, host: KeepingHost, call: Call) -> None:
        host.occasion = call
        source = Assuming(Formula.build(call.flat.copy(), call.variables), call.assumptions)
        settings = dataclasses.replace(
            self._settings, conflict_limit=call.conflicts, decision_limit=call.decisions
        )
        async with solving(host, source, settings, call, None, self.history) as done:
            call.outcome = done
        call.done.set()
