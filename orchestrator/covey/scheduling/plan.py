"""The plan: all that is decided about a run from its settings, its question and its host."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from covey_adapters.formula.clauses import Cube
from covey_adapters.formula.constraints import Constraints
from covey_adapters.formula.formula import Formula
from covey_adapters.protocol.messages import Setup

from ..catalog.lookup import Catalog, expand
from ..config.methods import METHODS, MethodSpec, Scouting
from ..config.settings import STRATEGIES, Settings
from ..config.sizes import Sizes
from ..evidence.query import Question
from ..hosts import machine
from ..hosts.host import RETURN_SECONDS, Cpu, Host, HostTraits
from .lineup import Lineup, WorkerConfig

_PROVERS = ("kissat", "cadical", "glucose")
_WARM = "cadical195"
_GROWTH = 8

# This function shares a number of CPUs out among arms.
Allot = Callable[[int], Mapping[str, int]]


@dataclass(frozen=True, kw_only=True)
class Plan:
    settings: Settings
    cpus: Sequence[Cpu]
    workers: Sequence[WorkerConfig]
    # This has the number of CPUs that each arm has got.
    arms: Mapping[str, int] = field(default_factory=dict)
    # When an engine's UNSAT does not count, the first of these that is trusted takes its place.
    provers: Sequence[Setup] = ()
    scouting: Scouting = field(default_factory=Scouting)
    # The user has named these variables.
    important: Cube = ()
    sizes: Sizes = field(default_factory=Sizes)
    # For each method that is left out, this says why.
    skipped: Mapping[str, str] = field(default_factory=dict)
    # Workers are shed above this limit. With None, memory is not watched.
    memory_limit: int | None = None
    host: HostTraits
    # CPUs that join the host get workers too.
    grows: bool = False
    # The run waits this many seconds for a node when it has lost them all.
    patience: float = 0.0
    warnings: Sequence[str] = ()

    @property
    def last_to_start(self) -> int:
        """The worker that waits if a CPU is busy at first. It is not one that the others need."""
        able = [number for number, worker in enumerate(self.workers) if worker.leading]
        return able[1] if len(able) > 1 else 0

    @property
    def most_workers(self) -> int:
        """A proof has room for the extension variables of so many."""
        return len(self.workers) * (_GROWTH if self.grows else 1)

    def late_worker(self, number: int) -> WorkerConfig:
        """A worker for a CPU that has joined the host since the start."""
        like = self.workers[number % len(self.workers)]
        setup = dataclasses.replace(like.setup, seed=like.setup.seed + number)
        leading = like.leading and dataclasses.replace(like.leading, seed=setup.seed)
        return dataclasses.replace(like, setup=setup, leading=leading, cpus=1)


def check_engines(settings: Settings) -> None:
    """Refuse a wrong name before the formula is read."""
    catalog = Catalog(settings.described, bridge=True)
    for name in expand((*settings.engines, *(a for a in settings.arms if a not in STRATEGIES))):
        catalog.next(name)


def strategy_for(settings: Settings, question: Question) -> str:
    return "hybrid" if question.cubes else settings.strategy


def memory_limit(settings: Settings) -> int:
    return settings.memory_limit or machine.memory()


def make_plan(
    settings: Settings,
    formula: Formula,
    question: Question,
    host: Host,
    granted: Sequence[Cpu] | None = None,
    allot: Allot | None = None,
) -> Plan:
    """A batch grants each run some CPUs. Without a grant, the run has all that the host offers."""
    warnings = []
    if question.cubes and settings.strategy not in ("auto", "hybrid"):
        warnings.append("the cubes of a cube file are always solved by the hybrid")
    cpus = granted or host.cpus()
    limit = memory_limit(settings) if host.traits.measures_memory else None
    engines = [] if allot else expand(settings.engines)
    count = settings.jobs or max(len(cpus), len(engines))
    if limit:
        fit = machine.workers_that_fit(limit, len(formula.clauses.flat), formula.variables)
        if fit < count:
            warnings.append(
                f"starting {fit} of {count} workers: more would not fit the memory limit of "
                f"{limit >> 20} MB"
            )
            count = fit
    if (fit := host.room_for(count)) < count:
        warnings.append(
            f"starting {fit} of {count} workers: the limit on open files allows no more"
        )
        count = fit
    if left_out := engines[count:]:
        warnings.append(
            f"with -j {count}, the workers are too few to run {', '.join(left_out)} as well"
        )
    bridge = not host.bridge_problem
    large = formula.variables >= Sizes().presets
    optimises = formula.format if formula.objective else ""
    catalog = Catalog(
        settings.described, bridge, settings.seed, settings.kissat_options, large, optimises
    )
    arms = allot(count) if allot else {}
    lineup = Lineup(settings, catalog, bool(question.cubes))
    workers = lineup.configs(count, arms)
    scouting, skipped = Scouting(), dict[str, str]()
    is_auto = "auto" in arms if arms else settings.strategy == "auto"
    if settings.scouts and not engines and is_auto:
        methods, skipped = _methods(settings)
        scouting = _scouting(methods, lineup, workers[0].leading, formula.constraints)
    if not engines and is_auto and not settings.proving:
        warm = [catalog.next(_WARM) for _ in range(len(workers) + 1)]
        scouting = scouting._replace(warm=warm[1:])
    if formula.constraints:
        scouting = scouting._replace(is_linear=bool(formula.constraints.limits))
    if not bridge:
        warnings += _without_bridge(workers, catalog, host.bridge_problem)
    return Plan(
        settings=settings,
        cpus=cpus,
        workers=workers,
        arms=arms,
        provers=[catalog.next(name) for name in _PROVERS],
        scouting=scouting,
        important=formula.important,
        skipped=skipped,
        memory_limit=limit,
        host=host.traits,
        grows=host.traits.elastic and not (settings.jobs or granted),
        patience=0.0 if granted else RETURN_SECONDS,  # A batch has other nodes to turn to.
        warnings=warnings,
    )


def _methods(settings: Settings) -> tuple[list[MethodSpec], dict[str, str]]:
    """The methods that can run, and for those that the user would miss, why they cannot."""
    methods, skipped = [], {}
    for method in METHODS:
        if method.name in settings.methods_off:
            continue
        if settings.proving and (reason := method.why_no_proof(settings.allows_witnesses)):
            skipped[method.name] = f"skipped, since {reason}"
        else:
            methods.append(method)
    return methods, skipped


def _scouting(
    methods: Sequence[MethodSpec], lineup: Lineup, leading: Setup | None, constraints: Constraints
) -> Scouting:
    scouts = [(method, lineup.setup(method.engine)) for method in methods]
    walker = lineup.setup("walk") if "walk" in lineup.catalog.built_in else None
    # Gluecard would share its lemmas, but it pauses only at a restart, which may never come.
    spare, native = lineup.setup("cadical"), lineup.setup("minicard")
    spared = {}
    for setup in (native, *(setup for _, setup in scouts)) if constraints else ():
        if not (lineup.settings.proving and setup.traits.proofs):
            kinds = setup.traits.xors, setup.traits.cardinality, setup.traits.weighted
            spared[setup.engine] = constraints.entries(constraints.of_kinds(*kinds))
    counts = spared.get(native.engine)
    return Scouting(scouts, spare, leading, walker, native if counts else None, spared=spared)


def _without_bridge(workers: Sequence[WorkerConfig], catalog: Catalog, problem: str) -> list[str]:
    if any(worker.setup.engine == "kissat" for worker in workers):
        loss = (
            "using the Kissat binary, which takes no lemmas while it runs and must start again "
            "for each guiding path. The run is slower"
        )
    elif catalog.replaced:
        loss = "using CaDiCaL, since there is no Kissat binary. The run is slower"
    else:
        return []
    return [f"{loss}. The bridge to PySAT's Kissat is not active: {problem}"]
