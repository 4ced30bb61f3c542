"""A scout is a structural method that wins at once on the formulas that suit it.

It gets a first turn, and then a share of the budget for speculation. While it can see the end of
its work, it may borrow all that it needs. When it is through with a formula, it rests until there
is a newer one.
"""

from __future__ import annotations

from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Budget, Setup, SliceResult

from ...config.methods import MethodSpec
from ...config.sizes import Sizes
from ...evidence.formulas.tree import Branch, FormulaNode
from ..strategy import Search
from .technique import NEARLY_ALL, Demand, Technique

# A scout that finds nothing keeps this part of the share that it has with two workers.
_LEAST = 0.25
_SECONDS_AN_ENTRY = 1e-5  # So much search comes before a scout loads a large formula.


class Scout(Technique):
    setup: Setup
    is_speculative = True

    def __init__(self, spec: MethodSpec, setup: Setup, branch: Branch, sizes: Sizes) -> None:
        self.name, self.solver = spec.name, f"{spec.name} {branch.base.id}".strip()
        self.first, self.setup = spec.time.first, setup
        self._spec, self._branch, self._sizes = spec, branch, sizes
        self._formula: FormulaNode | None = None  # the one that it is working on
        self._finished: FormulaNode | None = None
        self._worker, self._underway = -1, False

    def demand(self, workers: int, seconds: float) -> Demand:
        time, formula = self._spec.time, self._formula or self._next()
        if not formula:
            return Demand()
        cost = time.cost_an_entry * formula.entries + time.cost_a_variable * formula.variables
        wait = _SECONDS_AN_ENTRY * max(0, cost - self._sizes.scouting)
        if seconds < time.after + wait and not self._formula:
            return Demand()
        share = min(NEARLY_ALL, time.fraction * max(1, workers / 2))
        return Demand(_LEAST * time.fraction, share)

    def command(self, worker: int, credit: float) -> Search:
        fresh, self._formula = not self._formula, self._formula or self._next()
        self._worker, budget = worker, Budget(None if self._underway else credit)
        return Search((), self.solver, self.setup, self._formula, fresh, budget=budget)

    def heard(self, worker: int, result: SliceResult) -> float:
        self._underway = result.yielded.underway
        if result.gave_up or result.offer or result.status is Status.UNSAT:
            self._finished, self._formula = self._formula, None
        return result.statistics.whole_seconds if self._underway else 0.0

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
