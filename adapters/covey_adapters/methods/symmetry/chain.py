"""Breaks symmetries along a chain of stabilisers, with a line of DSR for each step.

There is one rule. If a symmetry takes the anchor to a literal m, every model has an image in which
the anchor is true if m is. That gives the clause "anchor or not m", whose witness is the symmetry.
Units follow from those clauses:

- the anchor, if they leave it no way to be false, as when its orbit holds a whole clause;
- not m, if the anchor makes m false, or is in every clause that m could satisfy.

From then on, only symmetries count that keep the anchor in its place, and so these clauses too.
"""

from __future__ import annotations

import math

import numpy as np

from ...engines.stepping import Resumable
from ...formula.clauses import Clauses, Cube, Ints
from .choosing import Move
from .generators import Generators, Orbit
from .graph import Graph, literals_at

# No move is begun once the proof is so long.
_PROOF_ENTRIES = 30_000_000


class Chain:
    def __init__(self, proving: bool) -> None:
        self.generators = Generators()
        self.worth = 0.0  # This has the meaning of `DerivedFormula.worth`.
        self.refuted = False
        self.binaries: list[Cube] = []  # The graph does not have these binary clauses yet.
        self.last_orbit: set[int] = set()
        self._in_binaries: set[int] = set()
        self._proving, self._lines, self._room = proving, list[Ints](), _PROOF_ENTRIES

    @property
    def is_full(self) -> bool:
        return self._room < 0

    def proof(self) -> Clauses:
        return Clauses(np.concatenate([np.zeros(0, np.int32), *self._lines]))

    def take_binaries(self) -> Clauses:
        taken, self.binaries, self._in_binaries = self.binaries, [], set()
        return Clauses.of(taken)

    def log_units(self, literals: Ints) -> None:
        """Each unit follows by propagation, or is of no use to any clause when false."""
        self.log_blocked(Clauses.units(literals))

    def log_blocked(self, clauses: Clauses) -> None:
        """Each clause gets the witness that makes its first literal true."""
        if self._proving:
            self._log(np.insert(clauses.flat, clauses.ends, clauses.flat[clauses.starts]))

    def make(self, graph: Graph, move: Move) -> Resumable[float]:
        """Returns the move's worth, which is 0 if no symmetry was found for it."""
        anchor = move.anchor
        wanted = graph.mates(anchor).tolist() if move.others is None else move.others
        if graph.cell[anchor ^ 1] == graph.cell[anchor] and move.others is None:
            wanted = [anchor ^ 1, *wanted]
        orbit = yield from self.generators.orbit(graph, anchor, wanted)
        if not (others := list(orbit.reached)):
            return 0.0
        self.last_orbit = set(others)
        rivals = graph.probe([anchor])
        useless = [m for m in others if m not in self._in_binaries and graph.dominates(anchor, m)]
        false = set(useless).union(others if rivals is None else orbit.reached.keys() & rivals)
        needed = self._forcing(graph, orbit)
        units = [*([anchor] if needed is not None else ()), *(m ^ 1 for m in sorted(false))]
        for other in others if needed is None else needed:
            yield from self._log_binary(orbit, other)
        self.log_units(literals_at(units))
        kept = [m for m in others if m not in false] if needed is None else []
        self.binaries += [tuple(literals_at([anchor, m ^ 1]).tolist()) for m in kept]
        self._in_binaries.update([anchor] if kept else (), (m ^ 1 for m in kept))
        halvings = math.log2(1 + len(false | set(needed or ()))) or 0.5
        worth = halvings * orbit.moved() / int(np.count_nonzero(graph.occurs))
        self.worth += worth
        before = len(graph.trail())
        self.refuted = not graph.assign(units)
        if not self.refuted:
            yield from graph.refine(graph.trail()[before:], [anchor] if kept else [], kept)
            self.generators.stabilise(graph)
        yield 300 + graph.microseconds()
        return worth

    @staticmethod
    def _forcing(graph: Graph, orbit: Orbit) -> list[int] | None:
        """Literals of the orbit that cannot all be false with the anchor, if there are such."""
        anchor = orbit.anchor
        column = [m for m in graph.column(anchor)[0] if m in orbit.reached]
        opposite = [anchor ^ 1] if anchor ^ 1 in orbit.reached else []
        for some in (column, opposite, list(orbit.reached)):
            if graph.probe([anchor ^ 1, *(m ^ 1 for m in some)]) is None:
                return some
        return None

    def _log_binary(self, orbit: Orbit, other: int) -> Resumable[None]:
        if not self._proving:
            return
        moved, images = orbit.symmetry(other)
        # A pair for the positive literal of each variable is enough.
        listed = (moved & 1 == 0) & (moved >> 1 != orbit.anchor >> 1)
        pairs = literals_at(np.column_stack([moved[listed], images[listed]]).ravel())
        pivot, second = literals_at([orbit.anchor, other ^ 1]).tolist()
        clause = [pivot] if second == pivot else [pivot, second]
        self._log(np.concatenate([clause, [pivot] * (2 if pairs.size else 1), pairs, [0]]))
        yield 30 + len(moved) / 20

    def _log(self, line: Ints) -> None:
        self._lines.append(line.astype(np.int32))
        self._room -= len(line)
