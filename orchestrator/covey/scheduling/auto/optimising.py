"""The search for the best model, as techniques of the one scheduler.

Until there is a model, all of `auto` looks for one. Then cores raise the lower bound on some
workers. On the others, HiGHS and local search get time while they pay, and neighbourhoods get the
rest. A worker whose own engine is an optimiser stays with that until it has ended.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterable

from covey_adapters.protocol.messages import Advice, Setup, SliceResult, Traits

from ..strategy import MAIN, Search, StrategyContext
from .auto import Auto
from .technique import NEARLY_ALL, Demand, Technique

_OPTIMISER = Traits(optimises=True, pauses=True, smallest=False)
_SHARING = dataclasses.replace(_OPTIMISER, live_import=True, export=True, forgets=True)
# One worker in so many looks for cores, each with the next of these options.
_WORKERS_FOR_CORES = 3
_CORE_OPTIONS: tuple[dict[str, float], ...] = ({}, {"phase": 0, "stabilize": 0}, {"elim": 0})
# Optimisers wait so long for a first model.
_FIRST_MODEL_SECONDS, _SECONDS_AN_ENTRY = 0.2, 2e-6
# For so many seconds of the run, cores keep their worker whatever the bounds are.
_YOUNG = 1.0
# After that they keep at least this part of it.
_LEAST_FOR_CORES = 0.12
# HiGHS gets so many seconds before its lower bound is compared with that of the cores.
_TRIAL = 1.0


class _Optimiser(Technique):
    setup: Setup

    def __init__(self, team: Optimising, name: str, module: str, traits: Traits) -> None:
        self.name = self.solver = name
        self.setup = Setup(name, f"optimisers.{module}", traits)
        self.spent, self.is_over = 0.0, False
        self._team, self._bounds = team, team.bounds

    @property
    def is_best_below(self) -> bool:
        """Whether no other technique has a higher lower bound."""
        return self._bounds.claimed.get(self.setup.source, 0) >= max(1, self._bounds.lower)

    def demand(self, workers: int, seconds: float) -> Demand:
        return Demand() if self.is_over else self._share(workers, seconds)

    def _share(self, workers: int, seconds: float) -> Demand:
        return Demand()

    def suits(self, worker: int) -> bool:
        free = self._team.free_workers()
        return worker in free and (len(free) == 1 or worker not in free[::_WORKERS_FOR_CORES])

    def command(self, worker: int, credit: float) -> Search:
        context, advice = self._team.context, Advice(incumbent=self._bounds.incumbent)
        setup = dataclasses.replace(self._setup(worker), seed=context.settings.seed * 7919 + worker)
        setup = dataclasses.replace(setup, seed=setup.seed % 2**30)
        return Search((), self.solver, setup, context.formulas.trunk.base, advice=advice)

    def _setup(self, worker: int) -> Setup:
        return self.setup

    def heard(self, worker: int, result: SliceResult) -> float:
        self.spent += result.statistics.whole_seconds
        self.is_over = self.is_over or result.gave_up
        return 0.0


class _Cores(_Optimiser):
    """Cores keep their workers while the lower bound is theirs, and is not far from the upper."""

    first = 0.2

    def _share(self, workers: int, seconds: float) -> Demand:
        free = len(self._team.free_workers())
        closeness = self._bounds.claimed.get(self.setup.source, 0) / self._bounds.upper
        part = _LEAST_FOR_CORES + closeness * (1.5 if self.is_best_below else 0.5)
        part = 1.0 if seconds < _YOUNG else min(1.0, part)
        share = part * (0.5 if free == 1 else -(-free // _WORKERS_FOR_CORES))
        return Demand(share, share)

    def suits(self, worker: int) -> bool:
        return worker in self._team.free_workers()[::_WORKERS_FOR_CORES]

    def _setup(self, worker: int) -> Setup:
        options = _CORE_OPTIONS[worker // _WORKERS_FOR_CORES % len(_CORE_OPTIONS)]
        return dataclasses.replace(self.setup, options=options)


class _Linear(_Optimiser):
    def _share(self, workers: int, seconds: float) -> Demand:
        is_given = self._team.context.scouting.is_linear
        is_close = self.is_best_below and 2 * self._bounds.lower > self._bounds.upper
        if is_close or (is_given and (self.is_best_below or self.spent < 3 * _TRIAL)):
            share = 0.95
        else:
            share = 0.4 if self.spent < _TRIAL else 0.2 if self.is_best_below else 0.05
        share = min(NEARLY_ALL, share * workers / 2)
        return Demand(share, share)


class _Weighting(_Optimiser):
    """Local search keeps its share until another technique has improved on its best model."""

    first = 0.1
    # This is the cost of the best model that local search has found itself.
    _own_cost = math.inf

    def _share(self, workers: int, seconds: float) -> Demand:
        # Local search gets lost in the clauses that encode such constraints.
        if self._team.context.scouting.is_linear:
            return Demand()
        is_ahead = self._own_cost <= self._bounds.upper < math.inf
        share = 0.5 if is_ahead else 0.15 if self.spent < _TRIAL / 2 else 0.03
        share = min(NEARLY_ALL, share * workers / 2)
        return Demand(share / 2, share)

    def heard(self, worker: int, result: SliceResult) -> float:
        self._own_cost = min(self._own_cost, math.inf if result.cost is None else result.cost)
        return super().heard(worker, result)


class _Plain(Technique):
    """Neighbourhoods of the best model, or the worker's own engine."""

    def __init__(self, team: Optimising) -> None:
        self._team = team
        self.neighbourhoods = _Optimiser(team, "neighbourhoods", "neighbourhoods", _OPTIMISER)
        self._in_neighbourhood: dict[int, bool] = {}

    def command(self, worker: int, credit: float) -> Search:
        is_free = worker in self._team.free_workers() and bool(self._team.bounds.incumbent)
        is_dropped = self.neighbourhoods.setup.source in self._team.context.dropped
        self._in_neighbourhood[worker] = is_free and not is_dropped
        return (
            self.neighbourhoods.command(worker, credit) if is_free and not is_dropped else Search()
        )

    def name_of_slice(self, worker: int) -> str:
        return self.neighbourhoods.name if self._in_neighbourhood[worker] else self.name


