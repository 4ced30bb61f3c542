"""The engine `circuit`. The cost of trying all inputs is known beforehand, so its first outcome is
only an Offer that states the cost. After that it takes paths like any solver with assumptions.

A path that sets the offered variables in their order is a range of blocks. For any other, the
inputs are chosen anew, with the path as part of the formula.
"""

from __future__ import annotations

import contextlib
import ctypes
import itertools
from typing import NamedTuple

import numpy as np

from ...engines.engine import Engine, Launch, Outcome
from ...engines.stepping import Resumable, advance
from ...formula.clauses import Clauses, Cube, Ints
from ...formula.status import Status
from ...protocol.messages import Budget, Offer, Yield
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
_ALONE = 0.5  # With no more seconds of work than this, it makes no offer but goes straight on.


class _Prepared(NamedTuple):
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


class Exhaustive(Engine):
    def __init__(self, launch: Launch) -> None:
        self._launch, self._variables = launch, launch.variables
        self._path: Cube = ()
        self._steps = self._answer()
        # Few named variables are likely to be the inputs, so it is worth finding that out at once.
        self._underway, self._finding = 0 < len(launch.important) <= _MOST_INPUTS, ""
        self._selectors: dict[int, Cube] = {}  # the clause that each selector stands for

    def add(self, clauses: Clauses) -> None:
        """Keep the definitions of selectors, each of which begins with its negated selector."""
        for first, *rest in clauses.where(clauses.having(clauses.flat < -self._variables)):
            self._selectors[-first] = tuple(rest)

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        self._path = assumptions
        outcome, statistics = advance(self._steps, budget)
        outcome = outcome or Outcome(yielded=Yield(underway=self._underway))
        outcome.statistics, outcome.finding = statistics, self._finding
        return outcome

    def close(self) -> None:
        self._steps.close()

    def _answer(self) -> Resumable[Outcome]:
        """Yields an outcome for each path that it finishes. The path may change at any step."""
        native, prepared = library(), None
        reason = why_too_large(self._launch, _MOST_ENTRIES)
        if not reason:
            # The question's own assumptions begin every path, and may well determine a lot.
            asked = itertools.takewhile(lambda x: abs(x) in self._launch.asked, self._path)
            prepared = yield from self._prepare(native, tuple(asked))
        if isinstance(prepared, _Prepared):
            offer = Offer((yield from prepared.program.seconds()), prepared.split)
            graph = prepared.graph
            self._finding = f"{len(graph.inputs)} inputs and {len(graph.nodes):,} gates"
            if offer.seconds > _ALONE:
                time = _spelt(offer.seconds)
                self._finding += f"; all 2^{len(graph.inputs)} take {time} of CPU time"
                yield Outcome(offer=offer)
        while isinstance(prepared, _Prepared):
            if (blocks := prepared.blocks(path := self._path)) is None:
                prepared = yield from self._prepare(native, path)
                continue
            for step in self._try(prepared, path, blocks):
                if path != self._path:
                    break
                yield step
        reason = reason or str(prepared)
        while True:
            yield Outcome(gave_up=True, declined=reason)

    def _try(self, prepared: _Prepared, path: Cube, blocks: range) -> Resumable[None]:
        found = yield from prepared.program.search(blocks.start, blocks.stop)
        if found is None:
            yield Outcome(status=Status.UNSAT, core=path)
        else:
            yield Outcome(status=Status.SAT, model=(yield from prepared.graph.model(found)))

    def _prepare(self, native: ctypes.CDLL, path: Cube) -> Resumable[_Prepared | str]:
        """The program for the formula under the path, or the reason why there is none."""
        formula, variables = self._launch.parts[0], self._variables
        circuit = yield from gates.recover(formula, variables)
        if circuit and not self._launch.important:
            free = _rough_count(native, formula, circuit, path)
            self._underway = self._underway or free <= _MOST_INPUTS
            if free > _HOPELESS_INPUTS and len(formula.flat) > SMALL:
                return f"about {free:,} free inputs; at most {_MOST_INPUTS}"
        demands = Clauses.of(self._selectors.get(literal, (literal,)) for literal in path)
        left, units = yield from propagated(Clauses.join([formula, demands]), variables)
        if not left.sizes.all():
            left, units = Clauses.of([[1], [-1]]), units[:0]
        rows, xors = yield from in_steps(len(left.flat), _rows, left, units)
        orders = [
            np.array(self._launch.important, np.int32),
            *([circuit.inputs] if circuit else []),
        ]
        with contextlib.closing(Closure(native, rows, xors, max(1, variables))) as closure:
            inputs = yield from closure.choose(orders)
            trail = closure.trail(inputs)
        if len(inputs) > _MOST_INPUTS:
            return f"{len(inputs):,} free inputs; at most {_MOST_INPUTS}"
        self._underway = True
        yield from (graph := Graph(inputs)).define(trail, rows, xors)
        yield from (program := Program(native, graph)).compile()
        return _Prepared(path, graph, program)


def _spelt(seconds: float) -> str:
    import humanize  # Few formulas get this far.

    return humanize.naturaldelta(max(1, seconds))


def _rough_count(native: ctypes.CDLL, formula: Clauses, circuit: gates.Circuit, path: Cube) -> int:
    """The free inputs of the formula as it is written, by its gates or by its variables' order."""
    variables = len(circuit.depths) - 2
    known = np.abs([*path, *formula.flat[formula.starts[formula.sizes == 1]].tolist()])
    if (by_gates := len(np.setdiff1d(circuit.inputs, known))) <= _MOST_INPUTS:
        return by_gates
    with contextlib.closing(Closure(native, formula, 0, variables)) as closure:
        inputs = closure.inputs_in(np.arange(1, variables + 1, dtype=np.int32))
    return min(by_gates, len(np.setdiff1d(inputs, known)))


def _rows(clauses: Clauses, units: Ints) -> tuple[Clauses, int]:
    """The XORs and then the other clauses, and the number of the XORs."""
    clauses = tidied(clauses)
    xors, explained = recover(clauses)
    sums = Clauses.of([scope[0] if odd else -scope[0], *scope[1:]] for scope, odd in xors)
    return Clauses.join([sums, Clauses.units(units), clauses.where(~explained)]), len(xors)


launch = Exhaustive
