"""Refutes by counting: more is demanded than the cardinality constraints leave room for.

Clause learning needs exponential time on pigeonhole, matching and mutilated-chessboard formulas,
where adding up the constraints gives a contradiction. Linear programming finds a weight for each
constraint, and the weighted sum is then checked in integers. So a rounding error can lose a
refutation, but can never make a false one. Where the counts fit but their parities contradict each
other, Gaussian elimination finds the contradiction.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...dimacs import drat
from ...engines.engine import Outcome
from ...engines.stepping import Resumable
from ...formula.clauses import Clauses, Cube, negated
from ...formula.constraints import Limit
from ...formula.status import Status
from ..forked import SMALL, in_steps
from ..method import Method, batches
from ..parity import proof as parity_proof
from ..parity.elimination import contradicting, triangles
from ..parity.proof import Xor
from ..simplifying import propagated, tidied
from ..sweeping import gates
from . import proof
from .constraints import AtMost, Occurrences, cliques, counters, subsets

# If no more than this part of a large formula's variables are not gates, it is taken for a circuit.
# Finding that out takes milliseconds, and looking for constraints in it would take seconds.
_CIRCUIT_INPUTS = 0.15
_PIVOTS_A_STEP = 500
# The weights are rounded to integers. The largest is tried at each size up to the first of these,
# and then at the second.
_SMALL_WEIGHT, _PRECISION = 12, 1 << 30
_LONGEST_PROVED_XOR = 12
_TOO_LONG = "the formula is UNSAT by counting, but a proof of that would be too long"


class Counting(Method):
    largest = 3_000_000

    def reason(self, clauses: Clauses) -> Resumable[Outcome]:
        if len(clauses.flat) > SMALL and not self.constraints:
            circuit = yield from gates.recover(clauses, self.variables)
            if circuit and len(circuit.inputs) < _CIRCUIT_INPUTS * self.variables:
                return Outcome(declined="the formula is a large circuit")
        # The clauses are not simplified by the units, since a sequential counter is easier to
        # recognise as it was written. `_binding` applies the units afterwards.
        _, trail = yield from propagated(clauses, self.variables)
        true, index = set(trail.tolist()), Occurrences()
        for clause in (yield from in_steps(len(clauses.flat), tidied, clauses)):
            index.add(tuple(clause))
            yield len(clause)
        limits = [*(yield from counters(index)), *(yield from subsets(index))]
        weighted = []
        for given in self.constraints.each_limit():
            if set(given.weights) == {1}:
                limits.append(AtMost(given.bound, tuple(given.literals)))
            else:
                weighted.append(given)
            yield len(given.literals) / 5
        # A long clause demands that one of its literals is true, and a limit that some of its
        # negated literals are. At-most-one constraints are sought only among such literals.
        demanded: dict[int, None] = {}
        for batch in batches(index.clauses):
            long = (c for c in batch if len(c) > 2 and index.registers.isdisjoint(map(abs, c)))
            demanded.update({lit: None for clause in long for lit in clause})
            yield len(batch) / 3
        for literals in _scopes(limits, weighted):
            demanded.update(dict.fromkeys(negated(literals)))
            yield len(literals) / 10
        free: list[int] = []
        for some in batches(list(demanded)):
            free += [lit for lit in some if lit not in true and -lit not in true]
            yield len(some) / 5
        limits += yield from cliques(index, free)
        wide = set()  # These limits say more than a single clause does.
        for bound, literals in limits:
            if len(literals) > bound + 1:
                wide.add(frozenset(literals))
            yield len(literals) / 10
        if not (count := len(wide) + len(weighted)):
            return Outcome(declined="no cardinality constraints were found")
        rows = yield from _binding(limits, weighted, index.clauses, true)
        equations = yield from _equations(rows)
        odd = (yield from triangles(equations)) is None
        # The proof of a parity grows exponentially with the length of its XORs.
        if odd and self.proving and max(len(xor) for xor, _ in equations) > _LONGEST_PROVED_XOR:
            odd, self.finding = False, _TOO_LONG
        weights = (
            None
            if odd
            else (yield from _overfull([*rows, *(_under(true, each) for each in weighted)]))
        )
        if not (odd or weights):
            return Outcome(declined=f"{count:,} cardinality constraints leave enough room")
        self.finding = f"{count:,} cardinality constraints leave too little room"
        if not self.proving:
            return Outcome(status=Status.UNSAT)
        self.underway = True  # The answer is known, and only its proof is missing.
        try:
            return Outcome(
                status=Status.UNSAT, refutation=(yield from self._prove(rows, weights, equations))
            )
        except proof.TooLong:
            self.finding = _TOO_LONG
            return Outcome()

    def _prove(
        self, rows: list[AtMost], weights: list[int] | None, equations: list[Xor]
    ) -> Resumable[drat.Steps]:
        if weights:
            return (yield from proof.refutation(rows, weights, self.variables))
        contradiction = yield from contradicting(equations)
        return drat.Steps.adding(
            (yield from parity_proof.refutation(contradiction, self.variables))
        )


def _scopes(limits: list[AtMost], weighted: list[Limit]) -> list[Sequence[int]]:
    return [*(each.literals for each in limits), *(each.literals for each in weighted)]


def _under(true: set[int], limit: Limit) -> Limit:
    """The limit, simplified by the literals in `true`."""
    terms = list(zip(limit.literals, limit.weights, strict=True))
    free = [(lit, weight) for lit, weight in terms if lit not in true and -lit not in true]
    bound = limit.bound - sum(weight for lit, weight in terms if lit in true)
    return Limit([lit for lit, _ in free], [weight for _, weight in free], bound)


def _binding(
    limits: list[AtMost], weighted: list[Limit], clauses: list[Cube], true: set[int]
) -> Resumable[list[AtMost]]:
    """The limits and the clauses as at-most constraints, simplified by the literals in `true`.

    A clause is left out if one of its literals is neither false nor in a limit, since that literal
    could be made true at no cost.
    """
    limited, candidates = {-lit for lit in true}, list(limits)
    for scope in _scopes(limits, weighted):
        limited.update(scope)
        yield len(scope) / 10
    for batch in batches(clauses):
        candidates += [AtMost(len(c) - 1, negated(c)) for c in batch if limited.issuperset(c)]
        yield len(batch) / 3
    rows = {}
    for bound, literals in candidates:
        rows[bound, frozenset(literals)] = AtMost(
            bound - sum(lit in true for lit in literals),
            tuple(lit for lit in literals if lit not in true and -lit not in true),
        )
        yield len(literals) / 2
    return list(rows.values())


def _equations(rows: list[AtMost]) -> Resumable[list[Xor]]:
    """An XOR for each set of literals of which the rows say both "at most k" and "at least k"."""
    bounds, equations = set(), []
    for bound, literals in rows:
        bounds.add((frozenset(literals), bound))
        yield len(literals) / 10
    for bound, literals in rows:
        if (frozenset(negated(literals)), len(literals) - bound) in bounds:
            parity = (bound + sum(lit < 0 for lit in literals)) % 2
            equations.append((sorted(map(abs, literals)), parity))
        yield len(literals) / 5
    return equations


def _overfull(rows: Sequence[AtMost | Limit]) -> Resumable[list[int] | None]:
    """Weights under which the rows add up to a contradiction, if there are any.

    If the rows have no solution even in fractions, the dual ray of that linear program gives the
    weights.
    """
    import highspy  # It is imported here, since few formulas get this far.

    parts, weights_of_terms = [], []
    for batch in batches(rows):
        parts.append(Clauses.of(row.literals for row in batch))
        weights_of_terms.append(Clauses.of(row.weights for row in batch).flat)
        yield len(parts[-1].flat) / 5
    table = Clauses.join(parts)
    flat = table.flat[table.flat != 0]
    variables, columns = np.unique(np.abs(flat), return_inverse=True)
    factors = np.concatenate(weights_of_terms) * np.sign(table.flat, dtype=np.int64)
    upper = np.array([row.bound for row in rows]) + np.add.reduceat(
        factors.clip(max=0), table.starts
    )
    program: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    options = {"output_flag": False, "presolve": "off", "threads": 1, "solver": "simplex"}
    for name, value in (options | {"simplex_iteration_limit": _PIVOTS_A_STEP}).items():
        program.setOptionValue(name, value)
    program.addVars(len(variables), np.zeros(len(variables)), np.ones(len(variables)))
    program.addRows(
        len(rows),
        np.full(len(rows), -np.inf),
        upper.astype(float),
        len(flat),
        (table.starts - np.arange(len(rows))).astype(np.int32),
        columns.astype(np.int32),
        factors[table.flat != 0].astype(float),
    )
    program.run()
    while program.getModelStatus() == highspy.HighsModelStatus.kIterationLimit:
        yield _PIVOTS_A_STEP * 20
        program.run()
    if program.getModelStatus() != highspy.HighsModelStatus.kInfeasible:
        return None
    ray = np.abs(program.getDualRay()[2])
    ray /= ray.max(initial=0) or 1
    # The smaller the weights, the shorter the proof.
    for largest in (*range(1, _SMALL_WEIGHT + 1), _PRECISION):
        weights = [int(weight) for weight in np.rint(ray * largest)]
        if adds_up_to_false(rows, weights):
            return weights
        yield len(flat) / 5
    return None


def adds_up_to_false(rows: Sequence[AtMost | Limit], weights: Sequence[int]) -> bool:
    """Whether the weighted sum of the rows fails under every assignment, in exact arithmetic."""
    factors: Counter[int] = Counter()
    room = 0
    for row, weight in zip(rows, weights, strict=True):
        assert weight >= 0
        room += weight * row.bound
        if weight:
            for literal, own in zip(row.literals, row.weights, strict=True):
                factors[literal] += weight * own
    # One literal of each variable is true, so each variable adds at least its smaller factor.
    least = sum(min(factor, factors[-lit]) for lit, factor in factors.items() if lit > 0)
    return least > room


launch = Counting
