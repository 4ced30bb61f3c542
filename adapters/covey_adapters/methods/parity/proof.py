"""A DRAT proof that XORs sum to a contradiction.

An XOR is written as a chain: over its variables in order, an extension variable for each partial
sum, and a unit clause for the last sum. To add two XORs, the proof walks along both chains, and
shows at each variable that the partial sums of the two XORs and of their sum add up to 0. Each such
link has at most three variables, and follows from the link before by one case split. Adding the
XORs in pairs keeps the proof at O(n log n) steps.

T. Philipp and A. Rebola-Pardo, "DRAT Proofs for XOR Reasoning", JELIA 2016. Here no sum is turned
back into plain clauses, and chains that begin alike share their variables.
"""

from __future__ import annotations

import functools
import itertools
from array import array
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ...engines.stepping import Resumable
from ...formula.clauses import Clauses, Cube

# An XOR is its variables in order, and what they sum to modulo 2.
Xor = tuple[list[int], int]
_MICROSECONDS_A_LINK = 20


def refutation(xors: Sequence[Xor], variables: int) -> Resumable[Clauses]:
    """Lemmas after which unit propagation finds a conflict.

    Their extension variables are numbered from `variables` + 1.
    """
    proof, rows = _Proof(variables), []
    for scope, parity in xors:
        proof.introduce(scope, parity)
        rows.append((scope, parity))
        yield len(scope) * _MICROSECONDS_A_LINK + 2 ** len(scope)
    while len(rows) > 1:
        pairs = zip(rows[::2], rows[1::2], strict=False)
        rows = rows[-1:] if len(rows) % 2 else []  # A row without a partner waits a round.
        for first, second in pairs:
            rows.append((yield from proof.add(first, second)))
    return Clauses(np.array(proof.flat, np.int32))


def _clauses(variables: Collection[int]) -> Iterator[Cube]:
    """The clauses which say that the variables sum to 0 modulo 2."""
    for clause in itertools.product(*((variable, -variable) for variable in variables)):
        if sum(literal < 0 for literal in clause) % 2:
            yield clause


class _Proof:
    """The lemmas so far. A partial sum is named by its variable, or by 0 if it is empty."""

    def __init__(self, variables: int) -> None:
        self.flat = array("i")
        self._top = variables
        self._sums: dict[tuple[int, int], int] = {}

    def introduce(self, scope: list[int], parity: int) -> None:
        """Derive the unit clause that ends the XOR's chain from the XOR's clauses in the formula.

        Once all its variables but one are set, propagation gives the unit. The lemmas then merge
        those cases, one variable at a time.
        """
        total = functools.reduce(self._sum, scope, 0)
        for size in reversed(range(len(scope))):
            for case in itertools.product(*((v, -v) for v in scope[:size])):
                self._lemma(*case, total if parity else -total)

    def add(self, first: Xor, second: Xor) -> Resumable[Xor]:
        left, right = set(first[0]), set(second[0])
        left_sum = right_sum = result_sum = 0
        link = set[int]()
        for variable in sorted(left | right):
            if variable in left:
                left_sum = self._sum(left_sum, variable)
            if variable in right:
                right_sum = self._sum(right_sum, variable)
            if (variable in left) != (variable in right):
                result_sum = self._sum(result_sum, variable)
            before = link
            # Two partial sums that are the same variable cancel each other.
            link = ({left_sum} ^ {right_sum} ^ {result_sum}) - {0}
            if link != before:
                for clause in _clauses(link):
                    if variable not in link:
                        self._lemma(*clause, variable)
                    self._lemma(*clause)
            yield _MICROSECONDS_A_LINK
        return sorted(left ^ right), first[1] ^ second[1]

    def _sum(self, earlier: int, variable: int) -> int:
        """The variable for `earlier` XOR `variable`, which is defined when it is first needed."""
        if not earlier:
            return variable
        if (earlier, variable) not in self._sums:
            self._top += 1
            self._sums[earlier, variable] = self._top
            # The extension variable is the RAT pivot, so it must come first in each clause.
            for clause in _clauses((self._top, earlier, variable)):
                self._lemma(*clause)
        return self._sums[earlier, variable]

    def _lemma(self, *literals: int) -> None:
        self.flat.extend((*literals, 0))
