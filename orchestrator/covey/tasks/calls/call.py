"""A hard call, as the caller's thread and the event loop's thread both see it.

Nothing here takes a lock, since Ctrl-C in the caller's thread could leave one held.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple

from covey_adapters.cadical.solver import Lemmas

from ...events import Observer
from ...report import Reason
from ...resident.formula import Literals
from ...resident.limits import Limits

# This function opens the observer of one hard call. It is given the observer that hears the call's
# warnings unless they are shown.
Observing = Callable[[Observer], AbstractContextManager[Observer]]


# The resident solver and the workers exchange lemmas so often.
SHARING_SECONDS = 0.05
# If more batches than this wait for a thread that is busy, the oldest are dropped.
_BATCHES = 64


class Batch(NamedTuple):
    lemmas: Lemmas
    # So many engines had been caught. If another has since, the batch is void.
    liars: int


class Flag:
    """One thread sets it, and another reads it or listens. A listener may be called twice."""

    def __init__(self) -> None:
        self.is_set = False
        self.listeners: list[Callable[[], None]] = []

    def set(self) -> None:
        self.is_set = True
        for listener in self.listeners:
            listener()
        self.listeners = []


class CallResult(NamedTuple):
    satisfiable: bool | None
    # The literals are the model or the core.
    literals: Literals
    # The reason says why there is no answer.
    reason: Reason | None = None
    # This engine of a worker has found the answer.
    engine: str = ""


class Call:
    def __init__(
        self, variables: int, assumptions: Literals, limits: Limits, warm_seconds: float
    ) -> None:
        self.warm_seconds = warm_seconds  # This has the meaning of `Query.warm_seconds`.
        # These are the resident solver's lemmas for the workers, and theirs for it.
        self.outgoing, self.incoming = deque[Batch](maxlen=_BATCHES), deque[Batch](maxlen=_BATCHES)
        self.variables, self.assumptions, self.limits = variables, assumptions, limits
        self.conflicts = self.decisions = 0  # Once the call has ended, these count for all workers.
        self.cpu_free = Flag()  # Until this is set, one CPU is left to the resident solver.
        self.begun, self.stop, self.ended = Flag(), Flag(), Flag()
        self._outcome: CallResult | Exception | None = None

    def end(self, outcome: CallResult | Exception) -> None:
        self._outcome = outcome
        self.ended.set()

    def result(self) -> CallResult:
        if isinstance(self._outcome, Exception):
            raise self._outcome
        assert self._outcome
        return self._outcome
