"""Local search for the best model, with weights that grow on the clauses which stay false.

It flips the best of a sample of the variables that would lower the false weight. If there is none,
the false clauses gain weight, and one of them is satisfied. Soft clauses gain only up to a limit,
and only while the assignment is no better than the best model.

Z. Lei and S. Cai, "Solving (Weighted) Partial MaxSAT by Dynamic Local Search for SAT", 2018, and Y.
Chu, S. Cai and C. Luo, "NuWLS", 2023. They tune the step and the limit for each class of formula.
Here each restart draws them anew, and keeps those that have just paid.
"""

from __future__ import annotations

import numpy as np

from ..engines.engine import Outcome
from ..engines.stepping import Resumable
from ..formula.clauses import Bools, Clauses
from .library import library
from .optimiser import Optimiser

_STEP_WORK = 1_000_000
# The search restarts after so many steps without a better model, and after more on a large formula.
_PATIENCE, _PATIENCE_AN_ENTRY = 8, 1e-4
_HARD_STEPS, _SOFT_LIMITS = (1, 3, 30), (1, 3, 30, 1000)


class Weighting(Optimiser):
    def optimise(self) -> Resumable[Outcome]:
        hard, soft = _tidy(self.hard)[0], _tidy(self.objective.soft)
        weights = self.objective.weights[soft[1]].astype(float)
        if not (weights.size and hard.sizes.all()):
            return Outcome()
        both = Clauses(np.concatenate([hard.flat, soft[0].flat]))
        starts, unit = np.append(both.starts, len(both.flat)).astype(np.int64), weights.mean()
        native, costs, seed = library(), weights / unit, int(self.random.integers(1 << 62))
        formula = both.flat.ctypes.data, starts.ctypes.data, self.variables, len(hard), len(both)
        walker = native.covey_new_walker(*formula, seed, costs.ctypes.data)
        patience, has_paid = _PATIENCE + _PATIENCE_AN_ENTRY * len(both.flat), False
        try:
            while True:
                if not has_paid:
                    rule = [float(self.random.choice(each)) for each in (_HARD_STEPS, _SOFT_LIMITS)]
                model = self.random.random(self.variables + 1) < 0.5
                if self.best and self.random.random() < 0.7:
                    model = self.best.model.copy()
                native.covey_restart(walker, model.ctypes.data, *rule)
                barren, has_paid, patience = 0, False, 1.02 * patience
                while (barren := barren + 1) < patience:
                    best = (self.upper_bound - 0.5) / unit
                    if native.covey_walk(walker, _STEP_WORK, best, model.ctypes.data):
                        before = self.upper_bound
                        self.offer(model.copy())
                        if self.upper_bound < before:
                            barren, has_paid = 0, True
                    yield 0
        finally:
            native.covey_free_walker(walker)


def _tidy(clauses: Clauses) -> tuple[Clauses, Bools]:
    """The clauses without repeated literals and tautologies, and which of them are left."""
    owners = np.arange(len(clauses)).repeat(clauses.sizes + 1)
    order = np.lexsort((clauses.flat, -np.abs(clauses.flat), owners))
    flat = clauses.flat[order]
    is_twin = np.append(False, np.abs(flat[1:]) == np.abs(flat[:-1]))[: len(flat)] & (flat != 0)
    is_repeat = is_twin & (flat == np.roll(flat, 1))
    kept = ~clauses.having(is_twin & ~is_repeat)
    return Clauses(flat[~is_repeat & kept[owners]]), kept


launch = Weighting
