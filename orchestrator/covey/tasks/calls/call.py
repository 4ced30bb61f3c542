"""A hard call, as the caller's thread and the event loop's thread both see it.

Nothing here takes a lock, since Ctrl-C in the caller's thread could leave one held.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple

from ...events import Observer
from ...report import Reason
from ...resident.formula import Literals
from ...resident.limits import Limits

# Opens the observer of one hard call, given the one that hears its warnings unless they are shown.
Observing = Callable[[Observer], AbstractContextManager[Observer]]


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
    literals: Literals  # the model or the core
    reason: Reason | None = None  # why there is no answer


class Call:
    def __init__(self, variables: int, assumptions: Literals, limits: Limits) -> None:
        self.variables, self.assumptions, self.limits = variables, assumptions, limits
        self.conflicts = self.decisions = 0  # of all workers, once the call has ended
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
