"""A formula that only grows, and a check of its models that is cheap when they come in thousands.

Each clause remembers a literal of its own that was true in the last model. Only the clauses whose
remembered literal is false now are read. They then remember the true literal that has kept its
value longest.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from covey_adapters.protocol.clauses import Bools, Cube, Ints

_MOST_PENDING = 1 << 16
_NO_MODEL = np.zeros(0, bool)


def _with_room(array: NDArray[Any], size: int) -> NDArray[Any]:
    if size <= len(array):
        return array
    return np.concatenate([array, np.zeros(2 * size - len(array), array.dtype)])


class IncrementalFormula:
    """In the input's numbering. Ctrl-C at any point leaves every clause whole."""

    cubes: tuple[Cube, ...] = ()

    def __init__(self) -> None:
        self.assumptions: Ints = np.zeros(0, np.int32)
        self._variables = 0
        self._pending: list[int] = []
        self._entries = self._count = 0
        self._flat = np.zeros(0, np.int32)
        self._bounds = np.zeros(1, np.intp)  # where each clause begins, and where the last ends
        self._true_literals = np.zeros(0, np.intp)  # 0 is never true
        self._last = _NO_MODEL
        # By literal, negative ones from the end: 0 if false, else its age above the literal itself.
        self._keys = np.zeros(0, np.int64)
        self._age = 1 << 62

    @property
    def flat(self) -> Ints:
        """Later clauses leave it as it is, so another thread may read it."""
        self._settle()
        return self._flat[: self._entries]

    @property
    def variables(self) -> int:
        self._settle()
        return self._variables

    @property
    def count(self) -> int:
        self._settle()
        return self._count

    def add(self, clause: list[int]) -> None:
        self._pending += [*clause, 0]
        if len(self._pending) > _MOST_PENDING:
            self._settle()

    def extend(self, flat: Ints) -> None:
        self._settle()
        self._append(flat)

    def block(self, literals: Ints) -> None:
        """Add the clause that excludes them."""
        clause = np.zeros(len(literals) + 1, np.int32)
        np.negative(literals, out=clause[:-1])
        self.extend(clause)

    def declare(self, variables: int) -> None:
        """Models cover at least this many variables from now on."""
        self._variables = max(self._variables, variables)

    def assume(self, literals: bytes) -> None:
        self.assumptions = np.frombuffer(literals, np.int32)
        if literals:
            self.declare(int(np.maximum.reduce(abs(self.assumptions))))

    def falsified(self, model: Bools, assigned: Bools | None = None) -> list[int] | None:
        """A clause that `model` does not satisfy."""
        self._settle()
        self._move_to(model)
        stale = (self._keys.take(self._true_literals[: self._count]) == 0).nonzero()[0]
        if not stale.size:
            return None
        begins = self._bounds.take(stale)
        spans = self._bounds.take(stale + 1) - begins
        ends = spans.cumsum()
        starts = ends - spans
        literals = self._flat.take((begins - starts).repeat(spans) + np.arange(ends[-1]))
        oldest = np.maximum.reduceat(self._keys.take(literals), starts)
        if np.count_nonzero(oldest) < len(oldest):
            failed = int(oldest.argmin())
            return list(literals[starts[failed] : ends[failed] - 1].tolist())
        self._true_literals[stale] = oldest.astype(np.int32)
        return None

    def _move_to(self, model: Bools) -> None:
        last, self._last = self._last, _NO_MODEL  # until the keys agree with it again
        if len(last) == len(model):
            changed = (model != last).nonzero()[0]
        else:
            changed, self._keys = np.arange(1, len(model)), np.zeros(2 * len(model), np.int64)
        true = np.where(model.take(changed), changed, -changed)
        self._age = self._age - (1 << 32) if self._age > 1 << 33 else 1 << 62
        self._keys[-true] = 0
        self._keys[true] = true + self._age
        self._last = model

    def _settle(self) -> None:
        if self._pending:
            self._append(np.array(self._pending, np.int32))

    def _append(self, flat: Ints) -> None:
        bounds = (flat == 0).nonzero()[0] + (self._entries + 1)
        entries, count = self._entries + len(flat), self._count + len(bounds)
        self._flat = _with_room(self._flat, entries)
        self._bounds = _with_room(self._bounds, count + 1)
        self._true_literals = _with_room(self._true_literals, count)
        self._flat[self._entries : entries] = flat
        self._bounds[self._count + 1 : count + 1] = bounds
        self._variables = max(self._variables, int(np.maximum.reduce(abs(flat), initial=0)))
        self._entries, self._count, self._pending = entries, count, []
