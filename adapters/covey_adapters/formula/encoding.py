"""The clauses that stand for XOR and cardinality constraints.

Proofs and checkpoints refer to these clauses, so neither they nor their order may ever change.
docs/reference.md describes them.
"""

from __future__ import annotations

import itertools
import math
import operator
from array import array
from collections import Counter, defaultdict, deque
from collections.abc import Mapping, Sequence
from typing import Any

# An XOR of up to so many literals is written out directly.
PIECE = 4
# An at-most-one constraint of up to so many literals is written pair by pair.
_PAIRWISE = 6
# Solvers do far better on a counter than on adders, but one that is both wider and longer than this
# has too many clauses.
_COUNTER_WIDTH, _COUNTER_LENGTH = 32, 500
# For each length, this has the signs of the clauses that together say that an odd number of
# literals hold.
_ODD = [
    [signs for signs in itertools.product((1, -1), repeat=length) if math.prod(signs) == 1]
    for length in range(PIECE + 1)
]


def reduced_xor(literals: Sequence[int]) -> list[int] | None:
    """An XOR of the same meaning that names no variable twice, or None if it always holds."""
    left = list(map(abs, literals))
    flipped = sum(map(operator.ne, left, literals)) % 2
    if len(set(left)) < len(left):
        left = [variable for variable, count in Counter(left).items() if count % 2]
    if not flipped:
        return left
    return [-left[0], *left[1:]] if left else None


def fits_a_counter(literals: Any, bound: Any) -> Any:
    """Whether a bound becomes a sequential counter. This takes numbers, or arrays of them."""
    is_narrow = (bound <= _COUNTER_WIDTH) | (literals - bound <= _COUNTER_WIDTH)
    return is_narrow | (literals <= _COUNTER_LENGTH)


class Encoder:
    """Collects clauses in `flat`, each ended by 0. New variables are numbered from `top` + 1."""

    def __init__(self, top: int) -> None:
        self.flat, self.top = array("i"), top

    def xor(self, literals: Sequence[int]) -> None:
        """An odd number of the literals are true. A new variable is the sum of those before it."""
        if (left := reduced_xor(literals)) is None:
            return
        piece: list[int] = []
        for place, literal in enumerate(left):
            if len(piece) == PIECE - 1 and place < len(left) - 1:
                self.top += 1
                self._odd([*piece, -self.top])
                piece = [self.top]
            piece.append(literal)
        self._odd(piece)

    def at_most(self, literals: Sequence[int], weights: Sequence[int], bound: int) -> None:
        """The weights of the true literals add up to `bound` at most. No weight is negative."""
        weight_of = Counter[int]()
        for literal, weight in zip(literals, weights, strict=True):
            # This weight counts whether the literal or its negation is true.
            common = min(weight, weight_of[-literal])
            weight_of[literal] += weight - common
            if common:
                weight_of[-literal] -= common
                bound -= common
        if bound < 0:
            self._add()
            return
        for literal, weight in weight_of.items():
            if weight > bound:
                self._add(-literal)
        left = {literal: weight for literal, weight in weight_of.items() if 0 < weight <= bound}
        if (total := sum(left.values())) <= bound:
            return
        if total > len(left) or not fits_a_counter(len(left), bound):
            self._adders(left, bound)
        elif bound == len(left) - 1 or (bound == 1 and len(left) <= _PAIRWISE):
            for some in itertools.combinations(left, bound + 1):
                self._add(*map(operator.neg, some))
        else:
            self._counter(list(left), bound)

    def _add(self, *clause: int) -> None:
        self.flat.extend((*clause, 0))

    def _odd(self, literals: list[int]) -> None:
        for signs in _ODD[len(literals)]:
            self._add(*map(operator.mul, signs, literals))

    def _counter(self, literals: list[int], bound: int) -> None:
        """The sequential counter of Sinz, without the registers that Knuth shows to be needless.

        The register of `count` and `place` is true if over `count` of the literals up to the one at
        `place` + `count` are.
        """
        width, negated = len(literals) - bound, [-literal for literal in literals]
        for count in range(bound + 1):
            first = self.top + 1 + count * width
            own, zeros = range(first, first + width), [0] * width
            # Each place has one clause or two. These columns hold their entries for all places.
            columns: list[Sequence[int]] = [negated[count : count + width]]
            if count:
                columns.append(range(width - first, -first, -1))
            columns += [own, zeros] if count < bound else [zeros]
            length = len(columns)
            if count < bound:
                columns += [range(1 - first, 1 - first - width, -1), own, zeros]
            row = [0] * (width * len(columns))
            for place, column in enumerate(columns):
                row[place :: len(columns)] = column
            del row[length : len(columns)]  # The first register has none before it.
            self.flat.fromlist(row)
        self.top += bound * width

    def _adders(self, weights: Mapping[int, int], bound: int) -> None:
        """A network of adders, whose size grows only with the number of bits in the weights.

        J. Warners, "A Linear-Time Transformation of Linear Inequalities into Conjunctive Normal
        Form", 1998.
        """
        # Each column has the literals that count 2 to the power of its place.
        columns: defaultdict[int, deque[int]] = defaultdict(deque)
        for literal, weight in weights.items():
            for place in range(weight.bit_length()):
                if weight >> place & 1:
                    columns[place].append(literal)
        bits = []  # A bit of the sum that is always false is 0.
        for place in itertools.count():
            if place > max(columns) and place >= bound.bit_length():
                break
            column = columns[place]
            while len(column) > 1:
                total, carry = self._adder([column.popleft() for _ in range(min(3, len(column)))])
                column.append(total)
                columns[place + 1].append(carry)
            bits.append(column[0] if column else 0)
        # The sum is too large if it has a 1 where the bound has a 0, and the bound's 1s above that.
        for place, bit in enumerate(bits):
            above = [bits[higher] for higher in range(place + 1, len(bits)) if bound >> higher & 1]
            if bit and not bound >> place & 1 and all(above):
                self._add(-bit, *map(operator.neg, above))

    def _adder(self, added: list[int]) -> tuple[int, int]:
        """New variables for the parity of two or three literals, and for two of them being true."""
        total, carry = self.top + 1, self.top + 2
        self.top += 2
        for signs in itertools.product((1, -1), repeat=len(added)):
            case = [-sign * literal for sign, literal in zip(signs, added, strict=True)]
            self._add(*case, total if signs.count(1) % 2 else -total)
        for one, other in itertools.combinations(added, 2):
            self._add(-one, -other, carry)
        for rest in itertools.combinations(added, len(added) - 1):
            self._add(*rest, -carry)
        return total, carry
