"""Fills the requests that strategies ask for: with engines, and with a team for each strategy."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from covey_adapters.protocol.messages import Setup

from ..catalog.lookup import Catalog, expand
from ..settings import STRATEGIES, SettingsError
from ..strategies.hybrid import Hybrid
from ..strategies.portfolio import Portfolio
from ..strategies.strategy import MAIN, Strategy, StrategyContext, WorkerRequest, named

_PROVERS = ("kissat", "cadical", "glucose")


@dataclass(frozen=True, kw_only=True)
class WorkerConfig:
    setup: Setup  # of the main solver
    strategy: Strategy
    extras: Mapping[str, Setup] = field(default_factory=dict)
    cpus: int = 1
    arm: str = ""

    @property
    def solvers(self) -> dict[str, Setup]:
        return {MAIN: self.setup, **self.extras}


class Lineup:
    def __init__(self, context: StrategyContext, catalog: Catalog) -> None:
        self._strategy_context, self._catalog = context, catalog
        self._teams: dict[tuple[str, type[Strategy]], Strategy] = {}

    def plan(self, cpus: int, arms: Sequence[tuple[str, int]] = ()) -> list[WorkerConfig]:
        """Places for `cpus`, shared out among `arms` if there are any."""
        settings = self._strategy_context.settings
        if not arms:
            return self._fill(self._requests(settings.strategy, cpus), expand(settings.engines))
        configs = []
        for arm, share in arms:
            strategy, engines = (arm, []) if arm in STRATEGIES else ("portfolio", expand((arm,)))
            configs += self._fill(self._requests(strategy, share), engines, arm)
        return configs

    def alone(self, setup: Setup, cpus: int) -> WorkerConfig:
        """For a solver that gets the whole question as a file, cubes and all."""
        return WorkerConfig(setup=setup, strategy=Portfolio(self._strategy_context), cpus=cpus)

    def another(self, like: WorkerConfig) -> WorkerConfig:
        """A config for a core that has turned up since the start."""
        return dataclasses.replace(like, setup=self._catalog.next(like.setup.engine), cpus=1)

    def provers(self, like: WorkerConfig) -> Iterator[WorkerConfig]:
        """Places for engines that can prove what the one in `like` only claimed, best first."""
        for name in _PROVERS:
            yield dataclasses.replace(like, setup=self._catalog.next(name))

    def _requests(self, strategy: str, cpus: int) -> list[WorkerRequest]:
        settings = self._strategy_context.settings
        if self._strategy_context.ledger.partial:
            return Hybrid.requests(cpus, dataclasses.replace(settings, whole_workers=0))
        return named(strategy).requests(cpus, settings)

    def _fill(
        self, requests: list[WorkerRequest], engines: list[str], arm: str = ""
    ) -> list[WorkerConfig]:
        if engines:
            turns = zip(requests, itertools.cycle(engines))
            requests = [WorkerRequest(request.strategy, engine) for request, engine in turns]
        setups = [self._checked(self._catalog.next(request.engine)) for request in requests]
        configs = [
            WorkerConfig(
                setup=setup,
                strategy=self._team(request.strategy, setup, arm),
                extras={name: self._extra(name, request) for name in request.extras},
                arm=arm,
            )
            for request, setup in zip(_matched(requests, setups), setups, strict=True)
        ]
        return _threads_merged(configs)

    def _extra(self, name: str, request: WorkerRequest) -> Setup:
        setup = self._catalog.next(name)
        if name not in request.unproved:
            return setup
        return dataclasses.replace(setup, traits=dataclasses.replace(setup.traits, proofs=False))

    def _team(self, kind: type[Strategy], setup: Setup, arm: str) -> Strategy:
        if self._strategy_context.ledger.partial:
            arm = ""  # one team, so that no cube is searched twice
        elif kind.splits and not setup.traits.slices:
            kind = Portfolio
        if (arm, kind) not in self._teams:
            self._teams[arm, kind] = kind(self._strategy_context)
        return self._teams[arm, kind]

    def _checked(self, setup: Setup) -> Setup:
        if self._strategy_context.settings.deterministic and not setup.traits.repeatable:
            raise SettingsError(
                f"--deterministic does not go with {setup.engine}, which cannot be paused after "
                "a given number of conflicts here; see `covey engines`"
            )
        return setup


def _matched(requests: list[WorkerRequest], setups: list[Setup]) -> list[WorkerRequest]:
    """A request for each setup. Those that cannot change path are first to go without."""
    by_mobility = sorted(range(len(setups)), key=lambda i: setups[i].traits.assumptions)
    by_need = sorted(requests, key=lambda request: request.strategy.splits)
    return [request for _, request in sorted(zip(by_mobility, by_need, strict=True))]


def _threads_merged(configs: list[WorkerConfig]) -> list[WorkerConfig]:
    """The configs of one multi-threaded solver become one, with all their cpus."""
    merged: dict[str | int, WorkerConfig] = {}
    for number, config in enumerate(configs):
        key = config.setup.engine if config.setup.traits.threads else number
        first = merged.get(key)
        merged[key] = dataclasses.replace(first, cpus=first.cpus + 1) if first else config
    return list(merged.values())
