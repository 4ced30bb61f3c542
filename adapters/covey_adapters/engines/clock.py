"""The clock of slices: the CPU time of the worker's own work.

By it, a worker that shares its core with others behaves like one on a slower core.
"""

import time

_lent = 0.0


def now() -> float:
    return time.thread_time() + _lent


def lend(seconds: float) -> None:
    """The worker has left its core to a child process for so long."""
    global _lent
    _lent += seconds
