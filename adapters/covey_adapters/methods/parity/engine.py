"""The engine `parity`: Gaussian elimination, and then a search among its solutions.

Clause learning needs exponential time on some systems of XORs that Gaussian elimination settles at
once. The engine refutes an inconsistent system, and solves a formula that is nothing but XORs.
Otherwise it exports the units and equivalences that it has found. If the other clauses are few, and
the XORs are dense or leave little freedom, it goes on to search the solutions.

In a run with a proof it exports nothing, since proving each lemma would cost as much as proving a
refutation. The search has no proof either, so there only its models count.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter

import numpy as np

from ...dimacs import drat
from ...engines.engine import Outcome
from ...engines.stepping import Resumable
from ...formula.clauses import Bools, Clauses, Cube, Ints
from ...formula.encoding import reduced_xor
from ...formula.status import Status
from ..forked import in_steps
from ..method import Method
from ..simplifying import tidied
from . import affine
from .elimination import System, contradicting, recover, reduce, triangles
from .proof import Xor, refutation

# The solutions are searched if the other clauses have at most so many array entries and variables.
_MOST_ENTRIES, _MOST_TOUCHED = 50_000, 2000
# XORs are dense if they have so many variables on average.
_DENSE = 8
# With so few free variables, the search is short however sparse the XORs are.
_FEW_FREE = 24
# Clause learning is hopeless on dense XORs beside so few clauses, so the search keeps a worker.
# Otherwise it asks to be let finish only for so many seconds.
_FEW_CLAUSES, _BRIEF_SECONDS = 600, 0.3


class Parity(Method):
    def reason(self, clauses: Clauses) -> Resumable[Outcome]:
        xors, explained = yield from in_steps(len(clauses.flat), recover, clauses)
        for literals in self.constraints.xors:
            if (left := reduced_xor(literals)) is not None:
                xors.append((sorted(map(abs, left)), int(not left or left[0] > 0)))
            yield len(literals) / 5
        rest = clauses.where(~explained)
        is_small = len(rest.flat) <= _MOST_ENTRIES and any(len(scope) > 2 for scope, _ in xors)
        rest = tidied(rest) if is_small else rest
        touched = np.setdiff1d(np.abs(rest.flat if is_small else rest.flat[:0]), [0])
        is_small = is_small and len(touched) <= _MOST_TOUCHED
        last = set(touched.tolist() if is_small else ())
        is_dense = is_small and _mean_length(xors, last) >= _DENSE
        # If the XORs are the whole formula, elimination is sure to settle it.
        self.underway = is_dense or not len(rest)
        yield len(clauses) / 2
        if (parts := (yield from triangles(xors, last))) is None:
            return (yield from self._refute(xors))
        systems, lemmas = list(filter(None, parts)), list[Cube]()
        for pivots, columns in systems:
            yield from reduce(pivots)
            lemmas += yield from _consequences(pivots, columns)
        if all(parts) and not len(rest):
            self.finding = f"the formula is {len(xors):,} XORs"
            return Outcome(status=Status.SAT, model=self._model(systems, touched))
        outcome = yield from self._news(lemmas, clauses, len(xors))
        rows = _sums(systems, touched) if is_small and all(parts) else {}
        free, keeps_on = len(touched) - len(rows), is_dense and len(rest) <= _FEW_CLAUSES
        is_promising = keeps_on or (is_dense and rows) or free <= _FEW_FREE
        if not (is_small and all(parts) and is_promising):
            return outcome
        if outcome.lemmas and not keeps_on:  # That ends the slice, and other scouts come first.
            yield outcome
        self.underway = True
        self.allowance = math.inf if keeps_on else self.seconds + _BRIEF_SECONDS
        self.finding = f"{len(xors):,} XORs leave {free:,} free variables to {len(rest):,} clauses"
        if (true := (yield from affine.search(rest, touched, rows))) is not None:
            return Outcome(status=Status.SAT, model=self._model(systems, true))
        if self.proving:
            self.finding = "no solution of the XORs is a model, but that search has no proof"
        return Outcome(status=Status.UNKNOWN if self.proving else Status.UNSAT)

    def _refute(self, xors: list[Xor]) -> Resumable[Outcome]:
        self.finding = f"{len(xors):,} XORs contradict each other"
        if not self.proving:
            return Outcome(status=Status.UNSAT)
        self.underway = True  # The answer is known, and only its proof is missing.
        contradiction = yield from contradicting(xors)
        proof = yield from refutation(contradiction, self.variables)
        return Outcome(status=Status.UNSAT, refutation=drat.Steps.adding(proof))

    def _news(self, lemmas: list[Cube], clauses: Clauses, xors: int) -> Resumable[Outcome]:
        found = Clauses.of(() if self.proving else lemmas)
        if len(found):
            found = yield from in_steps(len(clauses.flat), _new, found, clauses)
        if not len(found):
            return Outcome(declined=f"{xors:,} XORs give nothing new")
        units = np.count_nonzero(found.sizes == 1)
        self.finding = f"XORs give {units:,} units and {len(found) - units:,} binary clauses"
        return Outcome(lemmas=found.essential())

    def _model(self, systems: list[System], true: Ints) -> Bools:
        """The solution in which no other free variables are true than those in `true`."""
        model = np.zeros(self.variables + 1, bool)
        model[true] = True
        for pivots, columns in systems:
            ones = np.flatnonzero(model[columns]).tolist()
            values = 1 + sum(1 << bit for bit in ones if bit not in pivots)
            for top, row in pivots.items():
                model[columns[top]] = (row & values).bit_count() % 2
        return model


def _mean_length(xors: list[Xor], touched: set[int]) -> float:
    """A variable that is in two XORs and in nothing else only joins the pieces of a longer one."""
    counts = Counter(itertools.chain.from_iterable(scope for scope, _ in xors if len(scope) > 2))
    joints = sum(count == 2 and variable not in touched for variable, count in counts.items())
    pieces = sum(len(scope) > 2 for scope, _ in xors)
    return (counts.total() - 2 * joints) / max(1, pieces - joints)


def _sums(systems: list[System], touched: Ints) -> dict[int, int]:
    """The rows that `affine.search` takes."""
    bits = {variable: 2 << place for place, variable in enumerate(touched.tolist())}
    sums = {}
    for pivots, columns in systems:
        for top, row in pivots.items():
            if columns[top] in bits:
                others = (bits[columns[bit]] for bit in range(1, top) if row >> bit & 1)
                sums[columns[top]] = sum(others) | row & 1
    return sums


def _new(lemmas: Clauses, clauses: Clauses) -> Clauses:
    """The units and binary clauses among `lemmas` that the formula does not have already."""
    return lemmas.where(~np.isin(lemmas.hashes(), clauses.where(clauses.sizes < 3).hashes()))


def _consequences(pivots: dict[int, int], columns: list[int]) -> Resumable[list[Cube]]:
    """Units, and equivalences between variables that are the same sum of free ones."""
    lemmas: list[Cube] = []
    # For each sum of free variables, this has a literal with the same value.
    equal_to: dict[int, int] = {}
    for top, row in pivots.items():
        yield 1
        # The row says that `literal` equals the sum of the free variables in `others`.
        literal = -columns[top] if row & 1 else columns[top]
        others = (row ^ (1 << top)) & ~1
        if not others:
            lemmas.append((-literal,))
            continue
        single = columns[others.bit_length() - 1] if others.bit_count() == 1 else literal
        if (other := equal_to.setdefault(others, single)) != literal:
            lemmas += [(literal, -other), (-literal, other)]
    return lemmas


launch = Parity
