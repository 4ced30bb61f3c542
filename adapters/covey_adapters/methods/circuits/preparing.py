"""From a formula to the program that tries all of its inputs."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engines.engine import Launch
from ...engines.stepping import Resumable
from ...formula.clauses import Bools, Clauses, Cube, Ints
from ..forked import SMALL, in_steps
from ..method import why_too_large
from ..parity.elimination import recover
from ..simplifying import propagated, tidied
from ..sweeping import gates
from .graph import Graph
from .inputs import Closure
from .library import library
from .program import Program

_MOST_INPUTS, _MOST_ENTRIES = 48, 1_500_000
# A careful choice of inputs takes a second on a large formula, and a rough count takes a twentieth
# of that. If the rough count is above this, the careful choice is not made.
_HOPELESS_INPUTS = 400


class Prepared(NamedTuple):
    path: Cube
    graph: Graph
    program: Program

    @property
    def split(self) -> Cube:
        """The outer inputs, from the highest bit of a block's number down."""
        return tuple(self.graph.inputs[node] for node in reversed(self.program.outer))

    def blocks(self, path: Cube) -> range | None:
        given, rest = path[: len(self.path)], path[len(self.path) :]
        if given != self.path or tuple(map(abs, rest)) != self.split[: len(rest)]:
            return None
        size = 1 << len(self.split) - len(rest)
        start = size * sum((literal > 0) << bit for bit, literal in enumerate(reversed(rest)))
        return range(start, start + size)

    def models(self, assignments: NDArray[np.int64]) -> Resumable[Bools]:
        return self.graph.models(self.program.values(assignments), len(assignments))


class Preparer:
    def __init__(self, launch: Launch, formula: Clauses, shown: Bools | None = None) -> None:
        """With `shown`, the assignments that pass are the formula's models on those variables, each
        once. Otherwise they include a model if there is any."""
        self._launch, self._formula, self._shown = launch, formula, shown
        self.selectors: dict[int, Cube] = {}  # This has the clause that each selector stands for.
        # Few named variables are likely to be the inputs, so it is worth finding that out at once.
        self.is_hopeful = 0 < len(launch.important) <= _MOST_INPUTS

    def prepare(self, path: Cube) -> Resumable[Prepared | str]:
        """The program for the formula under the path, or the reason why there is none."""
        formula, variables, native = self._formula, self._launch.variables, library()
        if reason := why_too_large(self._launch, _MOST_ENTRIES):
            return reason
        circuit = yield from gates.recover(formula, variables)
        if circuit and not self._launch.important:
            free = _rough_count(formula, circuit, path)
            self.is_hopeful = self.is_hopeful or free <= _MOST_INPUTS
            if free > _HOPELESS_INPUTS and len(formula.flat) > SMALL:
                return f"about {free:,} free inputs; at most {_MOST_INPUTS}"
        demands = Clauses.of(self.selectors.get(literal, (literal,)) for literal in path)
        left, units = yield from propagated(Clauses.join([formula, demands]), variables)
        if not left.sizes.all():
            left, units = Clauses.of([[1], [-1]]), units[:0]
        rows, xors = yield from in_steps(len(left.flat), _rows, left, units)
        orders = [
            np.array(self._launch.important, np.int32),
            *([circuit.inputs] if circuit else []),
        ]
        closure = Closure(native, rows, xors, max(1, variables), self._shown)
        with contextlib.closing(closure):
            choose = closure.choose if self._shown is None else closure.choose_shown
            inputs = yield from choose(orders)
            trail = closure.trail(inputs)
        if len(inputs) > _MOST_INPUTS:
            return f"{len(inputs):,} free inputs; at most {_MOST_INPUTS}"
        if self._shown is not None and not self._shown[inputs].all():
            return "the shown variables do not determine the others"
        self.is_hopeful = True
        yield from (graph := Graph(inputs)).define(trail, rows, xors)
        yield from (program := Program(native, graph)).compile()
        return Prepared(path, graph, program)


def _rough_count(formula: Clauses, circuit: gates.Circuit, path: Cube) -> int:
    """The free inputs of the formula as it is written, by its gates or by its variables' order."""
    variables = len(circuit.depths) - 2
    known = np.abs([*path, *formula.flat[formula.starts[formula.sizes == 1]].tolist()])
    if (by_gates := len(np.setdiff1d(circuit.inputs, known))) <= _MOST_INPUTS:
        return by_gates
    with contextlib.closing(Closure(library(), formula, 0, variables)) as closure:
        inputs = closure.inputs_in(np.arange(1, variables + 1, dtype=np.int32))
    return min(by_gates, len(np.setdiff1d(inputs, known)))


def _rows(clauses: Clauses, units: Ints) -> tuple[Clauses, int]:
    """The XORs and then the other clauses, and the number of the XORs."""
    clauses = tidied(clauses)
    xors, explained = recover(clauses)
    sums = Clauses.of([scope[0] if odd else -scope[0], *scope[1:]] for scope, odd in xors)
    return Clauses.join([sums, Clauses.units(units), clauses.where(~explained)]), len(xors)
