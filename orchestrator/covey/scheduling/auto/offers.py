"""Takes up a scout's offer to settle the formula at a known cost, such as running through all
inputs of a circuit.

The offer waits until the search has had as much time as it would cost. The run then takes at most
about twice as long as the better of the two would have. The work is a tree of guiding paths of its
own, which the workers share. The search keeps a little time meanwhile, and gets half of it back if
the work takes much longer than was offered.
"""

from __future__ import annotations

import math
from collections import deque

from covey_adapters.protocol.messages import Offer, Setup, SliceResult

from ...evidence.space.ledger import PathNode
from ...evidence.space.splits import split_on
from ..strategy import Search, StrategyContext
from .technique import Demand, Technique

_LEAST_PATH_SECONDS = 0.05
_PATHS_PER_WORKER = 32
_AT_ONCE = 1.0  # An offer does not wait if all workers together need no more seconds than this.
_LEFT_TO_SEARCH = 0.05  # The search keeps this part of one worker's time, and with it its solver.
_OVERDUE = 3.0  # The work is overdue once it has taken so many times the seconds that were offered.


class ExhaustiveSearch(Technique):
    def __init__(self, context: StrategyContext, name: str, setup: Setup, offer: Offer) -> None:
        self.name = self.solver = name
        self._context, self.setup, self._offer = context, setup, offer
        self._queue: deque[PathNode] | None = None
        self._held: dict[int, PathNode] = {}
        self._root: PathNode | None = None
        self._workers, self._spent, self._over = 0, 0.0, False

    def demand(self, workers: int, seconds: float) -> Demand:
        self._workers = workers
        due = self._queue is not None or self._offer.seconds <= max(_AT_ONCE, seconds) * workers
        if self._over or not due:
            return Demand()
        is_overdue = self._spent > _OVERDUE * self._offer.seconds
        share = workers / 2 if is_overdue else workers - _LEFT_TO_SEARCH
        return Demand(share, share, turn=0.0)

    def command(self, worker: int, credit: float) -> Search:
        queue = self._queue = self._split() if self._queue is None else self._queue
        node = self._held.pop(worker, None)
        while queue and (not node or node.refuted):
            node = queue.popleft()
        if not node or node.refuted:  # The last paths are taken, so it doubles one of them.
            node = next(held for held in self._held.values() if not held.refuted)
        self._held[worker] = node
        return Search(node.path, self.solver, self.setup, self._context.formulas.trunk.base)

    def heard(self, worker: int, result: SliceResult) -> float:
        self._spent += result.statistics.seconds
        if result.gave_up and self._root and not self._over:
            self._over = True
            self._context.ledger.drop(self._root)
        return 0.0

    def lost(self, worker: int, in_slice: bool) -> None:
        if self._queue is not None and (node := self._held.pop(worker, None)):
            self._queue.appendleft(node)

    def _split(self) -> deque[PathNode]:
        paths = min(self._offer.seconds / _LEAST_PATH_SECONDS, _PATHS_PER_WORKER * self._workers)
        variables = self._offer.variables[: math.ceil(math.log2(max(1, paths)))]
        if variables:
            self._context.counts.count_split()
        self._root = self._context.ledger.new_root()
        return deque(split_on(self._context.ledger, self._root, variables))
