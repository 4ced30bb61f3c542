"""Races the formula with its symmetries broken beside the original.

The more the symmetry breaking is worth, the more of the workers' time it gets. It can make a model
harder to find, so the original always keeps a part.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from covey_adapters.protocol.messages import SliceResult, SymmetryBreaking, Traits

from ..strategy import MAIN, SideRequest, StrategyContext, SymmetryBrokenSlice
from .side_task import SideTask

_SLOT = "symmetry-broken"
LEADER = SideRequest(_SLOT, "kissat@default", fallback="cadical")
FOLLOWER = SideRequest(_SLOT, "kissat@vsids", fallback="cadical")
# With less than the least fraction of the time, the race would not make up for its late start.
_LEAST_FRACTION, _MOST_FRACTION = 0.6, 0.75


class SymmetryBrokenSearch(SideTask):
    def __init__(self, context: StrategyContext) -> None:
        super().__init__(context)
        self._workers: set[int] = set()
        self._breaking: SymmetryBreaking | None = None
        self._fraction = 0.0
        # Seconds that each worker has raced beyond its part.
        self._ahead: defaultdict[int, float] = defaultdict(float)

    def joined(self, worker: int, solvers: Mapping[str, Traits]) -> None:
        if _SLOT in solvers:
            self._workers.add(worker)

    def lost(self, worker: int) -> None:
        self._workers.discard(worker)

    def searched(self, worker: int, solver: str, result: SliceResult) -> None:
        if found := result.symmetry_breaking:
            fraction = min(_MOST_FRACTION, 1 - 0.5**found.worth)
            if fraction >= _LEAST_FRACTION:
                self._breaking, self._fraction = found, fraction
        elif solver in (MAIN, _SLOT):
            seconds = result.statistics.seconds
            raced = seconds if solver == _SLOT else 0.0
            self._ahead[worker] += raced - seconds * self.part(worker)

    def due(self, worker: int) -> SymmetryBrokenSlice | None:
        if self._breaking and self.part(worker) and self._ahead[worker] <= 0:
            return SymmetryBrokenSlice(_SLOT, self._breaking)
        return None

    def part(self, worker: int) -> float:
        """The part of its time that the worker gives to the race. The last workers give all of
        theirs, so that the first can stay undisturbed."""
        if not self._fraction or worker not in self._workers:
            return 0.0
        later = sum(other > worker for other in self._workers)
        return min(1.0, max(0.0, self._fraction * len(self._workers) - later))
