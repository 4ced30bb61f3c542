"""Redundant clauses hide a symmetry if only some of its rows have them. Two kinds are taken out."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ...formula.clauses import Clauses
from ..simplifying import tidied

_MOST_BINARIES = 1_000_000
# The search for variables that copy another compares at most so many clauses.
_MOST_COMPARED = 50_000
# So many literals are tried as the one that a variable copies.
_CANDIDATES = 10


def evened_out(clauses: Clauses, variables: int) -> tuple[Clauses, Clauses]:
    """The clauses that stay, and the at-most-one clauses that take the others' place.

    A unique literal clause is one whose literals occur in no other clause. A model never needs two
    of them to be true, so its at-most-one clauses are blocked, each on its first literal. They make
    every clause redundant that forbids two of them together. No clause may repeat a variable.
    """
    flat, owners = clauses.flat, np.arange(len(clauses)).repeat(clauses.sizes + 1)
    shared = np.bincount(flat + variables, minlength=2 * variables + 1)[flat + variables] > 1
    inside = ~clauses.having(shared & (flat != 0))[owners] & (flat != 0)
    unique_of = np.full(2 * variables + 1, -1)  # A negative literal indexes from the end.
    unique_of[flat[inside]] = owners[inside]
    against = unique_of[-flat] >= 0
    pairs = np.sort(owners[against] << 32 | unique_of[-flat[against]])
    twice = pairs[1:][pairs[1:] == pairs[:-1]]
    redundant, chosen = twice >> 32, np.unique(twice & 0xFFFFFFFF)
    # If a literal of one had its negation in another, their at-most-one clauses could clash.
    clashing = unique_of[-clauses.take(chosen).flat] >= 0
    if not chosen.size or clashing.any() or (clauses.sizes[chosen] ** 2).sum() > 2 * _MOST_BINARIES:
        return clauses, Clauses.of()
    binaries = []
    for clause in map(np.array, clauses.take(chosen)):
        first, second = np.triu_indices(len(clause), 1)
        binaries.append(np.column_stack([-clause[first], -clause[second], 0 * first]).ravel())
    stay = np.ones(len(clauses), bool)
    stay[redundant] = False
    return clauses.where(stay), Clauses(np.concatenate(binaries).astype(np.int32))


def without_copies(clauses: Clauses, variables: int) -> Clauses:
    """Without the clauses of each variable that can simply copy the value of another literal.

    It can if all its clauses are also there with that literal in its place. No clause may be
    there twice.
    """
    literals = clauses.flat[clauses.flat != 0]
    rests = clauses.hashes().repeat(clauses.sizes) - Clauses.units(literals).hashes()
    _, groups, sizes = np.unique(rests, return_inverse=True, return_counts=True)
    possible = np.ones(variables + 1, bool)
    possible[np.abs(literals[sizes[groups] == 1])] = False
    wanted = np.bincount(groups[possible[np.abs(literals)]], minlength=len(sizes))[groups] > 0
    if not 0 < np.count_nonzero(wanted) <= _MOST_COMPARED:
        return clauses
    groups_of, members = defaultdict(set), defaultdict(list)
    for literal, group in zip(literals[wanted].tolist(), groups[wanted].tolist(), strict=True):
        groups_of[literal].add(group)
        members[group].append(literal)
    image, copied = np.arange(variables + 1, dtype=np.int32), set()
    for copy in possible.nonzero()[0][::-1].tolist():
        smallest = min((members[group] for group in groups_of[copy]), key=len, default=[])
        for other in smallest[:_CANDIDATES] if copy not in copied else ():
            covers = groups_of[copy] <= groups_of[other] and groups_of[-copy] <= groups_of[-other]
            if covers and abs(other) != copy and image[abs(other)] == abs(other):
                image[copy] = other
                copied.add(abs(other))
                break
    mapped = Clauses(image[np.abs(clauses.flat)] * np.sign(clauses.flat))
    staying = clauses.where(~clauses.having(mapped.flat != clauses.flat))
    # Hashes can collide, so the images are compared with the clauses themselves.
    return staying if staying is clauses or len(tidied(mapped)) == len(staying) else clauses
