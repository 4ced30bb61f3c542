"""A scout is a structural method that wins at once on the formulas that suit it.

It gets a first turn, and then a share of the budget for speculation. While it can see the end of
its work, it may borrow all that it needs. When it is through with a formula, it rests until there
is a newer one.
"""

from __future__ import annotations

from dataclasses import replace

from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Budget, Setup, SliceResult

from ...config.methods import MethodSpec
from ...evidence.formulas.tree import Branch, FormulaNode
from ...evidence.space.ledger import PathNode
from ..strategy import Search, StrategyContext
from .cubes import CubeCursor, CubeSearch
from .technique import NEARLY_ALL, Demand, Technique

# A scout that finds nothing keeps this part of the share that it has with two workers.
_LEAST = 0.25
# Simplifying may bring structure out, so a scout is lent so many first turns for a second look.
_SECOND_LOOK = 1.5
# Before a scout loads a large formula, the search gets this many seconds for each array entry.
_SECONDS_AN_ENTRY = 1e-5
# An offer for one cube is taken up if it needs no more seconds than this, or than twice the search.
_QUICK_OFFER = 1.0


class Scout(Technique):
    setup: Setup
    is_speculative = True

    def __init__(
        self, spec: MethodSpec, setup: Setup, branch: Branch, context: StrategyContext
    ) -> None:
        self.name, self.solver = spec.name, f"{spec.name} {branch.base.id}".strip()
        self.first, self.setup = spec.time.first, setup
        self._spec, self._branch, self._context = spec, branch, context
        self._formula: FormulaNode | None = None  # The scout is working on this formula.
        self._finished: FormulaNode | None = None
        self._worker = -1

    def demand(self, workers: int, seconds: float) -> Demand:
        time, formula = self._spec.time, self._formula or self._next()
        if not formula or (not self._formula and seconds < self._wait(formula)):
            return Demand()
        share = min(NEARLY_ALL, time.fraction * max(1, workers / 2))
        return Demand(_LEAST * time.fraction, share)

    def command(self, worker: int, credit: float) -> Search:
        fresh, self._formula = not self._formula, self._formula or self._next()
        budget = Budget(credit if self.is_speculative and not self.is_underway else None)
        self._worker = worker
        return Search((), self.solver, self.setup, self._formula, fresh, budget=budget)

    def heard(self, worker: int, result: SliceResult) -> float:
        self.is_underway = result.yielded.underway
        earned = result.statistics.whole_seconds if self.is_underway else 0.0
        if result.gave_up or result.offer or result.status is Status.UNSAT:
            if self._spec.composes and not self._finished:
                earned += _SECOND_LOOK * self.first
            self._finished, self._formula, self.is_underway = self._formula, None, False
        return earned

    def lost(self, worker: int, in_slice: bool) -> None:
        if in_slice:  # It may have been the cause, so it does not try that formula again.
            self._finished = self._formula
        if worker == self._worker:
            self._formula = None

    def _next(self) -> FormulaNode | None:
        """The formula as it was written comes first, since elimination hides most structure."""
        if not self._finished:
            return self._branch.base
        newest = self._branch.newest
        return newest if self._spec.composes and newest is not self._finished else None

    def _wait(self, formula: FormulaNode) -> float:
        """How old the run must be before the scout loads the formula."""
        time, entries, variables = self._spec.time, formula.entries, formula.variables
        if formula is self._context.formulas.trunk.base:
            entries -= self._context.scouting.spared.get(self.setup.engine, 0)
        cost = time.cost_an_entry * entries + time.cost_a_variable * variables
        return time.after + _SECONDS_AN_ENTRY * max(0, cost - self._context.sizes.scouting)


class CubeScout(Scout):
    """A method on the input, restricted to one hard cube after the other.

    While it settles them, it has a whole worker, and does not wait for a cube to turn out hard.
    """

    def __init__(
        self, spec: MethodSpec, setup: Setup, context: StrategyContext, search: CubeSearch
    ) -> None:
        super().__init__(spec, setup, context.formulas.trunk, context)
        self.solver = f"{spec.name} in a cube"
        self._search, self._cursor = search, CubeCursor(search, context.ledger.cubes)
        self._cube: PathNode | None = None
        # If it has strengthened the formula in a cube, these are that cube and that restriction.
        self.strengthened: tuple[PathNode, frozenset[int]] | None = None

    def demand(self, workers: int, seconds: float) -> Demand:
        demand = super().demand(workers, seconds)
        return Demand(NEARLY_ALL, NEARLY_ALL, turn=0.0) if demand.wanted and self._pays else demand

    def command(self, worker: int, credit: float) -> Search:
        if not (self._formula and self._cube and not self._cube.refuted):
            self._formula, self._cube = None, self._cursor.next(self._pays) or self._cube
        assert self._cube
        self._cursor.pass_over(self._cube)
        search = super().command(worker, credit)
        self._formula = self._branch.base
        return replace(search, path=self._cube.path, cube=self._cube.cube, formula=self._formula)

    def heard(self, worker: int, result: SliceResult) -> float:
        assert self._cube
        most = max(_QUICK_OFFER, 2 * self._search.seconds.get(self._cube, 0.0))
        if result.offer and result.offer.seconds <= most:
            return result.statistics.whole_seconds
        earned, branch = super().heard(worker, result), self._context.formulas.strengthened
        derived = result.claims.derived
        if is_taken := bool(derived and branch and branch.base.id == derived.id):
            assert branch
            self.strengthened = self._cube, frozenset(branch.restriction)
        if not self._formula:
            self.is_speculative = not (is_taken or result.status is not Status.UNKNOWN)
        return earned

    @property
    def _pays(self) -> bool:
        return not self.is_speculative

    def _next(self) -> FormulaNode | None:
        """There is room for one strengthened formula, so the next cube waits for the last one."""
        is_busy = self.strengthened and not self.strengthened[0].refuted
        if is_busy and self._context.formulas.strengthened:
            return None
        return self._branch.base if self._cursor.next(self._pays) else None
