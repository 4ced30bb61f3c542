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
    export_factor: float | None = None  # export only lemmas this far under the mean LBD
    positional: bool = False  # import only the clauses that matter inside the path
    round: int = 0
    volume: int = 1  # So many times the usual number of literals go out and come in.


@dataclass(frozen=True)
class Search:
    """Run one slice under `path`. What the budget leaves open is the coordinator's to choose."""

    path: Cube = ()
    solver: str = MAIN
    setup: Setup | None = None  # None means the worker's own.
    # The formula; or a branch, for whichever is its newest; or None, for the trunk.
    formula: tree.FormulaNode | tree.Branch | None = None
    fresh: bool = False  # Launch the solver anew, even if the worker has it.
    offers: bool = False  # The solver offers its simplified formula, although it does not lead.
    keep: frozenset[str] = frozenset([MAIN])  # The worker's other solvers are closed.
    budget: Budget = field(default_factory=Budget)
    cube: int | None = None  # the number of the question's cube that the path lies in
    easy: tuple[PathNode, ...] = ()  # as in Slice
    rank: int = 0
    phases: bool = False  # The result should have the solver's phases.
    advice: Advice = field(default_factory=Advice)
    sharing: Sharing = field(default_factory=Sharing)


Command = Search | CubeRequest


@dataclass
class PathCounts:
    splits: int = 0
    resplits: int = 0  # those of the splits that divided a path which an earlier one made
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
    engine: str  # unless the user names engines
    fallback: str = ""  # It takes the place of an engine that cannot change paths on this host.


@dataclass(frozen=True, kw_only=True)
class StrategyContext:
    """What all the strategies of a query have in common."""

    ledger: Ledger
    assumptions: frozenset[int]  # These are no part of any path.
    warm_seconds: float = 0.0  # This and the next are as in Query.
    stays_warm: bool = False
    bounds: Bounds | None = None
    listing: Listing | None = None
    settings: Settings
    counts: PathCounts
    formulas: tree.FormulaTree
    sizes: Sizes
    scouting: Scouting
    dropped: Container[str]  # the sources of the engines that must not be launched again
    # By name, this adds up what each technique has spent and yielded in all queries.
    totals: dict[str, TechniqueReport] = field(default_factory=dict)


def named(name: str) -> type[Strategy]:
    """Each of `settings.STRATEGIES` is a module with a class of the same name."""
    module = ".auto" if name == "auto" else f".strategies.{name}"
    found: type[Strategy] = getattr(importlib.import_module(module, __package__), name.title())
    return found


class Strategy:
    pool: ClassVar[type[Pool]] = Pool
    splits: ClassVar[bool] = True  # Its workers get paths, and so must end their slices.

    def __init__(self, context: StrategyContext) -> None:
        self.context = context
        self.ledger, self.settings, self.counts = context.ledger, context.settings, context.counts
        self.workers: dict[int, Traits] = {}  # of each one's main solver

    @classmethod
    def requests(cls, cpus: int, settings: Settings) -> list[WorkerRequest]:
        """One for each CPU."""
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
    """Estimated from the time where the engine does not tell."""
    return statistics.conflicts or int(statistics.searching_seconds * CONFLICTS_PER_SECOND)
