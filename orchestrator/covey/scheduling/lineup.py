"""Gives an engine to each worker that the strategies ask for."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping
from dataclasses import dataclass

from covey_adapters.protocol.messages import Setup

from ..catalog.lookup import Catalog, expand
from ..config.methods import METHODS
from ..config.settings import STRATEGIES, Settings, SettingsError
from .auto import Auto
from .strategies.portfolio import Portfolio
from .strategy import Strategy, WorkerRequest, named


@dataclass(frozen=True, kw_only=True)
class WorkerConfig:
    # This is the setup of the worker's main solver.
    setup: Setup
    strategy: type[Strategy]
    # The main solver gets this setup if the worker is appointed to lead.
    leading: Setup | None = None
    cpus: int = 1
    arm: str = ""


@dataclass(frozen=True)
class Lineup:
    settings: Settings
    catalog: Catalog
    # The question has cubes, which only `auto` takes as its paths.
    cubes: bool

    def configs(self, cpus: int, arms: Mapping[str, int]) -> list[WorkerConfig]:
        """The workers for `cpus` CPUs. If there are arms, `arms` says how many each one has."""
        settings = self.settings
        if not arms:
            return self._fill(self._requests(settings.strategy, cpus), expand(settings.engines))
        configs = []
        for arm, count in arms.items():
            strategy, engines = (arm, []) if arm in STRATEGIES else ("portfolio", expand((arm,)))
            if count:
                configs += self._fill(self._requests(strategy, count), engines, arm)
        return configs

    def _requests(self, strategy: str, cpus: int) -> list[WorkerRequest]:
        if self.cubes:
            return [WorkerRequest(Auto, "kissat")] * cpus
        return named(strategy).requests(cpus, self.settings)

    def _fill(
        self, requests: list[WorkerRequest], engines: list[str], arm: str = ""
    ) -> list[WorkerConfig]:
        if engines:
            turns = zip(requests, itertools.cycle(engines))
            requests = [WorkerRequest(request.strategy, engine) for request, engine in turns]
        setups = [
            self._checked(self.setup(request.engine, request.fallback)) for request in requests
        ]
        configs = [
            WorkerConfig(
                setup=setup,
                strategy=self._strategy(request, setup),
                leading=self.catalog.leading(own.engine, setup),
                arm=arm,
            )
            for request, own, setup in zip(
                _matched(requests, setups), requests, setups, strict=True
            )
        ]
        return _threads_merged(configs)

    def setup(self, engine: str, fallback: str = "") -> Setup:
        if fallback and not self.catalog.traits(engine).assumptions:
            return self.catalog.next(fallback)
        setup = self.catalog.next(engine)
        witnesses = self.settings.allows_witnesses
        if any(m.adapter == setup.adapter and m.why_no_proof(witnesses) for m in METHODS):
            return dataclasses.replace(
                setup, traits=dataclasses.replace(setup.traits, proofs=False)
            )
        return setup

    def _strategy(self, request: WorkerRequest, setup: Setup) -> type[Strategy]:
        """A solver that never returns from a slice would hold its first path for ever."""
        if request.strategy.splits and not setup.traits.slices and not self.cubes:
            return Portfolio
        return request.strategy

    def _checked(self, setup: Setup) -> Setup:
        if self.settings.deterministic and not setup.traits.repeatable:
            raise SettingsError(
                f"--deterministic does not go with {setup.engine}, which cannot be paused after "
                "a given number of conflicts here; see `covey engines`"
            )
        return setup


def _matched(requests: list[WorkerRequest], setups: list[Setup]) -> list[WorkerRequest]:
    """Deal the requests so that engines which cannot change path get those without paths."""
    by_mobility = sorted(range(len(setups)), key=lambda i: setups[i].traits.assumptions)
    by_need = sorted(requests, key=lambda request: request.strategy.splits)
    return [request for _, request in sorted(zip(by_mobility, by_need, strict=True))]


def _threads_merged(configs: list[WorkerConfig]) -> list[WorkerConfig]:
    """The workers of one multi-threaded solver become one worker, with all their CPUs."""
    merged: dict[str | int, WorkerConfig] = {}
    for number, config in enumerate(configs):
        key = config.setup.engine if config.setup.traits.threads else number
        first = merged.get(key)
        merged[key] = dataclasses.replace(first, cpus=first.cpus + 1) if first else config
    return list(merged.values())
