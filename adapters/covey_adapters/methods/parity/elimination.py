"""Recovers XOR constraints from their clauses, and applies Gaussian elimination to them."""

from __future__ import annotations

import itertools
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from ...engines.stepping import Resumable
from ...formula.clauses import Bools, Clauses
from ..method import batches
from .proof import Xor

# XORs of up to so many variables are recovered. One of k variables takes 2^(k-1) clauses.
_WIDEST = 12
# A system is skipped if its rows times its columns exceed this.
_MATRIX_BITS = 1 << 31


def recover(clauses: Clauses) -> tuple[list[Xor], Bools]:
    """The XORs whose clauses are all present, and which of the clauses they account for."""
    scopes = Clauses(np.abs(clauses.flat)).hashes()
    _, group, copies = np.unique(scopes, return_inverse=True, return_counts=True)
    sizes = clauses.sizes
    # A clause of size k can be part of an XOR only if 2^(k-1) clauses have its variables.
    likely = (sizes <= _WIDEST) & (2 * copies[group] >= 1 << np.minimum(sizes, _WIDEST))
    xors: list[Xor] = []
    explained = np.zeros(len(clauses), bool)
    for size in np.unique(sizes[likely & (sizes > 0)]).tolist():
        index = (likely & (sizes == size)).nonzero()[0]
        rows = clauses.take(index).flat.reshape(-1, size + 1)[:, :size]
        rows = np.take_along_axis(rows, np.abs(rows).argsort(axis=1), axis=1)
        proper = (np.diff(np.abs(rows), axis=1) > 0).all(axis=1)
        rows, index = rows[proper], index[proper]
        if not len(rows):
            continue
        # A clause forbids one assignment, whose parity is that of the clause's negations.
        signs = (rows < 0) @ (1 << np.arange(size))
        keys = np.column_stack([np.abs(rows), 1 - (rows < 0).sum(axis=1) % 2])
        order = np.lexsort((signs, *keys.T))
        keys, signs = keys[order], signs[order]
        # The clauses of each XOR are now a run of equal keys. The XOR is whole if its run has all
        # the 2^(k-1) patterns of signs.
        opens = np.concatenate([[True], (keys[1:] != keys[:-1]).any(axis=1)])
        distinct = opens | np.concatenate([[True], signs[1:] != signs[:-1]])
        first = opens.nonzero()[0]
        whole = np.add.reduceat(distinct, first, dtype=np.intp) == 1 << (size - 1)
        xors += [(key[:-1], key[-1]) for key in keys[first[whole]].tolist()]
        explained[index[order]] = whole.repeat(np.diff(first, append=len(keys)))
    return xors, explained


class System(NamedTuple):
    """XORs in echelon form.

    A row is an integer: bit 0 is the XOR's right-hand side, and each higher bit is a variable.
    """

    # Each row is kept under its highest bit.
    pivots: dict[int, int]
    # This has the variable of each bit.
    columns: list[int]


def triangles(xors: list[Xor], last: Container[int] = ()) -> Resumable[list[System | None] | None]:
    """Bring each connected part of the XORs into echelon form. None if some part has no solution.

    In the list, None stands for a part that is too large to hold in memory. A variable in `last`
    is a pivot only of a row that has no other variables than those.
    """
    systems: list[System | None] = []
    for part in (yield from _connected(xors)):
        system = yield from _eliminate(part, 0, last)
        if isinstance(system, int):
            return None
        systems.append(system)
    return systems


def contradicting(xors: list[Xor]) -> Resumable[list[Xor]]:
    """XORs that sum to 0 = 1. `triangles` must have found that `xors` have no solution."""
    for part in (yield from _connected(xors)):
        row = yield from _eliminate(part, len(part))
        if isinstance(row, int):
            bits_from_lowest = map(int, reversed(f"{row:b}"))
            return list(itertools.compress(part, bits_from_lowest))
    raise AssertionError("the XORs have a solution")


def _eliminate(
    part: list[Xor], tags: int, last: Container[int] = ()
) -> Resumable[System | int | None]:
    """Gaussian elimination. Gives the system, or a row that says 0 = 1, or None if it is too large.

    `tags` is 0 or the number of XORs. Each row gets that many further bits at its low end, which
    record the XORs that the row is the sum of.
    """
    variables: set[int] = set()
    for batch in batches(part):
        variables.update(variable for scope, _ in batch for variable in scope)
        yield len(batch) / 5
    columns = [0, *sorted(variables, key=lambda variable: (variable not in last, variable))]
    if len(part) * len(columns) > _MATRIX_BITS:
        return None
    bit = {variable: place for place, variable in enumerate(columns, tags)}
    pivots: dict[int, int] = {}
    for number, (scope, parity) in enumerate(part):
        row = sum(1 << bit[variable] for variable in scope) | (parity << tags)
        if tags:
            row |= 1 << number
        additions = 4
        top = row.bit_length() - 1
        while pivot := pivots.get(top):
            row ^= pivot
            additions += 1
            top = row.bit_length() - 1
        if top == tags:
            return row
        if top > tags:
            pivots[top] = row
        yield additions if tags else additions / 2
    return System(pivots, columns)


def _connected(xors: list[Xor]) -> Resumable[list[list[Xor]]]:
    """The XORs in groups that share no variable, found by union-find."""
    above: dict[int, int] = {}

    def top(variable: int) -> int:
        while (higher := above.get(variable, variable)) != variable:
            grandparent = above.get(higher, higher)
            above[variable] = grandparent
            variable = grandparent
        return variable

    for scope, _ in xors:
        for variable in scope[1:]:
            above[top(variable)] = top(scope[0])
        yield len(scope)
    parts: dict[int, list[Xor]] = {}
    for batch in batches(xors):
        for xor in batch:
            parts.setdefault(top(xor[0][0]) if xor[0] else 0, []).append(xor)
        yield len(batch)
    return list(parts.values())


def reduce(pivots: dict[int, int]) -> Resumable[None]:
    """Back-substitute, until no row contains the pivot of another row."""
    done = 0
    for top in sorted(pivots):
        additions = 1
        while lower := pivots[top] & done:
            pivots[top] ^= pivots[lower.bit_length() - 1]
            additions += 1
        done |= 1 << top
        yield additions / 2
