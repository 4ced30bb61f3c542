"""Takes up a method's offer to settle the formula at a known cost, such as running through all
inputs of a circuit.

The offer waits until the search has had as much time as it would cost. The run then takes at most
about twice as long as the better of the two would have. The work is a tree of guiding paths of its
own, which all workers share.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping

from covey_adapters.protocol.messages import Offer, SliceResult, Traits

from ...space.ledger import Node
from ...space.splits import split_on
from ..strategy import Search, StrategyContext
from .side_task import SideTask

_LEAST_PATH_SECONDS = 0.05
_PATHS_PER_WORKER = 32


class ExhaustiveSearch(SideTask):
    def __init__(self, context: StrategyContext) -> None:
        super().__init__(context)
        self._slots: dict[int, set[str]] = {}  # by worker
        self._offer: Offer | None = None
        self._slot = ""  # of the solver that has made the offer
        self._searched = 0.0
        self._queue: deque[Node] = deque()
        self._held: dict[int, Node] = {}

    def joined(self, worker: int, solvers: Mapping[str, Traits]) -> None:
        self._slots[worker] = set(solvers)

    def lost(self, worker: int) -> None:
        del self._slots[worker]
        if node := self._held.pop(worker, None):
            self._queue.appendleft(node)

    def searched(self, worker: int, solver: str, result: SliceResult) -> None:
        self._searched += result.statistics.seconds
        # A worker that holds one of the paths repeats the offer when it has prepared for it.
        if result.offer and worker not in self._held:
            self._offer, self._slot = result.offer, solver
        if self._offer and self._offer.seconds <= self._searched:
            self._split(self._offer)
            self._offer = None

    def due(self, worker: int) -> Search | None:
        node = self._held.pop(worker, None)
        while self._slot in self._slots[worker] and self._queue and (not node or node.refuted):
            node = self._queue.popleft()
        if not node or node.refuted:
            return None
        self._held[worker] = node
        return Search(node.path, self._slot)

    def _split(self, offer: Offer) -> None:
        paths = min(offer.seconds / _LEAST_PATH_SECONDS, _PATHS_PER_WORKER * len(self._slots))
        variables = offer.variables[: math.ceil(math.log2(max(1, paths)))]
        ledger, counts = self.context.ledger, self.context.counts
        self._queue += split_on(ledger, ledger.new_root(), variables)
        if variables:
            counts.count_split()
