"""Cuts a call that cannot be paused, such as one into HiGHS or numpy, into short steps.

The call runs in a child process, which is stopped between steps. So it takes no more of the
worker's time than the method is given, and it can be abandoned at any moment.
"""

from __future__ import annotations

import contextlib
import os
import signal
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import NoReturn, TypeVar, TypeVarTuple

from ..engines.engine import EngineFailure
from ..engines.stepping import Resumable
from ..protocol import clock

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")
# On a formula with fewer array entries than this, the call takes about as long as a fork would, so
# it is made directly.
SMALL = 100_000
_STEP_SECONDS = 0.01


def in_steps(
    entries: int, function: Callable[[*_Arguments], _Result], *arguments: *_Arguments
) -> Resumable[_Result]:
    """Call `function`, whose formula has `entries` array entries, and return its result.

    Each step reports no work. The number of steps depends on the real clock, and so must not
    influence a deterministic run.
    """
    if entries < SMALL:
        return function(*arguments)
    results: list[_Result] = []
    yield from in_child(lambda send: send(function(*arguments)), results.append)
    if not results:
        raise EngineFailure(f"{function.__name__} has crashed or run out of memory")
    return results[0]


def in_child(
    work: Callable[[Callable[[_Result], None]], None], hear: Callable[[_Result], None]
) -> Resumable[None]:
    """Do the `work` in a child process until that ends. Whatever it sends is given to `hear`."""
    ours, theirs = os.pipe()
    pid = os.fork()
    if pid == 0:
        _serve(theirs, work)
    os.close(theirs)
    try:
        with Connection(ours, writable=False) as pipe, contextlib.suppress(EOFError, OSError):
            while True:
                started = time.monotonic()
                while pipe.poll(max(0.0, started + _STEP_SECONDS - time.monotonic())):
                    hear(pipe.recv())
                os.kill(pid, signal.SIGSTOP)
                clock.lend(_STEP_SECONDS)
                yield 0
                os.kill(pid, signal.SIGCONT)
    finally:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


def _serve(fd: int, work: Callable[[Callable[[_Result], None]], None]) -> NoReturn:
    try:
        # The worker's pipes must close when the worker dies, or nobody would notice its death.
        os.closerange(3, fd)
        os.closerange(fd + 1, os.sysconf("SC_OPEN_MAX"))
        pipe = Connection(fd, readable=False)
        work(pipe.send)
    finally:
        os._exit(0)
