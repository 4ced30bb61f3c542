"""Clauses as one flat array, with the vectorised operations that every part needs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Index = NDArray[np.intp]
Bools = NDArray[np.bool_]
Cube = tuple[int, ...]


class Clauses:
    """Signed literals, each clause ended by 0.

    `glue` is each clause's LBD where the engine reports it, and otherwise the clause's length.
    """

    def __init__(self, flat: Ints, glue: Ints | None = None) -> None:
        self.flat = flat
        self._glue = glue

    @classmethod
    def of(cls, clauses: Iterable[Iterable[int]] = ()) -> Clauses:
        return cls(np.array([lit for clause in clauses for lit in (*clause, 0)], np.int32))

    @classmethod
    def units(cls, literals: Sequence[int] | Ints) -> Clauses:
        flat = np.zeros(2 * len(literals), np.int32)
        flat[::2] = literals
        return cls(flat)

    @classmethod
    def join(cls, parts: Iterable[Clauses]) -> Clauses:
        full = [part for part in parts if part.flat.size]
        if len(full) <= 1:
            return full[0] if full else cls.of()
        return cls(np.concatenate([p.flat for p in full]), np.concatenate([p.glue for p in full]))

    def __reduce__(self) -> tuple[type[Clauses], tuple[Ints, Ints | None]]:
        return Clauses, (self.flat, self._glue)

    def __len__(self) -> int:
        return len(self.ends)

    def __iter__(self) -> Iterator[list[int]]:
        for block in self.blocks():
            flat, start = block.flat.tolist(), 0
            for end in block.ends.tolist():
                yield flat[start:end]
                start = end + 1

    @cached_property
    def ends(self) -> Index:
        ends: Index = (self.flat == 0).nonzero()[0]
        return ends

    @cached_property
    def starts(self) -> Index:
        starts = np.zeros_like(self.ends)
        starts[1:] = self.ends[:-1] + 1
        return starts

    @cached_property
    def sizes(self) -> Index:
        sizes: Index = self.ends - self.starts
        return sizes

    @property
    def glue(self) -> Ints:
        return self.sizes.astype(np.int32) if self._glue is None else self._glue

    def blocks(self, size: int = 1 << 18) -> Iterator[Clauses]:
        """Cut into runs of whole clauses, so that work on a huge formula needs little memory."""
        start = 0
        while start < len(self.flat):
            end = min(start + size, len(self.flat)) - 1
            while self.flat[end]:
                ahead = self.flat[end : end + 4096] == 0
                end += int(ahead.argmax()) if ahead.any() else len(ahead)
            yield Clauses(self.flat[start : end + 1])
            start = end + 1

    def take(self, index: Index) -> Clauses:
        """The clauses at `index`, in that order."""
        spans = self.sizes[index] + 1
        shift = (self.starts[index] - (spans.cumsum() - spans)).repeat(spans)
        glue = None if self._glue is None else self._glue[index]
        return Clauses(self.flat[shift + np.arange(len(shift))], glue)

    def where(self, keep: Bools) -> Clauses:
        if keep.all():
            return self
        glue = None if self._glue is None else self._glue[keep]
        return Clauses(self.flat[keep.repeat(self.sizes + 1)], glue)

    def having(self, marked: Bools) -> Bools:
        """Which clauses have a marked entry. `marked` has one value for each entry of `flat`."""
        return np.logical_or.reduceat(marked, self.starts) if len(self) else np.zeros(0, bool)

    def best(self, budget: int, rank: Index | None = None) -> Clauses:
        """The shortest clauses, or those of lowest `rank`, within a budget of literals."""
        if len(self.flat) - len(self) <= budget:
            return self
        order = (self.sizes if rank is None else rank).argsort(kind="stable")
        return self.take(order[: self.sizes[order].cumsum().searchsorted(budget, "right")])

    def extended(self, literals: Sequence[int]) -> Clauses:
        """Each clause with `literals` added at its end."""
        if not literals or not len(self):
            return self
        added = np.tile(np.array(literals, np.int32), len(self))
        return Clauses(np.insert(self.flat, self.ends.repeat(len(literals)), added), self.glue)

    def essential(self) -> Clauses:
        """The clauses with an LBD of 0, which has them shared like units, outside all budgets."""
        return Clauses(self.flat, np.zeros(len(self), np.int32))

    def hashes(self) -> NDArray[np.uint64]:
        """A 64-bit hash of each clause that ignores the order of its literals."""
        if not len(self):
            return np.zeros(0, np.uint64)
        mixed = self.flat.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            mixed ^= mixed >> np.uint64(31)
            mixed *= np.uint64(factor)
        return np.add.reduceat(mixed, self.starts)


def negated(literals: Iterable[int]) -> Cube:
    return tuple(-lit for lit in literals)
