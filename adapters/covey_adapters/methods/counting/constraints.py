"""Finds the "at most k of these literals" that clauses encode. Each is implied by its clauses."""

from __future__ import annotations

import itertools
from collections import defaultdict
from typing import NamedTuple

from ...engines.stepping import Resumable
from ...formula.clauses import Cube

# From one literal, about so many others are followed through binary clauses.
_REACH = 2000
# The search for at-most-one constraints takes this many steps, and this many for each clause.
_WORK, _WORK_A_CLAUSE = 2_000_000, 4
# Clauses of up to so many literals are tried as subsets of a constraint.
_WIDEST = 6


class AtMost(NamedTuple):
    bound: int
    literals: Cube

    @property
    def weights(self) -> Cube:
        return (1,) * len(self.literals)


class Occurrences:
    """The clauses, with tables that find a short clause from all but one of its literals."""

    def __init__(self) -> None:
        self.clauses: list[Cube] = []
        self._completions: defaultdict[frozenset[int], set[int]] = defaultdict(set)
        self._implied: defaultdict[int, list[int]] = defaultdict(list)
        # For each literal, this has the other two literals of each ternary clause that contains it.
        self.thirds: defaultdict[int, list[Cube]] = defaultdict(list)
        # These are the variables of the counters that have been found.
        self.registers: set[int] = set()

    def add(self, clause: Cube) -> None:
        self.clauses.append(clause)
        if len(clause) == 2:
            self._implied[-clause[0]].append(clause[1])
            self._implied[-clause[1]].append(clause[0])
        elif len(clause) <= _WIDEST:
            for place, literal in enumerate(clause):
                rest = clause[:place] + clause[place + 1 :]
                self._completions[frozenset(rest)].add(literal)
                if len(clause) == 3:
                    self.thirds[literal].append(rest)

    def implied(self, literal: int) -> list[int]:
        return self._implied.get(literal, [])

    def completing(self, literals: Cube) -> set[int]:
        """The literals that each make a clause of the formula when added to `literals`."""
        return self._completions.get(frozenset(literals), set())


