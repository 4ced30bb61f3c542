"""One search from some evidence to an answer. A run makes another only if evidence is withdrawn."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

import anyio.to_thread

from ..answers.evidence import Evidence
from ..answers.trust import Trust
from ..catalog.lookup import Catalog, expand
from ..hosts import machine
from ..proof.proving import Proving
from ..space.forecast import Forecast
from ..strategies.strategy import PathCounts, StrategyContext
from .bare import bare_setup, plain_file
from .coordinator import Coordinator
from .lineup import Lineup, WorkerConfig
from .supervisor import RESTARTS, RunContext, Supervisor

# Shares a number of cpus out among arms.
Allot = Callable[[int], Sequence[tuple[str, int]]]


def cpus_to_use(context: RunContext, arms: bool) -> int:
    settings, formula = context.settings, context.formula
    engines = [] if arms else expand(settings.engines)
    cpus = settings.jobs or max(len(context.cpus), len(engines))
    fit = machine.workers_that_fit(
        context.memory_limit, len(formula.clauses.flat), formula.variables
    )
    if fit < cpus and settings.cluster is None and not settings.bare:
        context.warn(
            f"starting {fit} of {cpus} workers: more would not fit the memory limit of "
            f"{context.memory_limit >> 20} MB"
        )
        cpus = fit
    if left_out := engines[cpus:]:
        context.warn(f"{cpus} workers are too few to run {', '.join(left_out)} as well")
    return cpus


class Attempt:
    def __init__(self, context: RunContext, evidence: Evidence, trust: Trust) -> None:
        settings = context.settings
        self.context = StrategyContext(
            evidence.ledger, settings, PathCounts(), len(context.formula.clauses.flat)
        )
        self._catalog = catalog = Catalog(
            settings.described,
            not context.host.bridge_problem,
            settings.seed,
            settings.kissat_options,
        )
        self._context, self._lineup = context, Lineup(self.context, catalog)
        self.coordinator = Coordinator(settings, evidence, trust)
        self.forecast = Forecast()
        self.supervisor = Supervisor(context, self.coordinator, self._lineup)

    def configs(self, cpus: int, arms: Sequence[tuple[str, int]]) -> list[WorkerConfig]:
        configs = self._lineup.plan(cpus, [(arm, share) for arm, share in arms if share])
        problem = self._context.host.bridge_problem
        if problem and any(config.setup.engine == "kissat" for config in configs):
            self._context.warn(
                f"using the Kissat binary, which cannot import live. The bridge: {problem}"
            )
        elif problem and self._catalog.replaced:
            self._context.warn(
                f"using CaDiCaL, since there is no Kissat binary. The bridge: {problem}"
            )
        return configs

    async def bare_place(self, cpus: int, path: str) -> WorkerConfig:
        context = self._context
        file = await anyio.to_thread.run_sync(plain_file, path, context.formula, context.folder)
        setup = dataclasses.replace(bare_setup(context.settings), plain_file=file)
        return self._lineup.alone(setup, cpus)

    async def run(self, configs: Sequence[WorkerConfig], proof: Proving | None) -> None:
        """Afterwards the supervisor has the answer, if there is one. Raises Withdrawn."""
        if proof:
            inherited, launches = self.coordinator.pool.best(), len(configs) * (RESTARTS + 2)
            self.coordinator.proof = proof.begin(
                self._context.formula, inherited, len(configs), launches
            )
        await self.supervisor.run(configs)
