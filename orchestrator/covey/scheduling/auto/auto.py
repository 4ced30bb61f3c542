"""The default: sharing Kissats whose time a scheduler divides among techniques.

They search the whole formula, or the question's cubes, unless a technique has their time: the
hybrid's paths, local search, a scout, or the work that a scout's findings lead to.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator, Mapping

from covey_adapters.protocol.messages import CubeResult, SliceResult, Statistics, Traits

from ...config.settings import Settings
from ...evidence.formulas.tree import Branch
from ...report import TechniqueReport
from ..strategies.hybrid import Hybrid
from ..strategy import MAIN, Command, Search, ShownPath, Strategy, StrategyContext, WorkerRequest
from .branches import CandidateSimplification, StrengthenedSearch
from .cubes import CubeSearch
from .local_search import LocalSearch
from .offers import ExhaustiveSearch
from .paths import Paths
from .scheduler import Scheduler
from .scouts import Scout
from .technique import Technique


class Auto(Strategy):
    splits = False

    def __init__(self, context: StrategyContext) -> None:
        super().__init__(context)
        self._hybrid = Hybrid(context)
        self._scheduler = Scheduler(CubeSearch(self._hybrid) if self.ledger.cubes else Technique())
        self._paths = Paths(self._hybrid, self._leader)
        self._searched = Statistics()  # of the leader's own solver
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
        trunk = self.context.formulas.trunk
        # Until the leader has simplified a large formula, the others' search gets nowhere.
        is_spare = trunk.leadership.pending and trunk.base is trunk.newest and len(self.workers) > 1
        is_spare = is_spare and trunk.base.entries > self.context.sizes.waiting
        technique = self._scheduler.heard(worker, result, is_spare)
        if technique.solver == MAIN and result.statistics.mostly_on_extension_variables:
            self._paths.on_extension_variables.add(worker)
        elif technique.solver == MAIN and result.statistics.learnt:
            self._paths.on_extension_variables.discard(worker)
        if technique.solver == MAIN and result.variables_left and worker == self._leader():
            self._paths.note_variables(result.variables_left)
            self._searched.add(result.statistics)
        if isinstance(technique, Scout) and result.offer:
            search = ExhaustiveSearch(self.context, technique.name, technique.setup, result.offer)
            self._techniques[trunk].append(search)

    def cubes_chosen(self, worker: int, result: CubeResult) -> None:
        self._hybrid.cubes_chosen(worker, result)

    def next(self, worker: int) -> Command:
        self._techniques = {
            branch: self._techniques.get(branch) or self._techniques_for(branch)
            for branch in self.context.formulas.branches
            if self.context.assumptions.issuperset(branch.restriction)
        }
        self._scheduler.run(
            technique
            for technique in itertools.chain.from_iterable(self._techniques.values())
            if not (technique.setup and technique.setup.source in self.context.dropped)
        )
        leader = self._leader()
        team = (*sorted(self.workers.keys() - {leader}, reverse=True), leader)
        technique, credit, keep = self._scheduler.next(worker, team)
        if not (self.ledger.cubes or self._paths.suits(worker)):
            self._hybrid.release(worker)
        command = technique.command(worker, credit)
        return dataclasses.replace(command, keep=keep) if isinstance(command, Search) else command

    def techniques(self) -> Mapping[str, TechniqueReport]:
        return self._scheduler.totals

    def shown(self) -> Iterator[ShownPath]:
        return self._hybrid.shown()

    def _leader(self) -> int:
        """The trunk's leader, or in its place the first worker."""
        leader = self.context.formulas.trunk.leadership.worker
        return leader if leader is not None and leader in self.workers else min(self.workers)

    def _techniques_for(self, branch: Branch) -> list[Technique]:
        scouting, is_trunk = self.context.scouting, branch is self.context.formulas.trunk
        techniques: list[Technique] = [
            Scout(spec, setup, branch, self.context.sizes)
            for spec, setup in scouting.methods
            if is_trunk or spec.composes
        ]
        if is_trunk and not self.ledger.cubes:
            techniques.append(self._paths)
        if is_trunk and scouting.walker:
            techniques.append(LocalSearch(branch, scouting.walker, self._searched))
        if is_trunk and scouting.simplifier:
            techniques.append(CandidateSimplification(branch, scouting.simplifier))
        if not is_trunk and scouting.spare:
            techniques.append(StrengthenedSearch(branch, self.workers, scouting.spare))
        return techniques
