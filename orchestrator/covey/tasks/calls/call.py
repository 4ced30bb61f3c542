"""A hard call, as the caller's thread and the event loop's thread both see it.

Nothing here takes a lock, since Ctrl-C in the caller's thread could leave one held.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ...resident.formula import Literals
from ...resident.limits import Limits

if TYPE_CHECKING:
    from ..decide import Conclusion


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


class Call:
    def __init__(self, flat: Literals, variables: int, assumptions: Literals, limits: Limits):
        """`flat` is a copy, which the run may change."""
        self.flat, self.variables = flat, variables
        self.assumptions, self.limits = assumptions, limits
        self.cpu_free = Flag()  # Until this is set, one CPU is left to the resident solver.
        self.begun, self.stop, self.ended = Flag(), Flag(), Flag()
        self._outcome: Conclusion | Exception | None = None

    def end(self, outcome: Conclusion | Exception) -> None:
        self._outcome = outcome
        self.ended.set()

    def result(self) -> Conclusion:
        if isinstance(self._outcome, Exception):
            raise self._outcome
        assert self._outcome
        return self._outcome