class Optimising(Auto):
    def __init__(self, context: StrategyContext) -> None:
        assert context.bounds
        self.bounds, self._ended = context.bounds, set[int]()
        self._improving = _Plain(self)
        super().__init__(context)
        self._optimisers = [
            _Cores(self, "cores", "cores", _SHARING),
            _Linear(self, "highs", "linear", _OPTIMISER),
            _Weighting(self, "weighted local search", "weighting", _OPTIMISER),
        ]

    def free_workers(self) -> list[int]:
        """The workers that do not stay with an optimiser of their own."""
        own = {worker for worker, traits in self.workers.items() if traits.optimises}
        return sorted(self.workers.keys() - (own - self._ended))

    def searched(self, worker: int, result: SliceResult) -> None:
        if result.gave_up and worker not in self.free_workers():
            self._ended.add(worker)
        super().searched(worker, result)

    def _plain(self) -> Technique:
        return self._improving

    def _current(self) -> Iterable[Technique]:
        if self.bounds.incumbent:
            return self._optimisers
        entries = self.context.formulas.trunk.base.entries
        late, (_, linear, weighting) = (
            self._scheduler.seconds - _FIRST_MODEL_SECONDS,
            self._optimisers,
        )
        if late > 0 and self.context.scouting.is_linear and not linear.is_over:
            return [linear]
        is_late = late > _SECONDS_AN_ENTRY * entries
        return itertools.chain(super()._current(), [linear, weighting] if is_late else ())

    def _kept(self, worker: int, needed: frozenset[str]) -> frozenset[str]:
        running = (each for each in self._optimisers if not each.is_over)
        solvers = frozenset(each.solver for each in (*running, self._improving.neighbourhoods))
        if self.bounds.incumbent and worker in self.free_workers():
            return solvers
        return solvers | needed | {MAIN}
