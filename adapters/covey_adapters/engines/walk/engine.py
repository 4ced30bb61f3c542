"""The engine `walk`: two walkers with different rules, which take turns on one formula.

Weight transfer wins on structured formulas and probSAT on uniformly random ones. The walker that
has come closer to a model gets most of the time.
"""

from __future__ import annotations

import contextlib
import ctypes
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...formula.clauses import Bools, Clauses, Cube
from ...formula.status import Status
from ...protocol.messages import Budget, Yield
from ..engine import Engine, Launch, Outcome
from ..stepping import Resumable, advance
from .library import BREAKS, library

_WORK_A_MICROSECOND, _STEP_WORK = 1000, 1_000_000
_LONGEST_LEMMA = 2
# The formula is loaded again, with the lemmas that have come, after this much work for each of its
# entries. The wait then grows, since the walkers lose their weights.
_RELOAD_WORK, _RELOAD_GROWTH = 2000, 2
# probSAT gets the first of these parts of the work if it has come less close to a model than weight
# transfer, the second if it has come as close, and the third if it has come closer.
_PROBSAT_SHARES = {1: 0.05, 0: 0.3, -1: 0.7}
# A variable's chance under probSAT is a base to the power of minus its breaks. The paper gives the
# best base for each length of the longest clause.
_LENGTHS, _BASES = (3, 4, 5, 6, 7), (2.5, 2.85, 3.7, 5.1, 5.4)


class _Rule(NamedTuple):
    # This is a `walker` of walk.h.
    walker: Any
    # This function makes one step's flips, unless the walker has a model.
    walk: Callable[[], None]


class Walk(Engine):
    def __init__(self, launch: Launch) -> None:
        self._variables, self._parts = launch.variables, launch.parts
        self._random = np.random.default_rng(launch.setup.seed)
        self._lemmas, self._loaded = Clauses.of(), 0
        self._flips, self._fewest, self._told = 0, np.inf, np.inf
        self.add(launch.lemmas)
        self._steps = self._walk()

    def add(self, clauses: Clauses) -> None:
        # Binary lemmas are taken only while they are few beside the formula.
        has_room = len(self._lemmas.flat) < len(self._parts[0].flat)
        taken = clauses.where(clauses.sizes <= (_LONGEST_LEMMA if has_room else 1))
        self._lemmas = Clauses.join([self._lemmas, taken])

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        outcome, statistics = advance(self._steps, budget)
        outcome = outcome or Outcome()
        outcome.statistics, statistics.flips, self._flips = statistics, self._flips, 0
        if self._fewest < self._told:
            self._told, outcome.yielded = self._fewest, Yield(fewest_false=int(self._fewest))
        return outcome

    def close(self) -> None:
        self._steps.close()

    def _walk(self) -> Resumable[Outcome]:
        values: Bools = self._random.random(self._variables + 1) < 0.5
        patience = _RELOAD_WORK * len(self._parts[0].flat)
        while True:
            with self._rules(library(), values) as rules:
                if not rules:
                    break
                while self._loaded == len(self._lemmas) or rules[0].walker.work < patience:
                    walker, walk = _next(*rules)
                    walk()
                    self._flips, walker.flips = self._flips + walker.flips, 0
                    self._fewest = min(self._fewest, walker.fewest)
                    if not walker.false_count:
                        yield Outcome(status=Status.SAT, model=self._values(walker))
                    yield _STEP_WORK / _WORK_A_MICROSECOND
                values, patience = self._values(rules[0].walker), _RELOAD_GROWTH * patience
        while True:
            yield Outcome(gave_up=True, declined="unit propagation leaves no model")

    @contextlib.contextmanager
    def _rules(self, native: ctypes.CDLL, values: Bools) -> Iterator[tuple[_Rule, ...]]:
        """Returns weight transfer and probSAT, both starting at `values`, or neither if there is no
        model."""
        flat = np.concatenate([part.flat for part in (*self._parts, self._lemmas)])
        count, self._loaded = len(flat) - np.count_nonzero(flat), len(self._lemmas)
        formula = native.covey_load(flat.ctypes.data, len(flat), count, self._variables)
        del flat
        with contextlib.ExitStack() as freeing:
            freeing.callback(native.covey_unload, formula)
            if formula.contents.refuted:
                yield ()
                return
            start = formula, values.ctypes.data, int(self._random.integers(1 << 62))
            transfer, probsat = native.covey_new_transfer(*start), native.covey_new_probsat(*start)
            freeing.callback(native.covey_free, transfer)
            freeing.callback(native.covey_free, probsat)
            chances = np.interp(formula.contents.longest, _LENGTHS, _BASES) ** -np.arange(BREAKS)
            yield (
                _Rule(transfer.contents, lambda: native.covey_walk_transfer(transfer, _STEP_WORK)),
                _Rule(
                    probsat.contents,
                    lambda: native.covey_walk_probsat(probsat, _STEP_WORK, chances.ctypes.data),
                ),
            )

    def _values(self, walker: Any) -> Bools:
        return np.ctypeslib.as_array(walker.value, (self._variables + 1,)).copy()


def _next(transfer: _Rule, probsat: _Rule) -> _Rule:
    share = _PROBSAT_SHARES[int(np.sign(probsat.walker.fewest - transfer.walker.fewest))]
    is_due = probsat.walker.work < share * (probsat.walker.work + transfer.walker.work)
    return probsat if is_due else transfer


launch = Walk
