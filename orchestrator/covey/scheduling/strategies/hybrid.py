"""The migrating hybrid: a portfolio whose workers wander over a partition of the search space.

A short weak portfolio settles easy formulas and finds the most active variables, which split the
space into guiding paths. Workers start evenly spread, and each jumps to the next open path when
its lemmas there are much worse than its usual ones. Nobody idles and no work is stolen. A path
that is still open when there are too few to go round has resisted everyone, and is split again.

R. Konan Tchinda and C. Tayou Djamegni, "Parallel Hybridization for SAT", hal-02926523, 2020.

docs/papers.md lists the departures from the paper.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

from covey_adapters.formula.clauses import Cube
from covey_adapters.protocol.messages import Budget, CubeResult, SliceResult, Statistics, Traits

from ...config.settings import Settings
from ...evidence.space.ledger import PathNode
from ...evidence.space.splits import most_active, split_on
from ..strategy import (
    VOTED,
    Command,
    Search,
    ShownPath,
    Strategy,
    StrategyContext,
    WorkerRequest,
    conflicts,
)
from .portfolio import Portfolio

_RANKED = 64
_PATHS_PER_WORKER, _MOST_VARIABLES = 16, 12
# A split waits for slow workers until one worker has made this many times the conflicts needed.
_PATIENCE = 3


@dataclass
class _SplitVotes:
    """What the workers have found out about a path, towards its split."""

    rankings: dict[int, Cube] = field(default_factory=dict)
    conflicts: dict[int, int] = field(default_factory=dict)


class _Ring:
    """Paths in round-robin order. Refuted ones are skipped in amortised constant time."""

    def __init__(self, paths: list[PathNode]) -> None:
        self.paths = paths
        self.place = {node: place for place, node in enumerate(paths)}
        self._ahead = [*range(1, len(paths)), 0]

    def open_from(self, start: int) -> Iterator[PathNode]:
        """Each open path once, beginning at `start`."""
        first = place = self._skip(start % len(self.paths))
        while True:
            yield self.paths[place]
            if (place := self._skip((place + 1) % len(self.paths))) == first:
                return

    def _skip(self, place: int) -> int:
        passed = []
        while self.paths[place].refuted:
            passed.append(place)
            assert len(passed) <= len(self.paths), "the ledger declares UNSAT before this"
            place = self._ahead[place]
        for refuted in passed:
            self._ahead[refuted] = place
        return place


class Hybrid(Strategy):
    def __init__(self, context: StrategyContext) -> None:
        super().__init__(context)
        self._root = self.ledger.claim_root()
        self._ring = _Ring(self.ledger.leaves(self._root))
        self._held: dict[int, PathNode] = {}
        self._on_path: dict[int, Statistics] = {}
        self._since_launch: dict[int, Statistics] = {}
        self._votes: dict[PathNode, _SplitVotes] = {}
        self._looking: tuple[int, PathNode] | None = None
        self._unsplittable: set[PathNode] = set()
        self._last_split: PathNode | None = None
        self._abandoned = 0

    @classmethod
    def requests(cls, cpus: int, settings: Settings) -> list[WorkerRequest]:
        whole = min(settings.whole_workers or 0, cpus)
        return [WorkerRequest(Portfolio, "kissat")] * whole + [WorkerRequest(cls, "kissat")] * (
            cpus - whole
        )

    def joined(self, worker: int, traits: Traits) -> None:
        super().joined(worker, traits)
        self._since_launch[worker] = Statistics()

    def lost(self, worker: int) -> None:
        super().lost(worker)
        self._held.pop(worker, None)
        if self._looking and self._looking[0] == worker:
            self._looking = None

    def searched(self, worker: int, result: SliceResult) -> None:
        statistics = dataclasses.replace(result.statistics, conflicts=conflicts(result.statistics))
        self._on_path[worker].add(statistics)
        self._since_launch[worker].add(statistics)
        if (node := self._held[worker]) in self._scarce():
            votes = self._votes.setdefault(node, _SplitVotes())
            votes.conflicts[worker] = votes.conflicts.get(worker, 0) + statistics.conflicts
            if result.ranking:
                votes.rankings[worker] = result.ranking

    def cubes_chosen(self, worker: int, result: CubeResult) -> None:
        assert self._looking
        (_, node), self._looking = self._looking, None
        if not node.refuted:
            self._split(node, [literal for (literal,) in result.cubes])

    def next(self, worker: int) -> Command:
        scarce = self._scarce()
        if ripe := next(filter(self._ready_to_split, scarce), None):
            method, count = self.settings.split or "activity", self._width(len(scarce))
            taken = set(map(abs, ripe.path))
            ranked = most_active(self._votes[ripe].rankings.values(), _RANKED)
            active = tuple(literal for literal in ranked if abs(literal) not in taken)
            if method not in VOTED or not active:
                self._looking = worker, ripe
                return self.cube_request(ripe, method, (1,) * count, active)
            self._split(ripe, list(active[:count]))
        self._move(worker)
        node = self._held[worker]
        limit = max(self._needed(node), 3 * self._on_path[worker].conflicts)
        rank = _RANKED if self._scarce() else 0  # Only a split has a use for active variables.
        return Search(node.path, budget=Budget(conflicts=limit), cube=node.cube, rank=rank)

    @property
    def has_split(self) -> bool:
        return bool(self._root.children)

    def ahead(self, worker: int) -> Iterator[PathNode]:
        """The open paths that come after the worker's own."""
        if (place := self._ring.place.get(self._held[worker])) is not None:
            yield from itertools.islice(self._ring.open_from(place), 1, None)

    def release(self, worker: int) -> None:
        """The worker does something else for now, and others may take its path."""
        self._held.pop(worker, None)

    def abandon(self) -> None:
        """Take back the last split, so that other variables and smaller paths get a try."""
        if (node := self._last_split) and not self._looking:
            self.ledger.unsplit(node)
            self._abandoned += 1
            self._ring, self._last_split = _Ring(self.ledger.leaves(self._root)), None

    def shown(self) -> Iterator[ShownPath]:
        paths = self._ring.paths
        if len(paths) <= 16:
            yield from (ShownPath(0, node) for node in sorted(paths, key=lambda node: node.refuted))
        elif not self.ledger.unsat:
            held = dict.fromkeys(self._held.values())
            yield from (ShownPath(0, node) for node in held)
            yield from (ShownPath(0, node) for node in self._ring.open_from(0) if node not in held)

    def _scarce(self) -> list[PathNode]:
        """The open paths if they are few enough to be split again. Else none."""
        enough = 1 + (self.settings.resplit_at or max(1, len(self.workers) - 1))
        paths = [] if self.ledger.unsat else list(itertools.islice(self._ring.open_from(0), enough))
        return paths if len(paths) < enough else []

    def _needed(self, node: PathNode) -> int:
        return self.settings.warmup_conflicts if node is self._root else self.settings.min_conflicts

    def _ready_to_split(self, node: PathNode) -> bool:
        if self._looking or node in self._unsplittable or not (votes := self._votes.get(node)):
            return False
        there = (worker for worker, held in self._held.items() if held is node)
        least = min((votes.conflicts.get(worker, 0) for worker in there), default=0)
        needed = self._needed(node)
        return least >= needed or max(votes.conflicts.values()) >= _PATIENCE * needed

    def _width(self, open_paths: int) -> int:
        paths = (_PATHS_PER_WORKER * len(self.workers) << self._abandoned) // open_paths
        return self.settings.split_depth or min(paths.bit_length() - 1, _MOST_VARIABLES)

    def _split(self, node: PathNode, literals: list[int]) -> None:
        self._votes = {}
        if not literals:
            self._unsplittable.add(node)
            return
        split_on(self.ledger, node, literals)
        self._ring, self._last_split = _Ring(self.ledger.leaves(self._root)), node
        self.counts.count_split(again=node is not self._root)

    def _move(self, worker: int) -> None:
        ring, node = self._ring, self._held.get(worker)
        mobile = self.workers[worker].assumptions
        if node in ring.place and node:
            if not (node.refuted or (mobile and self._should_jump(worker))):
                return
            start = ring.place[node] + 1
        elif node and not (node.refuted or mobile or node is self._root):
            return  # Its path was split again, but a relaunch would lose all that it has learnt.
        else:
            start = sorted(self.workers).index(worker) * len(ring.paths) // len(self.workers)
        taken = set(self._held.values())
        free = (path for path in ring.open_from(start) if path not in taken)
        target = next(free, None) or next(ring.open_from(start))
        if target is not node:
            if node and node in ring.place and not node.refuted:
                self.counts.count_migration()
            self._held[worker], self._on_path[worker] = target, Statistics()

    def _should_jump(self, worker: int) -> bool:
        here, ever = self._on_path[worker], self._since_launch[worker]
        return (
            here.conflicts >= self.settings.min_conflicts
            and here.mean_glue * self.settings.jump_factor > ever.mean_glue
        )
