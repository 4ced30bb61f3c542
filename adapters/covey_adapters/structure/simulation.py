"""A circuit as a straight run of array operations, on one bit for each assignment of its inputs."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..protocol.clauses import Cube
from .gates import Circuit
from .method import Steps

Words = NDArray[np.uint64]
BLOCK_INPUTS = 17  # a block's values are 16 kB each, so that those in use stay in the cache
_WORDS = 1 << BLOCK_INPUTS - 6
_MICROSECONDS = 1.0  # of one operation on a block
_TRUE = 1  # nodes are numbered from here, and a negative number is the complement


class Simulation:
    """Finds the assignments under which the constraints hold, and any further clauses."""

    def __init__(self, circuit: Circuit) -> None:
        """It is of no use until `build` has ended."""
        self._first = _TRUE + 1 + len(circuit.inputs)
        self._operations: dict[tuple[np.ufunc, int, int], int] = {}
        nodes = {variable: _TRUE + 1 + place for place, variable in enumerate(circuit.inputs)}
        self._nodes = nodes | {-variable: -node for variable, node in nodes.items()}
        self._good, self.microseconds = _TRUE, 0.0

    def build(self, circuit: Circuit, also: Sequence[Cube] = ()) -> Steps[Self]:
        for variable, clauses in circuit.gates:
            self._nodes[variable] = node = self._gate(variable, clauses)
            self._nodes[-variable] = -node
            yield 10
        for clause in (*circuit.constraints, *also):
            self._good = self._and(self._good, -self._falsified(clause))
            yield len(clause)
        self._good = self._plain(self._good)
        self.microseconds = _MICROSECONDS * (len(self._operations) + len(circuit.inputs))
        return self

    def first_good(self, inputs: Sequence[Words]) -> int | None:
        """The lowest bit of a block at which all holds. `inputs` go as the circuit's do."""
        values, program, result = self._compiled
        for place, words in enumerate(inputs, _TRUE + 1):
            values[place][:] = words
        for function, one, other, out in program:
            function(one, other, out)
        if not result.any():
            return None
        word = int(result.nonzero()[0][0])
        return 64 * word + (int(result[word]) & -int(result[word])).bit_length() - 1

    @functools.cached_property
    def _compiled(
        self,
    ) -> tuple[dict[int, Words], list[tuple[np.ufunc, Words, Words, Words]], Words]:
        """Backwards, so that what is not needed goes, and an array is free before it is written."""
        values = {
            node: ~np.zeros(_WORDS, np.uint64) for node in (*range(_TRUE, self._first), self._good)
        }
        result, spare, program = values[self._good], list[Words](), []
        for (function, one, other), node in reversed(self._operations.items()):
            if (out := values.pop(node, None)) is not None:
                spare.append(out)
                for operand in (one, other):
                    if operand not in values:
                        values[operand] = spare.pop() if spare else np.empty(_WORDS, np.uint64)
                program.append((function, values[one], values[other], out))
        return values, program[::-1], result

    def _gate(self, variable: int, clauses: list[Cube]) -> int:
        size, signs = len(clauses[0]), {sum(lit < 0 for lit in c) % 2 for c in clauses}
        scopes = {frozenset(map(abs, clause)) for clause in clauses}
        if len(scopes) == len(signs) == 1 and len(clauses) == 1 << size - 1:
            others = (self._nodes[abs(lit)] for lit in clauses[0] if abs(lit) != variable)
            return functools.reduce(self._xor, others) * (1 if signs.pop() else -1)
        output = min((variable, -variable), key=lambda o: sum(len(c) for c in clauses if o in c))
        rests = ([lit for lit in clause if lit != output] for clause in clauses if output in clause)
        unforced = self._all(-self._falsified(rest) for rest in rests)
        return -unforced if output > 0 else unforced

    def _falsified(self, clause: Iterable[int]) -> int:
        return self._all(-self._nodes[literal] for literal in clause)

    def _all(self, nodes: Iterable[int]) -> int:
        return functools.reduce(self._and, nodes, _TRUE)

    def _and(self, one: int, other: int) -> int:
        if one == _TRUE:
            return other
        if one < 0 and other < 0:
            return -self._node(np.bitwise_or, -one, -other)
        return self._node(np.bitwise_and, self._plain(one), self._plain(other))

    def _xor(self, one: int, other: int) -> int:
        return self._node(np.bitwise_xor, abs(one), abs(other)) * (1 if one * other > 0 else -1)

    def _plain(self, node: int) -> int:
        return node if node > 0 else self._node(np.bitwise_xor, -node, _TRUE)

    def _node(self, function: np.ufunc, one: int, other: int) -> int:
        key = function, min(one, other), max(one, other)
        return self._operations.setdefault(key, self._first + len(self._operations))


def pattern(place: int) -> Words:
    """The values of an input that runs through a block, as bit `place` of the bit's number."""
    bits = np.arange(1 << BLOCK_INPUTS) >> place & 1
    return np.packbits(bits.astype(bool), bitorder="little").view("<u8").astype(np.uint64)
