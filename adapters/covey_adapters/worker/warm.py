"""The warm worker: one CaDiCaL that takes clauses and answers calls for as long as a Solver lives.

It searches one slice for each request, and ends with its socket, which is standard input.
"""

from __future__ import annotations

import contextlib
import os
import socket
import sys
from array import array
from typing import Any

from pysat.solvers import Cadical195, Minisat22

from ..protocol.quick import COUNTERS, LOAD, PROPAGATE, Channel, Reply, Request
from ..protocol.wire import packed
from . import processes


def _literals(data: bytes) -> list[int]:
    return memoryview(data).cast("i").tolist()


def _load(solver: Any, data: bytes) -> None:
    flat, start, add_clause = array("i", data), 0, solver.add_clause
    while start < len(flat):
        end = flat.index(0, start)
        add_clause(flat[start:end])
        start = end + 1


class _Warm:
    def __init__(self, seed: int) -> None:
        self._searcher = Cadical195()
        self._searcher.configure({"seed": seed})
        # CaDiCaL's `propagate` has been reported to find conflicts that are not there.
        self._propagator = Minisat22()
        self._unpropagated = bytearray()

    def answer(self, request: Request) -> Reply:
        searcher, assumptions = self._searcher, _literals(request.assumptions)
        if request.clauses:
            _load(searcher, request.clauses)
            self._unpropagated += request.clauses
        if request.phases:
            searcher.configure({"ilb": 0})  # it would begin from the last model
            searcher.set_phases(_literals(request.phases))
        if request.conflicts == LOAD:
            status, literals = None, None
        elif request.conflicts != PROPAGATE:
            searcher.conf_budget(request.conflicts)
            status = searcher.solve_limited(assumptions)
            literals = searcher.get_model() if status else searcher.get_core()
        else:
            _load(self._propagator, bytes(self._unpropagated))
            self._unpropagated.clear()
            status, literals = self._propagator.propagate(assumptions)
        counts = searcher.accum_stats()
        return Reply(status, packed(literals or ()), (*map(counts.get, COUNTERS),))


def main(seed: int) -> None:
    processes.set_name("covey-warm")
    channel, warm = Channel(socket.socket(fileno=0)), _Warm(seed)
    with contextlib.suppress(EOFError, ConnectionError):
        while channel.ready(None):
            channel.send(warm.answer(Request(*channel.receive())))
    os._exit(0)  # freeing a large solver takes seconds


if __name__ == "__main__":
    main(int(sys.argv[1]))
