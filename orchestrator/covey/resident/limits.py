"""What ends a call that has found no answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from ..report import Reason


class Limits(NamedTuple):
    seconds: float = math.inf
    conflicts: float = math.inf
    propagations: float = math.inf
    decisions: float = math.inf

    @property
    def counted(self) -> bool:
        """Whether anything but time is limited."""
        return min(self.conflicts, self.propagations, self.decisions) < math.inf


class Allowance:
    """What one call's limits still allow the resident solver, which stops only by conflicts."""

    def __init__(self, limits: Limits, counts: Callable[[], dict[str, int]]) -> None:
        self.limits = limits
        self._counts, self._before = counts, counts()

    def used(self) -> dict[str, int]:
        return {name: count - self._before[name] for name, count in self._counts().items()}

    def spent(self) -> Reason | None:
        used = self.used()
        for unit in ("conflicts", "propagations", "decisions"):
            if used[unit] >= getattr(self.limits, unit):
                return Reason(f"{unit[:-1]} limit")
        return None

    def conflicts(self) -> float:
        """The conflicts for the next slice. The other units are converted at the rate seen so far,
        and then a slice has no more conflicts than all before it, in case that rate changes."""
        used = self.used()
        conflicts = self.limits.conflicts - used["conflicts"]
        for unit in ("propagations", "decisions"):
            if (left := getattr(self.limits, unit) - used[unit]) < math.inf:
                conflicts = min(conflicts, 1 + used["conflicts"] * min(1, left / (used[unit] + 1)))
        return conflicts
