"""The partition tree: scatter a formula into disjoint children, and keep solving it as well.

Workers take the open nodes breadth first, with no limit on a node. A worker that finds none free
scatters the first leaf. Since a parent keeps running, a useless split costs a core and no more.

A. Irfan, D. Lanti and N. Manthey, "Modern Cooperative Parallel SAT Solving" (Pcasso).
docs/papers.md lists the departures from the paper.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from covey_adapters.formula.clauses import Cube, Ints
from covey_adapters.protocol.messages import Advice, CubeResult, SliceResult

from ...config.settings import Settings
from ...evidence.space.ledger import PathNode
from ...evidence.space.splits import scatter, scatter_sizes
from ..strategy import (
    VOTED,
    Command,
    Search,
    Sharing,
    ShownPath,
    Strategy,
    StrategyContext,
    WorkerRequest,
    conflicts,
)

_RANKED = 64
# A node leaves its only child alone after so many conflicts for each level of its depth.
_ONLY_CHILD_CONFLICTS = 4096


@dataclass(eq=False)
class _Branch:
    node: PathNode
    level: int = 0
    # The ranking and the phases are the parent's, until a worker has been here.
    ranking: Cube = ()
    phases: Ints | None = None
    children: list[_Branch] = field(default_factory=list)
    splittable: bool = True
    searched: bool = False
    conflicts_with_only_child: int = 0

    def only_child(self) -> _Branch | None:
        left = [child for child in self.children if not child.node.refuted]
        return left[0] if len(left) == 1 and self.level else None


class Tree(Strategy):
    def __init__(self, context: StrategyContext) -> None:
        super().__init__(context)
        self._root = _Branch(self.ledger.claim_root())
        if self._root.node.children:  # These splits come from a checkpoint.
            self._root.children = [_Branch(node, 1) for node in self.ledger.leaves(self._root.node)]
        self._owned: dict[int, _Branch] = {}
        self._running: dict[int, _Branch] = {}  # A worker that owns no node helps on a leaf.
        self._scattering: dict[int, _Branch] = {}

    @classmethod
    def requests(cls, cpus: int, settings: Settings) -> list[WorkerRequest]:
        return [WorkerRequest(cls, "kissat")] * cpus

    def lost(self, worker: int) -> None:
        super().lost(worker)
        for table in (self._owned, self._running, self._scattering):
            table.pop(worker, None)

    def searched(self, worker: int, result: SliceResult) -> None:
        branch = self._running[worker]
        branch.ranking, branch.searched = result.ranking or branch.ranking, True
        branch.phases = branch.phases if result.phases is None else result.phases
        if branch.only_child():
            branch.conflicts_with_only_child += conflicts(result.statistics)

    def cubes_chosen(self, worker: int, result: CubeResult) -> None:
        branch = self._scattering.pop(worker)
        branch.splittable = False
        if branch.node.refuted or not result.cubes:
            return
        nodes = scatter(self.ledger, branch.node, result.cubes)
        hardest_first = sorted(zip(result.propagated, nodes, strict=True), key=lambda p: p[0])
        branch.children = [
            _Branch(node, branch.level + 1, branch.ranking, branch.phases)
            for _, node in hardest_first
        ]
        branch.phases = None
        self.counts.count_split(again=branch.level > 0)

    def next(self, worker: int) -> Command:
        branch = self._owned.pop(worker, None)
        if not (branch and self._wanted(branch)):
            owned = set(self._owned.values())
            branch = next((b for b in self._open() if self._wanted(b) and b not in owned), None)
        if branch:
            self._owned[worker] = branch
            return self._search(worker, branch)
        leaves = [branch for branch in self._open() if not branch.children]
        method = self.settings.split or "lookahead"
        for leaf in leaves:
            informed = leaf.searched or method not in (*VOTED, "distance")
            if leaf.splittable and informed and leaf not in self._scattering.values():
                self._scattering[worker] = leaf
                sizes = scatter_sizes(self.settings.children)
                return self.cube_request(leaf.node, method, sizes, leaf.ranking, scatter=True)
        return self._search(worker, leaves[worker % len(leaves)])

    def shown(self) -> Iterator[ShownPath]:
        pending = [self._root]
        while pending:
            branch = pending.pop()
            yield ShownPath(branch.level, branch.node)
            if not branch.node.refuted:
                pending += branch.children[::-1]

    def _open(self) -> Iterator[_Branch]:
        """The open nodes, breadth first, and among siblings hardest first."""
        pending = deque([self._root])
        while pending:
            branch = pending.popleft()
            if not branch.node.refuted:
                yield branch
                pending += branch.children

    def _wanted(self, branch: _Branch) -> bool:
        if branch.node.refuted or (branch.children and self.settings.tree_mode == "plain"):
            return False
        limit = branch.level * _ONLY_CHILD_CONFLICTS
        return not (
            self.settings.only_child == "avoid" and branch.conflicts_with_only_child > limit
        )

    def _search(self, worker: int, branch: _Branch) -> Search:
        arriving = self._running.get(worker) is not branch
        self._running[worker] = target = branch
        if self.settings.only_child == "exploit" and self.workers[worker].assumptions:
            while child := target.only_child():
                target = child
        role = "root" if not branch.level else "middle" if branch.children else "leaf"
        factor = self.settings.share_factor if target is branch else None
        advice = Advice(role=role if self.settings.roles else "")
        if arriving and self.settings.inherit:
            advice = Advice(role=advice.role, hints=branch.ranking, phases=branch.phases)
        return Search(
            target.node.path,
            rank=_RANKED,
            phases=self.settings.inherit and not branch.children,
            advice=advice,
            sharing=Sharing(export_factor=factor, positional=True),
        )
