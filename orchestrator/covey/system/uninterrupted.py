"""Runs work that Ctrl-C must not cut in two."""

from __future__ import annotations

import _thread
from collections.abc import Callable
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def uninterrupted(work: Callable[[], _Result]) -> _Result:
    """Call `work` in another thread, where no signal handler raises.

    If the caller is interrupted, the work still runs to its end.
    """
    result: list[Any] = []
    errors: list[BaseException] = []
    done = _thread.allocate_lock()

    def run() -> None:
        try:
            result.append(work())
        except BaseException as error:
            errors.append(error)
        finally:
            done.release()

    done.acquire()
    # The module `threading` takes locks to start a thread, which an interruption could leave held.
    _thread.start_new_thread(run, ())
    done.acquire()
    if errors:
        raise errors[0]
    value: _Result = result[0]
    return value
