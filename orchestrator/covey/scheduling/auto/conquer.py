"""The strategy for a question with cubes: the hybrid takes them as its paths, beside the scouts."""

from __future__ import annotations

import dataclasses
import itertools
from collections import Counter
from collections.abc import Mapping

from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import SliceResult

from ...config.settings import Settings
from ...report import TechniqueReport
from ..strategies.hybrid import Hybrid
from ..strategy import Command, Search, StrategyContext, WorkerRequest
from .scheduler import Scheduler
from .scouts import Scout

# While a worker's paths take less than so many seconds each, it gets more and more of them at once.
_EASY, _MOST_EASY = 0.005, 512


class Conquer(Hybrid):
    def __init__(self, context: StrategyContext) -> None:
        super().__init__(context)
        trunk, methods = context.formulas.trunk, context.scouting.methods
        self._scheduler, self._easy = Scheduler(), Counter[int]()
        self._scheduler.run([Scout(spec, setup, trunk, context.sizes) for spec, setup in methods])

    @classmethod
    def requests(cls, cpus: int, settings: Settings) -> list[WorkerRequest]:
        return [WorkerRequest(cls, "kissat")] * cpus

    def lost(self, worker: int) -> None:
        super().lost(worker)
        self._scheduler.lost(worker)
        self._easy[worker] = 0

    def searched(self, worker: int, result: SliceResult) -> None:
        if not isinstance(self._scheduler.heard(worker, result, len(self.workers)), Scout):
            super().searched(worker, result)
            fallen = len(result.refuted) + (result.status is Status.UNSAT)
            is_easy = result.statistics.seconds < _EASY * fallen
            # In a proof, a core must stand before the deletions that its solver makes afterwards.
            can = self.workers[worker].assumptions and not self.settings.proving
            self._easy[worker] = (
                min(_MOST_EASY, 2 * self._easy[worker] + 1) if is_easy and can else 0
            )

    def next(self, worker: int) -> Command:
        team = tuple(sorted(self.workers, reverse=True))
        technique, credit, keep = self._scheduler.next(worker, team)
        is_scout = isinstance(technique, Scout)
        command = technique.command(worker, credit) if is_scout else super().next(worker)
        if not isinstance(command, Search):
            return command
        easy = () if is_scout else tuple(itertools.islice(self.ahead(worker), self._easy[worker]))
        return dataclasses.replace(command, keep=keep, easy=easy)

    def techniques(self) -> Mapping[str, TechniqueReport]:
        return self._scheduler.totals
