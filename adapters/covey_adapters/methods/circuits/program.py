"""Compiles a graph to the instructions of trying.c, which explains blocks and levels.

The inputs that the fewest nodes depend on change most often. A sum is taken from its most rarely
changing terms on, so that most of it is seldom computed. Within a level, each requirement comes as
early as it can, since a block ends at the first that none of its assignments meets.
"""

from __future__ import annotations

import ctypes
import operator
from collections import Counter
from collections.abc import Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...engines.stepping import Resumable
from ...formula.clauses import Bools
from ..method import batches
from .graph import TRUE, Graph
from .library import Machine

_Item = TypeVar("_Item")
XOR, AND_XOR, OUTER, REQUIRE = range(4)
# A register has a bit for each assignment of the inner inputs.
_INNER, _BYTES = 11, 256
# Values are numbered like nodes, and this one is a register of zeros.
_FALSE = 0
_INSTRUCTIONS_A_MICROSECOND, _STEP = 150, 300_000
_SAMPLES, _SAMPLE_BLOCKS = 8, 256


class Program:
    MICROSECONDS_A_STEP = _STEP / _INSTRUCTIONS_A_MICROSECOND

    def __init__(self, native: ctypes.CDLL, graph: Graph) -> None:
        """It cannot be used until `compile` has run to its end."""
        self._native, self._graph, self._bits = native, graph, native.covey_vector_bits()
        # The instructions are those of trying.c, but name values and not yet registers.
        self._code: list[list[int]] = []
        self._value = {node: node for node in (TRUE, *graph.inputs)}

    def compile(self) -> Resumable[None]:
        graph = self._graph
        yield from self._order_inputs()
        self._uses = Counter[int]()
        for nodes in batches(graph.nodes):
            self._uses.update(abs(each) for node in nodes for each in node.operands)
            yield len(nodes) / 2
        self._uses.update(map(abs, graph.required))
        self._code += [[OUTER, level, node, 0, 0, 0, 0, 0] for level, node in enumerate(self.outer)]
        self._good = TRUE
        levels = list(map(self._levels.__getitem__, map(abs, graph.required)))
        for required in _by_falling(graph.required, levels):
            yield from self._compute(abs(required))
            level, value = self._levels[abs(required)], self._value[abs(required)]
            self._good = self._emit(REQUIRE, level, value, self._good, _FALSE, required < 0)
            yield 2
        self._code = _by_falling(self._code, list(map(operator.itemgetter(1), self._code)))
        yield from self._assemble()

    def seconds(self) -> Resumable[float]:
        """An estimate of the time for all blocks, from a few stretches of them."""
        blocks, work, tried = 1 << len(self.outer), 0, 0
        for start in np.random.default_rng(0).integers(blocks, size=_SAMPLES).tolist():
            machine = self._machine(start, min(blocks, start + _SAMPLE_BLOCKS))
            self._native.covey_try(machine, _STEP, self._bits)
            work, tried = work + machine.work, tried + min(machine.block, machine.end) - start
            yield machine.work / _INSTRUCTIONS_A_MICROSECOND
        return blocks * work / max(1, tried) / _INSTRUCTIONS_A_MICROSECOND / 1e6

    def hits(self, start: int, end: int) -> Iterator[tuple[int, NDArray[np.int64]]]:
        """Tries the blocks from `start` to `end`, in steps. Each step gives the first block that is
        left, and the numbers of the assignments that it has found to meet all requirements."""
        machine, found = self._machine(start, end), np.zeros(0, np.int64)
        while machine.block < end:
            if not self._native.covey_try(machine, _STEP, self._bits):
                yield machine.block, found
                continue
            bits = np.unpackbits(self._registers[self._good], bitorder="little")
            numbers = bits[: 1 << len(self._inner)].nonzero()[0] | machine.block << len(self._inner)
            machine.block += 1
            machine.level = (machine.block & -machine.block).bit_length() - 1
            yield machine.block, numbers

    def values(self, numbers: NDArray[np.int64]) -> dict[int, Bools]:
        """For the node of each input, its value in each of the numbered assignments."""
        nodes = *self._inner, *self.outer
        return {node: numbers >> bit & 1 > 0 for bit, node in enumerate(nodes)}

    def _machine(self, start: int, end: int) -> Machine:
        arrays = (array.ctypes.data for array in (self._program, self._starts, self._registers))
        return Machine(*arrays, len(self._program), len(self.outer), start, end)

    def _order_inputs(self) -> Resumable[None]:
        graph = self._graph
        supports: list[int] = []
        for number, node in enumerate(graph.nodes):
            supports.append(1 << number if number in graph.inputs else 0)
            for operand in node.operands:
                supports[number] |= supports[abs(operand)]
            yield 1
        packed = np.array(supports, np.uint64)
        reads = {node: packed >> np.uint64(node) & np.uint64(1) > 0 for node in graph.inputs}
        order = sorted(graph.inputs, key=lambda node: int(reads[node].sum()))
        # Both lists have the input of the lowest bit first.
        self.outer, self._inner = order[:-_INNER], order[-_INNER:]
        levels = np.full(len(supports), len(self.outer))
        for level, node_number in reversed(list(enumerate(self.outer))):
            levels[reads[node_number]] = level
        self._levels: list[int] = levels.tolist()

    def _terms(self, number: int) -> list[int]:
        """What a node is the sum of. A sum that nothing else reads is taken apart in turn."""
        terms, pending = [], [number]
        while pending:
            node = self._graph.nodes[term := pending.pop()]
            if node.is_xor and (term == number or self._uses[term] == 1):
                pending += node.operands
            else:
                terms.append(term)
        return sorted(terms, key=lambda term: -self._levels[term])

    def _compute(self, root: int) -> Resumable[None]:
        nodes, pending = self._graph.nodes, [root]
        while pending:
            if (number := pending[-1]) in self._value:
                pending.pop()
                continue
            terms = self._terms(number)
            # A product that nothing else reads is computed as it is added.
            products = {t for t in terms if t == number or self._is_private_product(t)}
            read = (each for t in terms for each in (nodes[t].operands if t in products else [t]))
            if missing := [abs(each) for each in read if abs(each) not in self._value]:
                pending += missing
            else:
                self._value[number] = self._sum(terms, products)
            yield 3 * len(terms)

    def _is_private_product(self, number: int) -> bool:
        node = self._graph.nodes[number]
        return bool(node.operands) and not node.is_xor and self._uses[number] == 1

    def _sum(self, terms: list[int], products: set[int]) -> int:
        total, waiting, level = _FALSE, _FALSE, 0  # `waiting` is a value that is yet to be added.
        for term in terms:
            if waiting and self._levels[term] < level:
                total, waiting = self._emit(XOR, level, total, waiting, _FALSE), _FALSE
            level = self._levels[term]
            if term in products:
                one, other = self._graph.nodes[term].operands
                values = self._value[abs(one)], self._value[abs(other)]
                total = self._emit(AND_XOR, level, *values, total, one < 0, other < 0)
            elif not total:
                total = self._value[term]
            elif waiting:
                total, waiting = self._emit(XOR, level, total, waiting, self._value[term]), _FALSE
            else:
                waiting = self._value[term]
        return self._emit(XOR, level, total, waiting, _FALSE) if waiting else total

    def _emit(
        self, kind: int, level: int, a: int, b: int, c: int, not_a: int = 0, not_b: int = 0
    ) -> int:
        value = len(self._graph.nodes) + len(self._code)
        self._code.append([kind, level, value, a, b, c, -not_a, -not_b])
        return value

    def _assemble(self) -> Resumable[None]:
        """Give each value a register. One that no lower level reads is free after its last use."""
        levels, last = {}, {}
        for each in self._code:
            levels[each[2]] = each[1]
            last.update(dict.fromkeys(each[3:6], each))
            yield 1
        place = {value: number for number, value in enumerate((_FALSE, TRUE, *self._inner))}
        count, spare, code = len(place), list[int](), []
        for each in self._code:
            ending = {v for v in each[3:6] if last[v] is each and levels.get(v) == each[1]}
            spare += [place[value] for value in sorted(ending)]
            is_lasting = each[2] not in last or last[each[2]][1] != each[1]
            if is_lasting or not spare:
                place[each[2]], count = count, count + 1
            else:
                place[each[2]] = spare.pop()
            code.append([*each[:2], *map(place.__getitem__, each[2:6]), *each[6:]])
            yield 3
        self._program, self._good = np.array(code, np.int32).reshape(-1, 8), place[self._good]
        starts = (-self._program[:, 1]).searchsorted(-np.arange(len(self.outer) + 1))
        self._starts = starts.astype(np.int32)
        memory = np.zeros((count + 1) * _BYTES, np.uint8)
        aligned = memory[-memory.ctypes.data % _BYTES :]
        self._registers = aligned[: count * _BYTES].reshape(count, _BYTES)
        self._registers[TRUE] = 255
        for bit, node in enumerate(self._inner):
            pattern = np.arange(1 << _INNER) >> bit & 1
            self._registers[place[node]] = np.packbits(pattern, bitorder="little")


def _by_falling(items: list[_Item], levels: ArrayLike) -> list[_Item]:
    return list(map(items.__getitem__, np.argsort(np.negative(levels), kind="stable").tolist()))
