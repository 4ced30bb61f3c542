"""Takes up an offer to settle the formula at a known cost, once the search has had as much.

The run then takes at most about twice as long as the better of the two would have. The work is
a tree of guiding paths of its own, which all workers share.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping

from covey_adapters.protocol.messages import Offer, SliceResult, Traits

from ..space.ledger import Node
from ..space.splits import split_on
from .side_task import SideTask
from .strategy import Search, StrategyContext

SOLVER = "circuit"
_PATH_SECONDS = 0.05  # paths are no shorter
_PATHS_PER_WORKER = 32


class ExhaustiveSearch(SideTask):
    def __init__(self, context: StrategyContext) -> None:
        super().__init__(context)
        self._workers: set[int] = set()
        self._offer: Offer | None = None
        self._searched = 0.0
        self._queue: deque[Node] = deque()
        self._held: dict[int, Node] = {}

    def joined(self, worker: int, solvers: Mapping[str, Traits]) -> None:
        if SOLVER in solvers:
            self._workers.add(worker)

    def lost(self, worker: int) -> None:
        self._workers.discard(worker)
        if node := self._held.pop(worker, None):
            self._queue.appendleft(node)

    def searched(self, worker: int, solver: str, result: SliceResult) -> None:
        self._searched += result.statistics.seconds
        if worker not in self._held:  # else it has only come to the same offer for itself
            self._offer = result.offer or self._offer
        if (offer := self._offer) and offer.seconds <= self._searched:
            paths = min(offer.seconds / _PATH_SECONDS, _PATHS_PER_WORKER * len(self._workers))
            variables = offer.variables[: math.ceil(math.log2(max(1, paths)))]
            ledger, self._offer = self.context.ledger, None
            self._queue += split_on(ledger, ledger.new_root(), variables)
            self.context.counts.splits += bool(variables)

    def due(self, worker: int) -> Search | None:
        node = self._held.pop(worker, None)
        while worker in self._workers and self._queue and (not node or node.refuted):
            node = self._queue.popleft()
        if not node or node.refuted:
            return None
        self._held[worker] = node
        return Search(node.path, SOLVER)
