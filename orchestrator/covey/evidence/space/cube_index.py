"""Finds the open cubes that contain a core, among hundreds of thousands."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from covey_adapters.formula.clauses import Cube

# The sets of cubes that are kept have at most so many bits together.
_MOST_BITS = 1 << 30


class CubeIndex:
    """A set of cubes is an integer with a bit for each."""

    def __init__(self, cubes: Sequence[Cube]) -> None:
        literals = np.fromiter(itertools.chain.from_iterable(cubes), np.int32)
        owners = np.arange(len(cubes), dtype=np.int32).repeat(list(map(len, cubes)))
        order = literals.argsort()
        self._literals, self._owners, self._count = literals[order], owners[order], len(cubes)
        self._open = (1 << len(cubes)) - 1
        # For each literal, this has a bit for each cube that contains it.
        self._having: dict[int, int] = {}

    def take(self, core: Cube) -> Iterator[int]:
        """The numbers of the cubes that contain the core, unless an earlier call has given them."""
        found = self._open
        for literal in core:
            found &= self._having.get(literal) or self._collect(literal)
        self._open ^= found
        while found:
            yield (number := found.bit_length() - 1)
            found ^= 1 << number

    def _collect(self, literal: int) -> int:
        if len(self._having) * self._count > _MOST_BITS:
            self._having.clear()
        first, last = self._literals.searchsorted(np.array([literal, literal + 1], np.int32))
        marks = np.zeros(self._count, bool)
        marks[self._owners[first:last]] = True
        bits = np.packbits(marks, bitorder="little").tobytes()
        self._having[literal] = int.from_bytes(bits, "little")
        return self._having[literal]
