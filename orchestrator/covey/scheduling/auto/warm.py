"""Search by solvers that stay warm from one query to the next.

They read on as the formula grows, and keep their lemmas, scores and phases. Kissat and the methods
are stronger on a long search, but must start cold whenever the formula has grown. So the warm
solvers have all workers for as long as the query asks, and a few of them after that.
"""

from __future__ import annotations

from covey_adapters.protocol.messages import Budget

from ..strategy import Search, Sharing, StrategyContext
from .technique import Demand, Technique

# After the cold start, one worker in so many stays warm.
_WORKERS_FOR_ONE = 4
# Warm solvers drop a lemma that names a variable which they have eliminated, so they are sent more
# than others.
_SHARING = Sharing(volume=6)
# A slice is this part of the query's age, within these seconds.
_PART_OF_QUERY, _SHORTEST_SLICE, _LONGEST_SLICE = 0.1, 0.03, 0.1


class WarmSearch(Technique):
    name = solver = "warm search"

    def __init__(self, context: StrategyContext) -> None:
        self._context, self._setups = context, context.scouting.warm
        self.setup, self._slice = self._setups[0], _SHORTEST_SLICE

    def is_alone(self, seconds: float) -> bool:
        return seconds < self._context.warm_seconds

    def demand(self, workers: int, seconds: float) -> Demand:
        self._slice = min(_LONGEST_SLICE, max(_SHORTEST_SLICE, _PART_OF_QUERY * seconds))
        few = max(workers // _WORKERS_FOR_ONE, int(self._context.stays_warm and workers > 1))
        share = workers if self.is_alone(seconds) else few
        return Demand(share, share)

    def command(self, worker: int, credit: float) -> Search:
        setup, formula = self._setups[worker % len(self._setups)], self._context.formulas.trunk.base
        return Search((), self.solver, setup, formula, budget=Budget(self._slice), sharing=_SHARING)
