"""A worker process: take a request, answer it, wait for the next."""

from __future__ import annotations

import contextlib
import os
import traceback
from typing import BinaryIO

from ..engines.engine import EngineFailure
from ..formula.clauses import Clauses
from ..formula.derived import NO_VARIABLES
from ..protocol import clock, staging, wire
from ..protocol.messages import Claims, CubeRequest, Failed, Load, Reply, Request
from ..protocol.numbering import ExtensionRange
from .driver import Driver
from .loaded import WorkerContext
from .processes import release_freed_memory

_RELEASE_SECONDS = 1.0


class Worker:
    """Holds solvers by name. Which to start and to close is the orchestrator's decision."""

    def __init__(self, load: Load) -> None:
        self._context = WorkerContext(
            load,
            Clauses.of(),
            NO_VARIABLES,
            extensions=ExtensionRange(load.proof) if load.proof else None,
            constraints=staging.load_constraints(load.folder),
        )
        self._solvers: dict[str, Driver] = {}
        clock.interruptions = staging.load(load.folder, staging.INTERRUPTIONS)

    def answer(self, request: Request) -> Reply:
        if request.position != self._context.position:
            self._context = self._context.read_to(request.position)
        context = self._context
        if isinstance(request, CubeRequest):
            from ..cubing.splitting import choose_cubes  # Most runs never need this import.

            return choose_cubes(context.clauses, context.variables, request, context.load)
        clock.requested_at, started = request.interruptions, clock.now()
        warm = self._solvers[request.solver].warm_start(request.formula) if request.warm else None
        # The orchestrator may have given a solver up before it has sent the launch.
        closed = (self._solvers.pop(name, None) for name in request.close)
        closing = tuple(solver.close() if solver else Claims() for solver in closed)
        if request.launch:
            self._solvers[request.solver] = Driver(context, request.launch, request, warm)
        solver = self._solvers[request.solver]
        solver.read_on(context)
        loading_seconds = 0.0 if context.load.deterministic else clock.now() - started
        result = solver.run(request)
        result.closing, result.statistics.loading_seconds = closing, loading_seconds
        return result


def _answer_or_fail(worker: Worker, request: Request) -> Reply:
    try:
        return worker.answer(request)
    except EngineFailure as error:
        return Failed(str(error), error.fault)
    except MemoryError:
        raise  # `serve` has a reply ready that needs no memory.
    except OSError as error:
        return Failed(str(error))
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return Failed(f"{error!r} in {os.path.basename(place.filename)}:{place.lineno}")


def serve(requests: BinaryIO, replies: BinaryIO) -> None:
    """Runs until the requests end. After a Failed reply the orchestrator stops the worker."""
    # This reply is framed now, since there may be no memory for it when it is needed.
    out_of_memory = wire.frame(Failed("out of memory"))
    with contextlib.suppress(EOFError, BrokenPipeError):
        try:
            worker = Worker(wire.receive(requests))
            released = clock.now()
            while True:
                replies.write(wire.frame(_answer_or_fail(worker, wire.receive(requests))))
                replies.flush()
                if clock.now() - released > _RELEASE_SECONDS:
                    release_freed_memory()
                    released = clock.now()
        except MemoryError:
            replies.write(out_of_memory)
            replies.flush()
