"""The messages between a Solver and its warm worker. An exchange must cost only microseconds.

Literals travel as the bytes of an int32 array. Each request gets one reply. This module and the
warm worker load no numpy, which would triple the time to the first answer.
"""

from __future__ import annotations

import os
import select
import socket
import time
from typing import Any, NamedTuple

from . import wire

COUNTERS = ("restarts", "conflicts", "decisions", "propagations")
PROPAGATE, LOAD = 0, -1
# `ready` polls for this long before it sleeps, since waking a CPU that has gone idle takes longer
# than solving an easy call.
_SPIN_SECONDS = 0.001


class Request(NamedTuple):
    clauses: bytes  # the clauses that the worker has not had yet, each ended by 0
    phases: bytes
    assumptions: bytes
    conflicts: int  # the search's budget, or PROPAGATE, or LOAD to only take the clauses


class Reply(NamedTuple):
    satisfiable: bool | None
    literals: bytes  # the model, the core, or what was propagated
    counts: tuple[int, ...]  # the total of each of COUNTERS since the worker started


class Channel:
    """One end of the socket. Its calls raise EOFError or OSError once the other side has gone."""

    def __init__(self, connection: socket.socket) -> None:
        self._socket, self._poll = connection, select.poll()
        connection.setblocking(True)
        self._poll.register(connection, select.POLLIN)

    def send(self, message: Request | Reply) -> None:
        self._socket.sendall(wire.frame(tuple(message)), getattr(socket, "MSG_NOSIGNAL", 0))

    def ready(self, seconds: float | None) -> bool:
        """Wait up to `seconds`, or for ever if None, and say whether there is anything to read."""
        poll, until = self._poll.poll, time.perf_counter() + _SPIN_SECONDS
        while not poll(0):
            if time.perf_counter() > until:
                milliseconds = None if seconds is None else seconds * 1000
                return bool(poll(milliseconds))
            os.sched_yield()
        return True

    def receive(self) -> Any:
        (size,) = wire.HEADER.unpack(self._read(wire.HEADER.size))
        return wire.unframe(self._read(size))

    def close(self) -> None:
        self._socket.close()

    def _read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := self._socket.recv(size - len(data), socket.MSG_WAITALL)):
                raise EOFError
            data += more
        return data
