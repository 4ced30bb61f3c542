"""Cuts a call that cannot be paused, such as one into HiGHS or numpy, into short steps.

The call runs in a child process, which is stopped between steps. So it takes no more of the
worker's time than the method is given, and it can be abandoned at any moment.
"""

from __future__ import annotations

import os
import pickle
import select
import signal
from collections.abc import Callable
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
    ours, theirs = os.pipe()
    pid = os.fork()
    if pid == 0:
        _serve(theirs, lambda: function(*arguments))
    os.close(theirs)
    try:
        with open(ours, "rb") as pipe:
            while not select.select([pipe], [], [], _STEP_SECONDS)[0]:
                os.kill(pid, signal.SIGSTOP)
                clock.lend(_STEP_SECONDS)
                yield 0
                os.kill(pid, signal.SIGCONT)
            result: _Result = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        raise EngineFailure(f"{function.__name__} has crashed or run out of memory") from None
    finally:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
    return result


def _serve(fd: int, call: Callable[[], object]) -> NoReturn:
    try:
        # The worker's pipes must close when the worker dies, or nobody would notice its death.
        os.closerange(3, fd)
        os.closerange(fd + 1, os.sysconf("SC_OPEN_MAX"))
        with open(fd, "wb") as pipe:
            pipe.write(pickle.dumps(call(), pickle.HIGHEST_PROTOCOL))
    finally:
        os._exit(0)
