"""Which workers a strategy asks for, what it hears, and what it may command.

The events are `joined`, `searched`, `cubes_chosen`, `idles` and `lost`. After each but the last,
the coordinator asks `next` for that worker's command, and there always is one. Cores have
reached the ledger before the strategy hears of the slice that found them.
"""

from __future__ import annotations

import importlib
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from covey_adapters.formula.clauses import Cube
from covey_adapters.protocol.messages import (
    CONFLICTS_PER_SECOND,
    Advice,
    Budget,
    CubeRequest,
    CubeResult,
    Setup,
    SliceResult,
    Statistics,
    Traits,
)

from ..config.methods import Scouting
from ..config.settings import Settings
from ..config.sizes import Sizes
from ..evidence.bounds import Bounds
from ..evidence.formulas import tree
from ..evidence.listing import Listing
from ..evidence.sharing.pool import Pool
from ..evidence.space.ledger import Ledger, PathNode
from ..report import TechniqueReport

# These ways to split go by the workers' rankings alone.
VOTED = ("activity", "decisions")
# This names the slot of the solver that a worker was started for.
MAIN = "main"


@dataclass(frozen=True, kw_only=True)
class Sharing:
    # Only lemmas whose LBD is under this factor times the mean are exported.
    export_factor: float | None = None
    # Only the clauses that matter inside the path are imported.
    positional: bool = False
    round: int = 0
    # So many times the usual number of literals go out and come in.
    volume: int = 1


@dataclass(frozen=True)
class Search:
    """Run one slice under `path`. What the budget leaves open is the coordinator's to choose."""

    path: Cube = ()
    solver: str = MAIN
    # None means the worker's own setup.
    setup: Setup | None = None
    # This names the formula to search. A branch stands for its newest formula, and None for the
    # trunk.
    formula: tree.FormulaNode | tree.Branch | None = None
    # The solver is launched anew, even if the worker has it.
    fresh: bool = False
    # The solver offers its simplified formula, although it does not lead.
    offers: bool = False
    # The worker's other solvers are closed.
    keep: frozenset[str] = frozenset([MAIN])
    budget: Budget = field(default_factory=Budget)
    # The path lies in the question's cube that has this number.
    cube: int | None = None
    # This has the meaning of `Slice.easy`.
    easy: tuple[PathNode, ...] = ()
    rank: int = 0
    # The result should have the solver's phases.
    phases: bool = False
    advice: Advice = field(default_factory=Advice)
    sharing: Sharing = field(default_factory=Sharing)


Command = Search | CubeRequest


@dataclass
class PathCounts:
    splits: int = 0
    # This counts the splits that divided a path which an earlier split had made.
    resplits: int = 0
    migrations: int = 0

    def count_split(self, again: bool = False) -> None:
        self.splits += 1
        if again:
            self.resplits += 1

    def count_migration(self) -> None:
        self.migrations += 1


class ShownPath(NamedTuple):
    """A line of the live view's list of paths."""

    depth: int
    node: PathNode
    label: str = ""


class WorkerRequest(NamedTuple):
    """One CPU's worth of work, as a strategy asks for it."""

    strategy: type[Strategy]
    # The workers run this engine, unless the user names others.
    engine: str
    # This engine takes the place of one that cannot change paths on this host.
    fallback: str = ""


@dataclass(frozen=True, kw_only=True)
class StrategyContext:
    """What all the strategies of a query have in common."""

    ledger: Ledger
    # The assumptions are no part of any path.
    assumptions: frozenset[int]
    # This and the next are as in Query.
    warm_seconds: float = 0.0
    stays_warm: bool = False
    bounds: Bounds | None = None
    listing: Listing | None = None
    settings: Settings
    counts: PathCounts
    formulas: tree.FormulaTree
    sizes: Sizes
    scouting: Scouting
    # The engines with these sources must not be launched again.
    dropped: Container[str]
    # By name, this adds up what each technique has spent and yielded in all queries.
    totals: dict[str, TechniqueReport] = field(default_factory=dict)


def named(name: str) -> type[Strategy]:
    """Each of `settings.STRATEGIES` is a module with a class of the same name."""
    module = ".auto" if name == "auto" else f".strategies.{name}"
    found: type[Strategy] = getattr(importlib.import_module(module, __package__), name.title())
    return found


class Strategy:
    pool: ClassVar[type[Pool]] = Pool
    # The strategy's workers get paths, and so must end their slices.
    splits: ClassVar[bool] = True

    def __init__(self, context: StrategyContext) -> None:
        self.context = context
        self.ledger, self.settings, self.counts = context.ledger, context.settings, context.counts
        self.workers: dict[int, Traits] = {}  # This has the traits of each worker's main solver.

    @classmethod
    def requests(cls, cpus: int, settings: Settings) -> list[WorkerRequest]:
        """One request for each CPU."""
        raise NotImplementedError

    def joined(self, worker: int, traits: Traits) -> None:
        self.workers[worker] = traits

    def lost(self, worker: int) -> None:
        """The worker is gone, and whatever it held is free again."""
        del self.workers[worker]

    def idles(self, worker: int) -> None:
        """The worker's last command is not carried out, or its result will not be heard."""

    def searched(self, worker: int, result: SliceResult) -> None:
        """The worker's Search has ended."""

    def cubes_chosen(self, worker: int, result: CubeResult) -> None:
        """The worker's CubeRequest has ended."""

    def next(self, worker: int) -> Command:
        raise NotImplementedError

    def shown(self) -> Iterator[ShownPath]:
        """The paths worth showing, as lazily as possible: the view takes only the first few."""
        return iter(())

    def cube_request(
        self,
        node: PathNode,
        method: str,
        sizes: tuple[int, ...],
        active: Cube,
        scatter: bool = False,
    ) -> CubeRequest:
        return CubeRequest(
            path=node.path,
            selectors=self.ledger.selectors(node.path),
            method=method,
            sizes=sizes,
            scatter=scatter,
            seconds=self.settings.lookahead_seconds,
            seed=self.settings.seed + self.counts.splits,
            active=active,
        )


def conflicts(statistics: Statistics) -> int:
    """Conflicts are estimated from the time where the engine does not tell them."""
    return statistics.conflicts or int(statistics.searching_seconds * CONFLICTS_PER_SECOND)
