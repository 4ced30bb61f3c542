"""Local search, as a technique. It can only find models, so its time is lost on an UNSAT formula.

Its share goes by its promise: it rarely succeeds on formulas with very many variables, where most
of them depend on others and get simplified away, or where it leaves many clauses false. A new
record counts as a yield, so it keeps its share while it improves.

Elimination helps it on some families and ruins others. So it takes turns on the input and on the
newest formula, each of which is as long as all the turns before it.
"""

from __future__ import annotations

from covey_adapters.protocol.messages import Budget, Setup, SliceResult

from ...evidence.formulas.tree import Branch, FormulaNode
from ..strategy import Search
from .technique import Demand, Technique

_WORKERS_FOR_ONE = 8  # At full promise it gets one worker in so many, and never more than one.
_LEAST = 0.15  # It always keeps this part of its share, and all of it if that is a whole worker.
_FIRST = 0.2  # On a small formula, its first turn has so many seconds.
_PAYING = 0.2  # With less promise than this, it is speculative.
_VARIABLES, _FALSE_CLAUSES = 10_000, 10  # Its promise falls in proportion above each of these.
_LEAST_PROMISE = 0.02
_AFTER = 0.05  # It waits so many seconds, so that easy formulas pay nothing for it.
_SECONDS_AN_ENTRY = 3e-7  # A turn is worth beginning if it lasts this long, with the loading.


class LocalSearch(Technique):
    name = solver = "local search"

    def __init__(self, branch: Branch, setup: Setup) -> None:
        self._branch, self.setup = branch, setup
        self._formula: FormulaNode | None = None  # the one that it has loaded
        self._fewest: dict[bool, int] = {}  # false clauses, by whether the formula was the input
        self._spent = self._turn_ends = 0.0
        self._over = False
        self.first = _FIRST * min(1, _VARIABLES / max(1, branch.base.variables))

    def demand(self, workers: int, seconds: float) -> Demand:
        if self._over or seconds < _AFTER:
            return Demand()
        fewest = min(self._fewest.values(), default=0)
        given, left = max(1, self._branch.base.variables), self._branch.newest.variables
        promise = min(1, _VARIABLES / given) * min(1, left / given) ** 2
        promise *= min(1, _FALSE_CLAUSES / max(1, fewest))
        self.is_speculative = promise < _PAYING
        share = max(_LEAST_PROMISE, promise) * min(1, workers / _WORKERS_FOR_ONE)
        demand = Demand(1 if share == 1 else _LEAST * share, share)
        if (formula := self._next()) is self._formula:
            return demand
        return demand._replace(turn=demand.turn + _SECONDS_AN_ENTRY * formula.entries)

    def command(self, worker: int, credit: float) -> Search:
        formula = self._next()
        if fresh := formula is not self._formula:
            self._formula, self._turn_ends = formula, 2 * self._spent + _FIRST
        budget = Budget(credit if self.is_speculative else None)
        return Search((), self.solver, self.setup, formula, fresh, budget=budget)

    def heard(self, worker: int, result: SliceResult) -> float:
        self._spent += result.statistics.seconds
        self._over = result.gave_up
        if found := result.yielded.fewest_false:
            on_input = self._formula is self._branch.base
            self._fewest[on_input] = min(found, self._fewest.get(on_input, found))
        return 0.0

    def lost(self, worker: int, in_slice: bool) -> None:
        self._formula = None if in_slice else self._formula

    def _next(self) -> FormulaNode:
        base, newest = self._branch.base, self._branch.newest
        if self._formula in (base, newest) and self._spent < self._turn_ends:
            return self._formula
        return base if self._formula is newest else newest
