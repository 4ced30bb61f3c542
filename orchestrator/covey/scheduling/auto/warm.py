"""Search by solvers that stay warm from one query to the next.

They read on as the formula grows, and keep their lemmas, scores and phases. Kissat and the methods
are stronger on a long search, but must start cold whenever the formula has grown. So the warm
solvers have all workers for as long as the query asks, and a few of them after that.
"""

from __future__ import annotations

from covey_adapters.protocol.messages import Budget

from ..strategy import Search, StrategyContext
from .technique import Demand, Technique

_WORKERS_FOR_ONE = 4  # After the cold start, one worker in so many stays warm.
_SLICE = Budget(0.04)  # They pause for free, and gain from hearing of each other's lemmas soon.


class WarmSearch(Technique):
    name = solver = "warm search"

    def __init__(self, context: StrategyContext) -> None:
        self._context, self._setups = context, context.scouting.warm
        self.setup = self._setups[0]

    def is_alone(self, seconds: float) -> bool:
        return seconds < self._context.warm_seconds

    def demand(self, workers: int, seconds: float) -> Demand:
        share = workers if self.is_alone(seconds) else workers // _WORKERS_FOR_ONE
        return Demand(share, share)

    def command(self, worker: int, credit: float) -> Search:
        setup, formula = self._setups[worker % len(self._setups)], self._context.formulas.trunk.base
        return Search((), self.solver, setup, formula, budget=_SLICE)
