"""Symmetry breaking by units and binary clauses: fix what the symmetries allow, simplify, repeat.

A round refines the colours of the formula's graph, and makes moves in its cells for as long as
those fix whole columns. What is left of the formula often has new symmetries, so the next round
starts on that. The result preserves satisfiability but does not follow from the formula, so it is a
strengthened formula.

M. Anders, C. Codel and M. Heule, "Orbitopal Fixing in SAT", arXiv:2601.16855. Departures:

- No matrix is recognised as such. Swaps of rows, of columns and of a graph's vertices all come from
  one search, in swaps.c, and are kept for the columns that follow.
- Orbitopal, clausal and negation fixing are cases of one rule, in chain.py. The at-most-one clauses
  of a unique literal clause are added only where they make other clauses redundant.
"""

from __future__ import annotations

import contextlib
import math
from collections import Counter

import numpy as np

from ...engines.engine import Outcome
from ...engines.stepping import Resumable
from ...formula.clauses import Clauses, Ints
from ...formula.derived import DerivedFormula, Relation
from ...formula.status import Status
from ..method import Method
from ..simplifying import propagated, tidied
from .chain import Chain
from .choosing import WHOLE, clique_of_columns, move_at, ranked
from .graph import Graph, literals_at
from .redundant import evened_out, without_copies

_ROUNDS = 200
# In a larger formula, repeated clauses are not worth the search.
_TIDIED_ENTRIES = 300_000
# If this part of the literals could move, the method asks to be let finish.
_PROMISING = 0.3
# The work ends after so many moves in a row that are each worth less than this, or after so much
# work in searches that have failed.
_SLIGHT_MOVES, _SLIGHT, _FAILED_WORK = 20, 0.001, 200_000_000
# The method asks to be let finish for the first number of seconds, and for the second number more
# for each halving of the search that it has achieved. Both grow in proportion on a formula of more
# entries than the third number.
_FIRST_SECONDS, _SECONDS_A_HALVING, _USUAL_ENTRIES = 0.15, 0.25, 500_000
# After this many slight moves, the method no longer asks to be let finish.
_SLIGHT_UNDERWAY = 3


class Symmetry(Method):
    largest = 20_000_000
    proves_under_paths = False

    def reason(self, clauses: Clauses) -> Resumable[Outcome]:
        self._chain = chain = Chain(self.proving)
        self._fixed: list[Clauses] = []
        self._slight, binaries, going = 0, 0, True
        self._scale = max(1, len(clauses.flat) / _USUAL_ENTRIES)
        self.allowance = _FIRST_SECONDS * self._scale
        clauses = yield from self._prepared(clauses)
        given = sum(map(len, self._fixed))
        for round_ in range(_ROUNDS):
            if not going or chain.refuted or not clauses.sizes.all():
                break
            if round_ and len(clauses.flat) <= _TIDIED_ENTRIES:
                clauses = tidied(clauses)
            with contextlib.closing(Graph(clauses, self.variables)) as graph:
                going = yield from self._round(graph, chain, first=round_ == 0)
                units = Clauses.units(literals_at(graph.trail()))
            binaries += len(chain.binaries)
            clauses = Clauses.join([clauses, units, chain.take_binaries()])
            clauses = yield from self._propagated(clauses)
        if chain.refuted or not clauses.sizes.all():
            self.finding = "breaking it leaves no model" if chain.worth else ""
            derived = _strengthened(Clauses.of([[]]), Clauses.of(), chain, math.inf)
            return Outcome(status=Status.UNSAT, derived=derived)
        if not chain.worth:
            return Outcome(declined="no symmetry was found that it can break")
        fixed = Clauses.join(self._fixed)
        found = f"{len(fixed) - given:,} literals fixed, {binaries:,} binary clauses added"
        self.finding = "; ".join(filter(None, (found, self.finding)))
        return Outcome(derived=_strengthened(clauses, fixed, chain, chain.worth))

    def _propagated(self, clauses: Clauses) -> Resumable[Clauses]:
        clauses, trail = yield from propagated(clauses, self.variables, pure=True)
        self._chain.log_units(trail)
        self._fixed.append(Clauses.units(trail))
        return clauses

    def _prepared(self, clauses: Clauses) -> Resumable[Clauses]:
        """The formula without units, and without the redundant clauses that could hide symmetry."""
        clauses = yield from self._propagated(clauses)
        if len(clauses.flat) > _TIDIED_ENTRIES or not clauses.sizes.all():
            return clauses
        with contextlib.closing(Graph(clauses, self.variables)) as graph:
            yield from self._refine(graph)
        clauses, at_most_one = evened_out(tidied(clauses), self.variables)
        self._chain.log_blocked(at_most_one)
        clauses = Clauses.join([clauses, at_most_one])
        yield len(clauses.flat) / 10
        fewer = without_copies(clauses, self.variables)
        yield len(clauses.flat) / 15
        if not self.proving:
            clauses = fewer
        elif fewer is not clauses:  # The proof would still hold their clauses.
            self.finding = "redundant variables stay, since a proof cannot drop them"
        return (yield from self._propagated(clauses))

    def _refine(self, graph: Graph) -> Resumable[None]:
        yield from graph.refine()
        promising = len(graph.movable()) > _PROMISING * int(graph.occurs.sum())
        self.underway = promising and self._slight < _SLIGHT_UNDERWAY

    def _round(self, graph: Graph, chain: Chain, first: bool) -> Resumable[bool]:
        """Returns whether another round should follow."""
        yield from self._refine(graph)
        chain.generators.restrict(graph)
        failed = Counter[tuple[int, int]]()
        columns: list[Ints] | None = None  # These columns are to be taken first.
        while self._goes_on(chain):
            planned = (c[graph.value[c] == 0] for c in columns or () if graph.value[c].max() < 1)
            moves = [move_at(graph, int(free[0]), set()) for free in list(planned)[:1] if free.size]
            if not (moves and moves[0].kind == WHOLE):
                moves = yield from ranked(graph, failed, chain.last_orbit)
            if not moves:
                return bool(graph.trail().size)
            move = moves[0]
            if move.kind != WHOLE and graph.trail().size and not (chain.binaries or self._slight):
                return True  # A lesser move would use up symmetry that the next round may need.
            if first and columns is None and move.kind == WHOLE and len(move.others or ()) > 1:
                columns = yield from clique_of_columns(
                    graph, move.anchor, 1 + len(move.others or ())
                )
                continue
            cell = int(graph.cell[move.anchor]), graph.cell_size(move.anchor)
            if not (worth := (yield from chain.make(graph, move))):
                failed[cell] += 2 if move.others is None else 1
                columns = []
            self.allowance += _SECONDS_A_HALVING * worth * self._scale
            is_column = worth and move.kind == WHOLE and len(move.others or ()) > 1
            self._slight = 0 if is_column or worth >= _SLIGHT else self._slight + 1
            self.underway = self.underway and self._slight < _SLIGHT_UNDERWAY
        return False

    def _goes_on(self, chain: Chain) -> bool:
        spent = self._slight >= _SLIGHT_MOVES or chain.generators.failed_work > _FAILED_WORK
        return not (spent or chain.refuted or chain.is_full)


def _strengthened(clauses: Clauses, fixed: Clauses, chain: Chain, worth: float) -> DerivedFormula:
    return DerivedFormula(
        clauses=clauses,
        variables=np.bincount(np.abs(clauses.flat), minlength=1)[1:].nonzero()[0].astype(np.int32)
        + 1,
        fixed=fixed,
        relation=Relation.STRENGTHENED,
        worth=worth,
        opening=chain.proof(),
    )


launch = Symmetry
