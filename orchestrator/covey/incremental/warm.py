"""The Solver's side of its warm worker. A worker that dies is replaced, and gets every clause."""

from __future__ import annotations

import subprocess

from covey_adapters.protocol.errors import CoveyError
from covey_adapters.protocol.quick import COUNTERS, LOAD, Channel, Reply, Request
from covey_adapters.protocol.wire import packed

from ..files import explained
from ..hosts.bootstrap import start_program

_MOST_ENTRIES = 1 << 20  # in one request, since sending cannot be interrupted
_RESTARTS = 3  # in a row, without a reply between them


class Warm:
    def __init__(self, seed: int) -> None:
        self.counts = [0] * len(COUNTERS)  # of all its lives
        self.busy = self.heard = False
        self._seed = seed
        self._phases: dict[int, int] = {}
        self._deaths = 0
        self._sent, self._lemmas, self._phases_sent = 0, b"", False
        self._torn = False  # an exception, such as Ctrl-C, has cut a message short
        self._start()

    @property
    def phases(self) -> list[int]:
        return list(self._phases.values())

    def set_phases(self, literals: list[int]) -> None:
        self._phases.update({abs(literal): literal for literal in literals})
        self._phases_sent = False

    def learn(self, lemmas: bytes) -> None:
        """Clauses that follow from the formula. They last as long as this process does."""
        self._lemmas += lemmas

    def ask(self, flat: memoryview, assumptions: bytes, conflicts: int) -> None:
        """`flat` is the whole formula. While the worker has much of it to load, it answers None."""
        if self._torn:
            self.restart()
        phases = b"" if self._phases_sent else packed(self._phases.values())
        end = min(len(flat), self._sent + _MOST_ENTRIES)
        while end < len(flat) and flat[end - 1]:
            end += 1
        clauses = flat[self._sent : end].tobytes() + self._lemmas
        request = Request(clauses, phases, assumptions, conflicts if end == len(flat) else LOAD)
        self._torn = self.busy = True
        try:
            self._channel.send(request)
        except OSError:
            self._bury()
            return
        self._sent, self._lemmas, self._phases_sent, self._torn = end, b"", True, False

    def hear(self, seconds: float) -> Reply | None:
        """None if there is no reply yet, or if the worker has died and is no longer busy."""
        if self._torn:
            self.restart()
            return None
        if not self._channel.ready(seconds):
            return None
        self._torn = True
        try:
            reply = Reply(*self._channel.receive())
        except (EOFError, OSError):
            self._bury()
            return None
        self.counts = [*map(int.__add__, self._earlier, reply.counts)]
        self._deaths, self.heard, self.busy, self._torn = 0, True, False, False
        return reply

    def restart(self) -> None:
        self.close()
        self._start()
        self._sent, self._lemmas, self._phases_sent = 0, b"", False
        self.busy = self._torn = False

    def close(self) -> None:
        # In a forked child `poll` finds no such child, so the parent's worker is not killed.
        self._torn = True
        self._process.kill()
        self._process.wait()
        self._channel.close()

    def _start(self) -> None:
        self._process: subprocess.Popen[bytes]
        with explained("start a worker"):
            self._process, connection = start_program("warm", str(self._seed))
        self._channel, self._earlier = Channel(connection), self.counts

    def _bury(self) -> None:
        self._deaths += 1
        self.restart()
        if self._deaths > _RESTARTS:
            self._deaths = 0
            raise CoveyError(f"the warm worker has died {_RESTARTS + 1} times in a row")
