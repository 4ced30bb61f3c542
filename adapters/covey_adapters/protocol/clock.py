"""The clock of slices: the CPU time of the worker's own work, and the session's interruptions.

By CPU time, a worker that shares its core with others behaves like one on a slower core.
"""

import time

import numpy as np

from ..formula.clauses import Ints

_lent = 0.0
# The session counts its interruptions in memory that it shares with its workers. The present slice
# is over once that count has passed the one in its request.
interruptions: Ints = np.zeros(1, np.int32)
requested_at = 0


def now() -> float:
    return time.thread_time() + _lent


def lend(seconds: float) -> None:
    """The worker has left its core to a child process for so long."""
    global _lent
    _lent += seconds


def interrupted() -> bool:
    return bool(interruptions[0] > requested_at)
