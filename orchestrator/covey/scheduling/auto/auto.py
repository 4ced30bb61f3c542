"""The default: sharing Kissats whose time a scheduler divides among techniques.

They search the whole formula, or the question's cubes, unless a technique has their time: the
hybrid's paths, local search, a scout, or the work that a scout's findings lead to.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Iterator

from covey_adapters.protocol.messages import CubeResult, SliceResult, Statistics, Traits

from ...config.settings import Settings
from ...evidence.formulas.tree import Branch
from ...evidence.space.ledger import PathNode
from ..strategies.hybrid import Hybrid
from ..strategy import MAIN, Command, Search, ShownPath, Strategy, StrategyContext, WorkerRequest
from .branches import CandidateSimplification, StrengthenedSearch
from .cubes import CubeCursor, CubeSearch
from .local_search import LocalSearch
from .native import NativeSearch
from .offers import ExhaustiveSearch
from .paths import Paths
from .scheduler import Scheduler
from .scouts import CubeScout, Scout
from .technique import Technique
from .warm import WarmSearch


class Auto(Strategy):
    splits = False

    def __init__(self, context: StrategyContext) -> None:
        super().__init__(context)
        self._hybrid = Hybrid(context)
        self._cubes = CubeSearch(self._hybrid) if self.ledger.cubes else None
        self._scheduler = Scheduler(self._plain(), context.totals)
        setups = context.scouting.warm
        is_warm = context.warm_seconds and setups and setups[0].source not in context.dropped
        self._warm = WarmSearch(context) if is_warm else None
        self._in_cubes = [
            CubeScout(spec, setup, context, self._cubes)
            for spec, setup in context.scouting.methods
            if self._cubes and spec.in_cubes
        ]
        self._paths = Paths(self._hybrid, self._leader)
        self._searched = Statistics()  # This adds up the slices of the leader's own solver.
        self._techniques: dict[Branch, list[Technique]] = {}

    @classmethod
    def requests(cls, cpus: int, settings: Settings) -> list[WorkerRequest]:
        """Without the bridge, Kissat can neither import nor change paths. The first worker then
        keeps it on the whole formula, and the others put CaDiCaL on the paths."""
        return [WorkerRequest(cls, "kissat", "cadical" if cpu else "") for cpu in range(cpus)]

    def joined(self, worker: int, traits: Traits) -> None:
        super().joined(worker, traits)
        if traits.assumptions or self.ledger.cubes:
            self._hybrid.joined(worker, traits)

    def lost(self, worker: int) -> None:
        super().lost(worker)
        self._scheduler.lost(worker)
        if worker in self._hybrid.workers:
            self._hybrid.lost(worker)

    def idles(self, worker: int) -> None:
        self._scheduler.idles(worker)

    def searched(self, worker: int, result: SliceResult) -> None:
        technique = self._scheduler.heard(worker, result, len(self.workers))
        if technique.solver == MAIN and result.statistics.mostly_on_extension_variables:
            self._paths.on_extension_variables.add(worker)
        elif technique.solver == MAIN and result.statistics.learnt:
            self._paths.on_extension_variables.discard(worker)
        if technique.solver == MAIN and result.variables_left and worker == self._leader():
            self._paths.note_variables(result.variables_left)
            self._searched.add(result.statistics)
        if type(technique) is Scout and result.offer:
            search = ExhaustiveSearch(self.context, technique.name, technique.setup, result.offer)
            self._techniques[self.context.formulas.trunk].append(search)

    def cubes_chosen(self, worker: int, result: CubeResult) -> None:
        self._hybrid.cubes_chosen(worker, result)

    def next(self, worker: int) -> Command:
        self._scheduler.run(
            technique
            for technique in self._current()
            if not (technique.setup and technique.setup.source in self.context.dropped)
        )
        leader = self._leader()
        team = (*sorted(self.workers.keys() - {leader}, reverse=True), leader)
        technique, credit, keep = self._scheduler.next(worker, team)
        if not (self.ledger.cubes or self._paths.suits(worker)):
            self._hybrid.release(worker)
        command = technique.command(worker, credit)
        keep = self._kept(worker, keep)
        return dataclasses.replace(command, keep=keep) if isinstance(command, Search) else command

    def _plain(self) -> Technique:
        """The technique that gets the time which no other has."""
        return self._cubes or Technique()

    def _current(self) -> Iterable[Technique]:
        if self._warm and self._is_warm():
            return [self._warm]
        self._retire_refuted()
        self._techniques = {
            branch: self._techniques.get(branch) or self._techniques_for(branch)
            for branch in self.context.formulas.branches
            if self._is_served_by(branch)
        }
        return itertools.chain(filter(None, [self._warm]), *self._techniques.values())

    def _kept(self, worker: int, needed: frozenset[str]) -> frozenset[str]:
        """A later query may need the warm solver and the main one, even if this one does not."""
        return needed | ({WarmSearch.solver, MAIN} if self._is_warm() else {WarmSearch.solver})

    def _is_warm(self) -> bool:
        return bool(self._warm and self._warm.is_alone(self._scheduler.seconds))

    def shown(self) -> Iterator[ShownPath]:
        return self._hybrid.shown()

    def _leader(self) -> int:
        """The trunk's leader, or in its place the first worker."""
        leader = self.context.formulas.trunk.leadership.worker
        return leader if leader is not None and leader in self.workers else min(self.workers)

    def _cube_of(self, branch: Branch) -> PathNode | None:
        """The cube in which the branch's formula was strengthened, if it was."""
        made = filter(None, (scout.strengthened for scout in self._in_cubes))
        return next((cube for cube, literals in made if literals == set(branch.restriction)), None)

    def _is_served_by(self, branch: Branch) -> bool:
        return self.context.assumptions.issuperset(branch.restriction) or bool(
            self._cube_of(branch)
        )

    def _retire_refuted(self) -> None:
        branch = self.context.formulas.strengthened
        if branch and (cube := self._cube_of(branch)) and cube.refuted:
            self.context.formulas.strengthened = None

    def _techniques_for(self, branch: Branch) -> list[Technique]:
        context, scouting = self.context, self.context.scouting
        is_trunk = branch is context.formulas.trunk
        techniques: list[Technique] = [
            Scout(spec, setup, branch, context)
            for spec, setup in scouting.methods
            if is_trunk or spec.composes
        ]
        if not is_trunk:
            spare = scouting.spare
            return [
                *techniques,
                *([StrengthenedSearch(branch, self.workers, spare)] if spare else ()),
            ]
        techniques += self._in_cubes if self._cubes else [self._paths]
        if scouting.walker:
            cursor = CubeCursor(self._cubes, self.ledger.cubes) if self._cubes else None
            techniques.append(LocalSearch(branch, scouting.walker, self._searched, cursor))
        if scouting.simplifier:
            techniques.append(CandidateSimplification(branch, scouting.simplifier))
        if native := scouting.native:
            spared = scouting.spared[native.engine]
            techniques.append(NativeSearch(branch.base, native, spared, self.settings.proving))
        return techniques
