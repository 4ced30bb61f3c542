"""The formula as a graph of AND and XOR nodes over its inputs, with requirements on some nodes.

A node is a positive number, and its negation stands for its complement. Gate 1 is always true.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...engines.stepping import Resumable
from ...formula.clauses import Bools, Clauses, Ints

TRUE = 1
_NODES_A_STEP = 256


class Gate(NamedTuple):
    is_xor: bool
    # An AND has two operands and an input has none. No operand of an XOR is complemented.
    operands: tuple[int, ...]


class Graph:
    def __init__(self, inputs: Ints) -> None:
        self.nodes = [Gate(False, ())] * (TRUE + 1 + len(inputs))
        # This maps each input's node to its variable.
        self.inputs = dict(enumerate(inputs.tolist(), TRUE + 1))
        self.required: list[int] = []  # All these are true in a model. The shallowest come first.
        self._known: dict[Gate, int] = {}
        self._of = {sign * v: sign * node for node, v in self.inputs.items() for sign in (1, -1)}

    def define(self, trail: Ints, rows: Clauses, xors: int) -> Resumable[None]:
        """`trail` and the rows are those of a Closure. A row belongs to its latest variable."""
        places = np.zeros(len(trail) + 1, np.intp)
        places[np.abs(trail)] = np.arange(len(trail))
        latest = (
            np.maximum.reduceat(places[np.abs(rows.flat)], rows.starts) if len(rows) else places[:0]
        )
        order, counts = latest.argsort(kind="stable"), np.bincount(latest, minlength=len(trail))
        numbered = zip(order.tolist(), rows.take(order), strict=True)
        for literal, count in zip(trail.tolist(), counts.tolist(), strict=True):
            own = list(itertools.islice(numbered, count))
            sums = [row for number, row in own if number < xors]
            clauses = [row for number, row in own if number >= xors]
            yield 6 + 5 * count
            if literal not in self._of and sums:
                row = sums.pop()
                literal = literal if literal in row else -literal
                self._set(literal, -self._xor(self._of[lit] for lit in row if lit != literal))
            elif literal not in self._of:
                clauses = self._force(literal, clauses)
            self.required += [self._xor(self._of[lit] for lit in row) for row in sums]
            self.required += [-self._falsified(clause) for clause in clauses]

    def models(self, inputs: dict[int, Bools], count: int) -> Resumable[Bools]:
        """So many models, one to a row. `inputs` has their values for the node of each input."""
        # A node's values in all the models are the bits of one integer.
        size = -(-count // 8)
        values = [0, -1]
        for number, (is_xor, operands) in enumerate(self.nodes[TRUE + 1 :], TRUE + 1):
            if not number % _NODES_A_STEP:
                yield _NODES_A_STEP
            given = (values[each] if each > 0 else ~values[-each] for each in operands)
            if number in inputs:
                values.append(int.from_bytes(np.packbits(inputs[number]).tobytes()))
            else:
                values.append(functools.reduce(operator.xor if is_xor else operator.and_, given))
        nodes = np.array([-TRUE, *map(self._of.get, range(1, len(self._of) // 2 + 1))])
        mask = (1 << 8 * size) - 1
        packed = b"".join((values[node] & mask).to_bytes(size) for node in np.abs(nodes).tolist())
        bits = np.frombuffer(packed, np.uint8).reshape(len(nodes), size)
        models: Bools = np.unpackbits(bits, axis=1, count=count).T.astype(bool) ^ (nodes < 0)
        return models

    def _force(self, literal: int, clauses: list[list[int]]) -> list[list[int]]:
        """Define the literal by the clauses that have it. Returns the others, where they matter."""
        rests = [set(clause) - {literal} for clause in clauses if literal in clause]
        self._set(literal, -self._all(-self._falsified(sorted(rest)) for rest in rests))
        others = [clause for clause in clauses if literal not in clause]
        return [c for c in others if any(rest.isdisjoint(-lit for lit in c) for rest in rests)]

    def _set(self, literal: int, node: int) -> None:
        self._of[literal], self._of[-literal] = node, -node

    def _falsified(self, clause: Sequence[int]) -> int:
        return self._all(-self._of[literal] for literal in clause)

    def _all(self, nodes: Iterable[int]) -> int:
        return functools.reduce(self._and, nodes, TRUE)

    def _and(self, one: int, other: int) -> int:
        if -TRUE in (one, other) or one == -other:
            return -TRUE
        if one in (TRUE, other) or other == TRUE:
            return one if other == TRUE else other
        return self._node(Gate(False, (min(one, other), max(one, other))))

    def _xor(self, nodes: Iterable[int]) -> int:
        sign, left = 1, set[int]()
        for node in nodes:
            sign, left = -sign if node < 0 else sign, left ^ {abs(node)}
        sign *= -1 if TRUE in left else 1
        operands = tuple(sorted(left - {TRUE}))
        if len(operands) < 2:
            return sign * (operands[0] if operands else -TRUE)
        return sign * self._node(Gate(True, operands))

    def _node(self, node: Gate) -> int:
        if (number := self._known.setdefault(node, len(self.nodes))) == len(self.nodes):
            self.nodes.append(node)
        return number
