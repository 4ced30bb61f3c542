"""HiGHS on the formula as an integer program, with its linear constraints as they are given.

HiGHS works in floating point. So each of its models is rounded and then extended by a SAT solver,
which refuses a false one, and its lower bound counts only if all weights are small. It never says
UNSAT.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..engines.engine import Launch, Outcome
from ..engines.stepping import Resumable
from ..formula.clauses import Bools, Clauses
from ..methods.forked import in_child
from .optimiser import Optimiser

_MOST_ENTRIES = 1_000_000
# HiGHS has tolerances of about a millionth. Up to this weight they cannot hide a difference of 1.
_SAFE_WEIGHT = 10**6
# A bound is lowered by these before it is rounded up.
_SLACK, _RELATIVE_SLACK = 1e-3, 1e-9
# HiGHS tells either a model or a lower bound.
_News = Bools | float


class Linear(Optimiser):
    def __init__(self, launch: Launch) -> None:
        super().__init__(launch)
        self._clauses, self._given = self.hard, launch.constraints
        if len(self._given.limits):
            chosen = self._given.of_kinds(False, True, True)
            self._clauses, self._given = self._given.apart(self.hard, chosen)
        named = self._clauses.flat, self._given.limits.flat, self.objective.soft.flat
        self._entries = sum(map(len, named))
        self._names = np.union1d(np.abs(np.concatenate(named)), [0])[1:].astype(np.int32)
        self._unit = int(np.gcd.reduce(self.objective.weights, initial=0)) or 1
        heaviest = int(self.objective.weights.max(initial=0)) // self._unit
        in_rows = self._given.weights[self._given.limits.flat != 0].max(initial=0)
        self._is_safe = max(heaviest, in_rows) <= _SAFE_WEIGHT

    def optimise(self) -> Resumable[Outcome]:
        if self._entries > _MOST_ENTRIES:
            return Outcome(declined=f"{self._entries:,} literals; at most {_MOST_ENTRIES:,}")
        yield from in_child(self._solve, self._hear)
        return Outcome()

    def _hear(self, news: _News) -> None:
        if not isinstance(news, float):
            self.offer_values(np.where(news, self._names, -self._names))
        elif self._is_safe:
            bound = math.ceil(news - _SLACK - _RELATIVE_SLACK * abs(news))
            self.lower_bound = max(self.lower_bound, bound * self._unit)

    def _solve(self, send: Callable[[_News], None]) -> None:
        import highspy

        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.5}
        for name, value in (options | {"random_seed": int(self.random.integers(1 << 30))}).items():
            highs.setOptionValue(name, value)
        self._load(highs)
        count, told = len(self._names), 0.0
        if self.best:
            values = self.best.model[self._names].astype(float)
            highs.setSolution(count, np.arange(count, dtype=np.int32), values)

        def tell_bound(bound: float) -> None:
            nonlocal told
            if math.isfinite(bound) and bound > told:
                send(told := float(bound))

        highs.cbMipImprovingSolution.subscribe(
            lambda event: send(np.array(event.data_out.mip_solution[:count]) > 0.5)
        )
        highs.cbMipInterrupt.subscribe(lambda event: tell_bound(event.data_out.mip_dual_bound))
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            send(np.array(highs.getSolution().col_value[:count]) > 0.5)
            tell_bound(highs.getInfo().mip_dual_bound)

    def _load(self, highs: Any) -> None:
        """A soft clause of several literals gets a column that lets it be false."""
        soft, count = self.objective.soft, len(self._names)
        longer = soft.where(is_longer := soft.sizes > 1)
        own = np.arange(count + 1, count + 1 + len(longer), dtype=np.int32)
        paid = -self._columns(soft.flat[soft.starts])
        paid[is_longer] = own
        costs = (self.objective.weights // np.uint64(self._unit)).astype(float)
        count += len(own)
        columns = np.arange(count, dtype=np.int32)
        highs.addVars(count, np.zeros(count), np.ones(count))
        highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
        merged = np.bincount(np.abs(paid) - 1, costs * np.sign(paid), count)
        highs.changeColsCost(count, columns, merged)
        highs.changeObjectiveOffset(costs[paid < 0].sum())
        relaxed = np.insert(self._columns(longer.flat), longer.ends, own)
        flat = np.concatenate([self._columns(self._clauses.flat), relaxed])
        _add_rows(highs, Clauses(flat), np.ones(len(flat)))
        _add_rows(
            highs, Clauses(self._columns(self._given.limits.flat)), -1.0 * self._given.weights
        )

    def _columns(self, literals: Any) -> Any:
        """The literals over the columns, counted from 1."""
        return (self._names.searchsorted(np.abs(literals)) + 1).astype(np.int32) * np.sign(literals)


def _add_rows(highs: Any, rows: Clauses, weights: Any) -> None:
    """In each row, the weights of the true literals add up to that of its closing 0 at least."""
    if not len(rows):
        return
    flat = rows.flat
    least = weights[rows.ends] - np.add.reduceat(np.where(flat < 0, weights, 0), rows.starts)
    # A row must name no column twice.
    keys = np.arange(len(rows)).repeat(rows.sizes) << 32 | np.abs(flat[flat != 0]) - 1
    keys, places = np.unique(keys, return_inverse=True)
    values = np.bincount(places, (weights * np.sign(flat))[flat != 0])
    starts = (keys >> 32).searchsorted(np.arange(len(rows))).astype(np.int32)
    columns = (keys & 0xFFFFFFFF).astype(np.int32)
    highs.addRows(len(rows), least, np.full(len(rows), np.inf), len(keys), starts, columns, values)


launch = Linear
