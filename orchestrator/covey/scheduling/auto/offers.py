"""Takes up a scout's offer to settle the formula at a known cost, such as running through all
inputs of a circuit.

The offer waits until the search has had as much time as it would cost. The run then takes at most
about twice as long as the better of the two would have. The search keeps a little time meanwhile,
and gets half of it back if the work takes much longer than was offered.

The workers share the work as guiding paths. Those are the question's cubes if they divide it, and
otherwise a tree of its own. Checkpoints save either, so a resumed run goes on with what is left.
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
# The work is divided into at most this many paths. The number does not depend on the workers, so
# that a resumed run has the same paths.
_MOST_PATHS = 4096
# The engine prepares itself anew for each cube, in about so many seconds. Cubes divide the work if
# it then takes no more than so many times as long.
_SECONDS_A_CUBE, _DIVIDED = 0.1, 1.2
# An offer does not wait if all workers together need no more seconds than this.
_AT_ONCE = 1.0
# The search keeps this part of one worker's time, and with it its solver.
_LEFT_TO_SEARCH = 0.05
# The work is overdue once it has taken so many times the seconds that were offered.
_OVERDUE = 3.0


class ExhaustiveSearch(Technique):
    def __init__(self, context: StrategyContext, name: str, setup: Setup, offer: Offer) -> None:
        self.name = self.solver = name
        self._context, self.setup, self._offer = context, setup, offer
        self._queue: deque[PathNode] | None = None
        self._held: dict[int, PathNode] = {}
        self._all: list[PathNode] = []
        self._spent, self._over = 0.0, False
        ledger, variables = context.ledger, set(offer.variables)
        open_cubes = [cube for cube in ledger.cubes if not cube.refuted]
        part = sum(0.5 ** len(variables.intersection(map(abs, cube.path))) for cube in open_cubes)
        by_cubes = offer.seconds * part + _SECONDS_A_CUBE * len(open_cubes)
        self._cubes = open_cubes if by_cubes <= _DIVIDED * offer.seconds else []
        self._seconds = by_cubes if self._cubes else offer.seconds
        # An earlier run has saved this very work if its first split was on the first variable.
        first = ledger.root.children[:1] if not ledger.cubes else ()
        self._is_resumed = any(node.path == offer.variables[:1] for node in first)

    def demand(self, workers: int, seconds: float) -> Demand:
        is_begun = self._queue is not None or self._is_resumed
        if self._over or not (is_begun or self._seconds <= max(_AT_ONCE, seconds) * workers):
            return Demand()
        is_overdue = self._spent > _OVERDUE * self._seconds
        share = workers / 2 if is_overdue else workers - _LEFT_TO_SEARCH
        return Demand(share, share, turn=0.0)

    def command(self, worker: int, credit: float) -> Search:
        queue = self._queue = self._split() if self._queue is None else self._queue
        node = self._held.pop(worker, None)
        while queue and (not node or node.refuted):
            node = queue.popleft()
        if not node or node.refuted:  # The last paths are taken, so it doubles one of them.
            node = next(each for each in (*self._held.values(), *self._all) if not each.refuted)
        self._held[worker] = node
        base = self._context.formulas.trunk.base
        return Search(node.path, self.solver, self.setup, base, cube=node.cube)

    def heard(self, worker: int, result: SliceResult) -> float:
        self._spent += result.statistics.seconds
        # A model in one of the cubes leaves the others to be searched.
        self._over |= result.gave_up and not (self._cubes and result.model is not None)
        return 0.0

    def lost(self, worker: int, in_slice: bool) -> None:
        if self._queue is not None and (node := self._held.pop(worker, None)):
            self._queue.appendleft(node)

    def _split(self) -> deque[PathNode]:
        ledger, self._all = self._context.ledger, self._cubes
        if not self._cubes:
            paths = min(self._offer.seconds / _LEAST_PATH_SECONDS, _MOST_PATHS)
            variables = self._offer.variables[: math.ceil(math.log2(max(1, paths)))]
            if variables:
                self._context.counts.count_split()
            self._all = split_on(ledger, root := ledger.new_root(), variables)
            ledger.save_instead(root)
        return deque(self._all)
