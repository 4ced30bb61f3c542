"""Local search, as a technique. It can only find models, so its time is lost on an UNSAT formula.

Its share goes by its promise: it rarely succeeds on formulas with very many variables, where most
of them depend on others and get simplified away, or where it gets stuck with many clauses false. A
new record counts as a yield, so it keeps its share while it improves. Where the lemmas of clause
learning are poor, that is unlikely to end soon, so local search gets more and keeps it.

Elimination helps it on some families and ruins others. So it takes turns on the input and on the
newest formula, each of which is as long as all the turns before it. If its model of the whole
formula lies in none of the question's cubes, it goes on inside the hard ones.
"""

from __future__ import annotations

from covey_adapters.protocol.messages import Budget, Setup, SliceResult, Statistics

from ...evidence.formulas.tree import Branch, FormulaNode
from ...evidence.space.ledger import PathNode
from ..strategy import Search
from .cubes import CubeCursor
from .technique import Demand, Technique

# At full promise, local search gets one worker in this many, and never more than one.
_WORKERS_FOR_ONE = 8
# Local search always keeps this part of its share, and all of it if that is a whole worker.
_LEAST = 0.15
# Lemmas are poor if their mean LBD is above the first number. The share of local search is then
# multiplied by the second.
_POOR_GLUE, _POOR_FACTOR = 20, 3
# The promise of local search falls in proportion as the formula has more variables, or more clauses
# stay false, than these numbers.
_VARIABLES, _FALSE_CLAUSES = 10_000, 10
# The promise never falls below the first number. Under the second, local search is speculative.
_LEAST_PROMISE, _PAYING = 0.02, 0.2
# Local search is not stuck while each slice leaves only this part of the false clauses.
_DESCENT = 0.8
# Local search waits this many seconds, so that easy formulas pay nothing for it.
_AFTER = 0.05
# A turn is worth beginning if it lasts this long for each array entry, with the loading.
_SECONDS_AN_ENTRY = 2e-7


class LocalSearch(Technique):
    name = solver = "local search"
    first = 0.2

    def __init__(
        self, branch: Branch, setup: Setup, searched: Statistics, cubes: CubeCursor | None
    ) -> None:
        """`searched` adds up the leader's own search."""
        self._branch, self.setup, self._searched = branch, setup, searched
        self._formula: FormulaNode | None = None  # The walker has loaded this formula.
        # This has the fewest false clauses so far, for the input (True) and for other formulas
        # (False).
        self._fewest: dict[bool, int] = {}
        self._spent = self._turn_ends = 0.0
        self._descends, self._over = True, False
        self._cubes = cubes
        self._cube: PathNode | None = None  # The walker searches in this cube.

    def demand(self, workers: int, seconds: float) -> Demand:
        given, left = max(1, self._branch.base.variables), self._branch.newest.variables
        # The promise of a large formula is known only once the leader has simplified it.
        is_early = seconds < _AFTER or (given > _VARIABLES and self._branch.leadership.pending)
        is_done = self._over and not (self._cubes and self._cubes.next(also_easy=False))
        if is_done or (is_early and not self._spent):
            return Demand()
        promise = min(1, _VARIABLES / given) * min(1, left / given) ** 2
        if not self._descends:
            promise *= min(1, _FALSE_CLAUSES / max(1, min(self._fewest.values(), default=0)))
        self.is_speculative = promise < _PAYING
        is_poor = self._searched.mean_glue > _POOR_GLUE and not self.is_speculative
        most = min(1, workers / _WORKERS_FOR_ONE * (_POOR_FACTOR if is_poor else 1))
        share = max(_LEAST_PROMISE, promise) * most
        demand = Demand(share if share == 1 or is_poor else _LEAST * share, share)
        if (formula := self._next()) is self._formula:
            return demand
        # Without promise it must earn its first turn too.
        loading = _SECONDS_AN_ENTRY * formula.entries
        first = self.first if self.is_speculative and not self._spent else 0.0
        return demand._replace(turn=demand.turn + loading + first)

    def command(self, worker: int, credit: float) -> Search:
        formula = self._next()
        if self._over and self._cubes:
            self._cube = self._cubes.next(also_easy=False) or self._cube
        if fresh := formula is not self._formula:
            self._formula, self._turn_ends = formula, 2 * self._spent + 2 * self.first
        budget = Budget(credit if self.is_speculative else None)
        path = self._cube.path if self._cube else ()
        return Search(path, self.solver, self.setup, formula, fresh, budget=budget)

    def heard(self, worker: int, result: SliceResult) -> float:
        self._spent += result.statistics.seconds
        if result.gave_up:
            self._over, self._formula = True, None
            if self._cubes and self._cube:
                self._cubes.pass_over(self._cube)
            return 0.0
        on_input, found = self._formula is self._branch.base, result.yielded.fewest_false
        before = self._fewest.get(on_input)
        self._descends = bool(found) and (not before or found <= _DESCENT * before)
        if found:
            self._fewest[on_input] = min(found, before or found)
        # While it descends, it is lent the time to see how far it gets.
        return result.statistics.whole_seconds if self._descends and not self.is_speculative else 0

    def lost(self, worker: int, in_slice: bool) -> None:
        self._formula = None if in_slice else self._formula

    def _next(self) -> FormulaNode:
        base, newest = self._branch.base, self._branch.newest
        if self._formula in (base, newest) and (self._spent < self._turn_ends or self._descends):
            return self._formula
        if not self._formula:
            return newest if self.is_speculative else base
        return base if self._formula is newest else newest
