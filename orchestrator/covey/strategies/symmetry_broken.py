"""Races a strengthened formula beside the original, with cpus in proportion to its worth.

Breaking symmetry can make a model harder to find, so the original always keeps a part.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from covey_adapters.protocol.messages import SliceResult, SymmetryBreaking, Traits

from .side_task import SideTask
from .strategy import MAIN, StrategyContext, SymmetryBrokenSlice

LEADER, FOLLOWER = "kissat@default", "kissat@vsids"
_LEAST_FRACTION, _MOST_FRACTION = 0.6, 0.75  # less would not make up for starting from nothing


class SymmetryBrokenSearch(SideTask):
    def __init__(self, context: StrategyContext) -> None:
        super().__init__(context)
        self._solvers: dict[int, str] = {}
        self._strengthening: SymmetryBreaking | None = None
        self._fraction = 0.0
        # Seconds that each worker has raced beyond its part.
        self._ahead: defaultdict[int, float] = defaultdict(float)

    def joined(self, worker: int, solvers: Mapping[str, Traits]) -> None:
        for name in (LEADER, FOLLOWER):
            if name in solvers and solvers[name].pauses:
                self._solvers[worker] = name

    def lost(self, worker: int) -> None:
        self._solvers.pop(worker, None)

    def searched(self, worker: int, solver: str, result: SliceResult) -> None:
        if found := result.symmetry_breaking:
            fraction = min(_MOST_FRACTION, 1 - 0.5**found.worth)
            if fraction >= _LEAST_FRACTION:
                self._strengthening, self._fraction = found, fraction
        elif solver in (MAIN, self._solvers.get(worker)):
            self._ahead[worker] += result.statistics.seconds * (
                (solver != MAIN) - self.part(worker)
            )

    def due(self, worker: int) -> SymmetryBrokenSlice | None:
        if self._strengthening and self.part(worker) and self._ahead[worker] <= 0:
            return SymmetryBrokenSlice(self._solvers[worker], self._strengthening)
        return None

    def part(self, worker: int) -> float:
        """Of its time. The last workers race all of theirs, so that the first stay as they are."""
        if not self._fraction or worker not in self._solvers:
            return 0.0
        later = sum(other > worker for other in self._solvers)
        return min(1.0, max(0.0, self._fraction * len(self._solvers) - later))
