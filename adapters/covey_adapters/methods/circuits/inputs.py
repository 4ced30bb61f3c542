"""Chooses few inputs that determine all other variables. determining.c says what that means.

The smallest such set is hard to find. So a few likely orders of the variables are tried, then a
greedy choice, and then exchanges. From each result, the inputs are dropped that the others
determine.
"""

from __future__ import annotations

import ctypes
from collections.abc import Sequence

import numpy as np

from ...engines.stepping import Resumable
from ...formula.clauses import Bools, Clauses, Ints
from ...native.vectors import copied

_WORK_A_MICROSECOND = 150
# A choice of inputs is given up once it has this many.
_HOPEFUL = 100
# With so few inputs, trying them all is quicker than choosing better ones.
_FEW = 24
_EXCHANGES, _SEARCH_WORK = 200, 30_000_000


class Closure:
    def __init__(
        self,
        native: ctypes.CDLL,
        rows: Clauses,
        xors: int,
        variables: int,
        shown: Bools | None = None,
    ) -> None:
        """The first `xors` of the rows are XORs, and the rest are clauses."""
        self._native, self._flat, self._variables = native, rows.flat, variables
        self._shown = np.zeros(variables + 1, bool)
        if shown is not None:
            self._shown[: len(shown)] = shown
        self._handle = native.covey_new_closure(
            self._flat.ctypes.data,
            len(self._flat),
            len(rows),
            xors,
            variables,
            self._shown.ctypes.data,
        )
        self._state = self._handle.contents
        clauses = rows.flat[int(rows.sizes[:xors].sum()) + xors :]
        self._occurrences = np.bincount(np.abs(clauses), minlength=variables + 1)[1:]
        self._given, self._told = self._state.trail.size, 0

    def close(self) -> None:
        self._native.covey_free_closure(self._handle)

    def trail(self, inputs: Ints) -> Ints:
        """Every variable after those that it depends on, each as the literal that is defined."""
        self._restart(inputs)
        return copied(self._state.trail)

    def inputs_in(self, order: Ints) -> Ints:
        """The inputs that it takes if the variables are tried in this order."""
        self._restart(order)
        return copied(self._state.inputs)

    def choose(self, orders: Sequence[Ints]) -> Resumable[Ints]:
        best = everything = np.arange(1, self._variables + 1, dtype=np.int32)
        busiest = everything[(-self._occurrences).argsort(kind="stable")]
        for order in (*orders, everything, busiest):
            self._restart(np.concatenate([order, everything]))
            best = min(best, (yield from self._needed()), key=len)
            if len(best) <= _FEW:
                return best
        limit = self._state.work + _SEARCH_WORK
        self._restart(everything[:0])
        while self._state.inputs.size <= _HOPEFUL and self._state.work < limit:
            if not (variable := self._native.covey_best_input(self._handle)):
                best = min(best, (yield from self._needed()), key=len)
                break
            self._take(np.array([variable], np.int32))
            yield self._microseconds()
        return (yield from self._exchanged(best, limit))

    def choose_shown(self, orders: Sequence[Ints]) -> Resumable[Ints]:
        """Like `choose`, but it takes other variables than the shown ones only if it must."""
        choices, everything = [], np.arange(1, self._variables + 1, dtype=np.int32)
        for order in orders:
            whole = np.concatenate([order, everything])
            self._restart(np.concatenate([whole[self._shown[whole]], everything]))
            choices.append((yield from self._needed()))
        return min(choices, key=len)

    def _exchanged(self, inputs: Ints, limit: int) -> Resumable[Ints]:
        """Put other variables in the place of inputs, in the hope that one replaces two."""
        random = np.random.default_rng(0)
        for _ in range(_EXCHANGES):
            if not _FEW < len(inputs) <= _HOPEFUL or self._state.work > limit:
                break
            inputs = random.permutation(inputs)
            self._restart(inputs[len(inputs) // 4 :])
            while variable := self._native.covey_best_input(self._handle):
                self._take(np.array([variable], np.int32))
                yield self._microseconds()
            inputs = min((yield from self._needed()), inputs, key=len)
        return inputs

    def _needed(self) -> Resumable[Ints]:
        """The present inputs, without those that the others determine."""
        inputs = copied(self._state.inputs)
        yield self._microseconds()
        for variable in inputs.tolist() if len(inputs) <= _HOPEFUL else ():
            self._restart(inputs[inputs != variable])
            if self._state.trail.size == self._variables:
                inputs = copied(self._state.inputs)
            yield self._microseconds()
        return inputs

    def _restart(self, variables: Ints) -> None:
        self._native.covey_undo(self._handle, self._given)
        self._take(variables)

    def _take(self, variables: Ints) -> None:
        self._native.covey_take(self._handle, variables.ctypes.data, len(variables))

    def _microseconds(self) -> float:
        """The work since the last call, in microseconds."""
        work, self._told = self._state.work - self._told, self._state.work
        return float(work / _WORK_A_MICROSECOND)
