"""Deals the workers out among the open queries, and gives each query its strategies.

The queries get equally many workers, and a worker stays with its query for as long as that allows.
If the workers are fewer than the queries, they take turns. A query that has been answered keeps
its workers until another needs them, so asking it again costs nothing.
"""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..evidence.formulas.tree import FormulaTree
from ..evidence.query import Query
from ..evidence.trust import Trust
from ..report import TechniqueReport
from .auto import Auto
from .auto.optimising import Optimising
from .listers import Listers
from .plan import Plan
from .strategy import PathCounts, Strategy, StrategyContext
from .worker_state import Post, WorkerState

_TURN_SECONDS = 1.0


@dataclass
class Schedule:
    """The strategies that work on one query."""

    counts: PathCounts = field(default_factory=PathCounts)
    strategies: dict[tuple[str, type[Strategy]], Strategy] = field(default_factory=dict)


class Roster:
    def __init__(
        self, plan: Plan, formulas: FormulaTree, trust: Trust, workers: Sequence[WorkerState]
    ) -> None:
        self.open: list[Query] = []  # Those that have waited longest for a worker come first.
        self.schedules = weakref.WeakKeyDictionary[Query, Schedule]()
        self.techniques: dict[str, TechniqueReport] = {}
        self._plan, self._formulas, self._trust, self._workers = plan, formulas, trust, workers

    def add(self, query: Query) -> None:
        self.open.append(query)
        self._schedule(query)
        self.deal()

    def remove(self, query: Query) -> None:
        self.open.remove(query)
        self.deal()

    def start_over(self) -> None:
        """The formulas that the strategies have planned for are gone."""
        for worker in self._workers:
            worker.post = None
        self.schedules.clear()
        for query in self.open:
            self._schedule(query)
        self.deal()

    def deal(self) -> None:
        teams: dict[Query, list[WorkerState]] = {query: [] for query in self.open}
        free: list[WorkerState] = []
        for worker in self._workers:
            if worker.number == self._plan.last_to_start and any(q.spares_a_cpu for q in teams):
                self._release(worker)
            elif worker.is_at_work:
                (teams.get(worker.post.query, free) if worker.post else free).append(worker)
        while teams:
            poorest, richest = (pick(teams, key=lambda q: len(teams[q])) for pick in (min, max))
            if not (free or len(teams[richest]) > len(teams[poorest]) + 1):
                break
            teams[poorest].append(worker := free.pop(0) if free else teams[richest].pop())
            self._move(worker, poorest)

    def take_turns(self, worker: WorkerState) -> None:
        """After a turn, the worker moves to a query that has no worker, if there is one."""
        if len(self.open) > 1 and (post := worker.post) and post.seconds >= _TURN_SECONDS:
            served = {each.post.query for each in self._workers if each.post}
            if waiting := next((query for query in self.open if query not in served), None):
                self.open.sort(key=lambda query: query is post.query)
                self._move(worker, waiting)

    def relieve(self, worker: WorkerState) -> None:
        """The worker's path goes back to its strategy. Nothing is refuted."""
        if worker.post:
            worker.post.strategy.lost(worker.number)
        worker.post = None

    def _schedule(self, query: Query) -> None:
        if query not in self.schedules:
            self.schedules[query] = Schedule()
            if len(self.open) == 1:  # The formula was strengthened with another question in mind.
                self._formulas.strengthened = None
            if query.ledger.root_claimed:  # Other strategies have split the root, and are gone.
                query.return_to(query.paths())

    def _release(self, worker: WorkerState) -> None:
        """Unlike a worker that is lost, it casts no suspicion on the technique that has it."""
        if worker.post:
            worker.post.strategy.idles(worker.number)
        self.relieve(worker)

    def _move(self, worker: WorkerState, query: Query) -> None:
        self._release(worker)
        plan, config, schedule = self._plan, worker.config, self.schedules[query]
        common = _common_strategy(query)
        _, kind = key = ("", common) if common else (config.arm, config.strategy)
        if key not in schedule.strategies:
            schedule.strategies[key] = kind(
                StrategyContext(
                    ledger=query.ledger,
                    assumptions=frozenset(query.question.assumptions),
                    warm_seconds=query.warm_seconds,
                    stays_warm=query.stays_warm,
                    bounds=query.bounds,
                    listing=query.listing,
                    totals=self.techniques,
                    settings=plan.settings,
                    counts=schedule.counts,
                    formulas=self._formulas,
                    sizes=plan.sizes,
                    scouting=plan.scouting,
                    dropped=self._trust.dropped,
                )
            )
        worker.post = Post(query, schedule.strategies[key])
        worker.post.strategy.joined(worker.number, config.setup.traits)


def _common_strategy(query: Query) -> type[Strategy] | None:
    """Some questions need all workers under one strategy. For the rest each arm has its own."""
    if query.bounds:
        return Optimising
    if query.listing:
        return Listers
    return Auto if query.question.cubes else None