def cliques(index: Occurrences, literals: list[int]) -> Resumable[list[AtMost]]:
    """At-most-one constraints that cover every two of `literals` which exclude each other.

    Exclusion is followed through chains of binary clauses, so the pairwise, sequential, ladder and
    bitwise encodings all look alike.
    """
    work = _WORK + _WORK_A_CLAUSE * len(index.clauses)
    reach = min(_REACH, work // max(1, len(literals)))
    places = dict(zip(literals, itertools.count()))
    # For each literal, this has the places of the literals that cannot be true with it.
    excluded = []
    for literal in literals:
        seen, pending = {literal}, [literal]
        while pending and (len(seen) < reach or pending == [literal]):
            fresh = [lit for lit in index.implied(pending.pop())[:_REACH] if lit not in seen]
            pending += fresh
            seen.update(fresh)
        excluded.append(
            {places[-lit] for lit in seen if -lit in places and abs(lit) != abs(literal)}
        )
        yield 1 + len(seen) / 3
    found, covered = [], defaultdict[int, set[int]](set)
    # A clause whose literals all exclude each other says "exactly one". It is taken as it stands,
    # since the greedy cliques below might group its literals differently.
    for clause in index.clauses:
        if len(clause) > 2 and all(literal in places for literal in clause):
            members = set(map(places.__getitem__, clause))
            if all(members - excluded[place] == {place} for place in members):
                found.append(AtMost(1, clause))
        yield len(clause) / 10
    work *= 10  # An operation on whole sets takes far less time for each member.
    for first in range(len(literals)):
        yield 1
        while work > 0 and (uncovered := excluded[first] - covered[first]):
            # Grow a clique greedily, and prefer literals that share no clique with `first` yet.
            clique, candidates = [first], excluded[first]
            while candidates:
                work -= 20 + len(candidates)
                clique.append(max((candidates & uncovered) or candidates))
                candidates = candidates & excluded[clique[-1]]
            for place in clique:
                covered[place].update(clique)
            found.append(AtMost(1, tuple(literals[place] for place in clique)))
            yield len(clique) * (1 + len(uncovered) / 20)
    return found


def subsets(index: Occurrences) -> Resumable[list[AtMost]]:
    """At-most-k constraints in the binomial encoding: a clause for every k + 1 of the literals."""
    found: list[AtMost] = []
    covered: set[frozenset[int]] = set()
    for clause in index.clauses:
        yield 0.2
        if not 2 < len(clause) <= _WIDEST or frozenset(clause) in covered:
            continue
        group, bound = list(clause), len(clause) - 1
        for extra in sorted(index.completing(clause[1:]) - {clause[0]}):
            for rest in itertools.combinations(group, bound):
                yield 1
                if extra not in index.completing(rest):
                    break
            else:
                group.append(extra)
        if len(group) > len(clause):
            for subset in itertools.combinations(group, bound + 1):
                covered.add(frozenset(subset))
                yield 1
            found.append(AtMost(bound, tuple(-lit for lit in group)))
    return found


def counters(index: Occurrences) -> Resumable[list[AtMost]]:
    """At-most-k constraints with k >= 2 in the sequential counter encoding of Sinz and Knuth."""
    found = []
    for negated in list(index.thirds):
        # A counter is followed from its first register. That is the only register which just one
        # literal implies, namely the first input.
        causes = index.implied(negated)
        if len(causes) == 1 and index.implied(-negated):
            constraint = yield from _counter(index, -causes[0], -negated)
            if constraint:
                found.append(constraint)
        yield 0.5
    return found


def _counter(index: Occurrences, first: int, register: int) -> Resumable[AtMost | None]:
    """Follows a counter from its first input, which implies `register`.

    `count[j]` is the register that is true if more than j of the inputs so far are true, or 0 if
    the encoding has no such register.
    """
    inputs, count = {abs(first): first}, [register]
    registers = {register}
    while step := (yield from _widening(index, count)):
        literal, count = step
        if abs(literal) in inputs:
            return None
        inputs[abs(literal)] = literal
        registers.update(count)
    while count[-1]:
        # The counter has reached its bound, so its top register must exclude each further input.
        steps = []
        for negated in index.implied(count[-1]):
            if abs(negated) not in inputs:
                steps.append((-negated, _counted(index, count, -negated)))
            yield 2 * len(count)
        if not steps:
            break
        # The next register can be mistaken for an input, but fewer registers follow from it. So
        # take the candidate that leaves the fewest registers missing.
        literal, count = max(
            steps, key=lambda s: (-s[1].count(0), len(index.implied(s[1][-1])) == 1)
        )
        inputs[abs(literal)] = literal
        registers.update(count)
    if len(count) == 1 or len(inputs) <= len(count) + 1:
        return None
    index.registers.update(map(abs, registers))
    return AtMost(len(count), tuple(inputs.values()))


def _widening(index: Occurrences, count: list[int]) -> Resumable[tuple[int, list[int]] | None]:
    """The next input and the registers after it, if that input makes the counter one wider."""
    for pair in index.thirds.get(-count[-1], ()):
        for negated, top in (pair, pair[::-1]):
            yield 2 * len(count)
            if (after := _counted(index, count, -negated))[-1]:
                return -negated, [*after, top]
    return None


def _counted(index: Occurrences, count: list[int], literal: int) -> list[int]:
    """The registers that follow `count` if `literal` is the next input. A missing one is 0."""
    after = []
    for place, kept in enumerate(count):
        if place:
            raised = index.completing((-literal, -count[place - 1]))
        else:
            raised = set(index.implied(literal))
        after.append(next((lit for lit in index.implied(kept) if lit in raised), 0))
    return after
