"""XOR and cardinality constraints as the user wrote them. Models are checked against these."""

from __future__ import annotations

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import MAX_ENCODED, MAX_VARIABLES, InputError
from . import encoding
from .clauses import Bools, Clauses, Ints

# The reader gives 2^31 - 1 for any number that is larger still, so that one is too heavy as well.
HEAVIEST = 2**31 - 2
# A register of a sequential counter takes so many array entries, and so does a bit in the adders.
_ENTRIES_A_REGISTER, _ENTRIES_A_BIT = 7, 64


class Limit(NamedTuple):
    """The weights of the true literals add up to `bound` at most."""

    literals: Sequence[int]
    weights: Sequence[int]
    bound: int


@dataclass(frozen=True)
class Constraints:
    # An odd number of each one's literals hold.
    xors: Clauses = field(default_factory=Clauses.of)
    limits: Clauses = field(default_factory=Clauses.of)
    # Each entry of `limits` has its literal's weight here. The entry of a closing 0 has the bound.
    weights: Ints = field(default_factory=lambda: np.zeros(0, np.int32))
    # In a formula, each constraint's clauses lie between two of these offsets. XORs come first.
    offsets: Ints = field(default_factory=lambda: np.zeros(0, np.int32))
    # The weights of these limits are too large for the arrays. They keep the input's numbering, and
    # engines have only their encoding, which follows that of the others.
    heavy: tuple[Limit, ...] = ()

    @classmethod
    def of(cls, limits: Sequence[Limit]) -> Constraints:
        numbers = [number for limit in limits for number in (*limit.weights, limit.bound)]
        weights = np.array(numbers, object).clip(-HEAVIEST - 1, HEAVIEST + 1).astype(np.int64)
        return cls.at_most(Clauses.of(), Clauses.of(limit.literals for limit in limits), weights)

    @classmethod
    def at_most(cls, xors: Clauses, limits: Clauses, weights: NDArray[np.int64]) -> Constraints:
        """`weights` are laid out as in the field, but may be negative, and a bound may be any."""
        if not len(limits):
            return cls(xors)
        bounds, weights = weights[limits.ends], np.where(limits.flat == 0, 0, weights)
        bounds -= np.add.reduceat(np.minimum(weights, 0), limits.starts)
        flat, weights = np.where(weights < 0, -limits.flat, limits.flat), np.abs(weights)
        totals = np.add.reduceat(weights, limits.starts)
        if totals.max() > HEAVIEST:
            raise InputError(f"the weights of a constraint add up to over {HEAVIEST:,}")
        weights[limits.ends] = bounds.clip(-1, totals)
        return cls(xors, Clauses(flat), weights.astype(np.int32))

    def __len__(self) -> int:
        return len(self.xors) + len(self.limits) + len(self.heavy)

    @property
    def arrays(self) -> tuple[Ints, Ints]:
        """The arrays that hold literals."""
        return self.xors.flat, self.limits.flat

    def each_limit(self) -> Iterator[Limit]:
        start = 0
        for literals in self.limits:
            *weights, bound = self.weights[start : (start := start + len(literals) + 1)].tolist()
            yield Limit(literals, weights, bound)

    def encoded_entries(self) -> int:
        """About how long `encoded` will be. Raises InputError if that is over the limit."""
        widths = np.minimum(self.xors.sizes, encoding.PIECE)
        pieces = np.maximum(1, (self.xors.sizes - 1) // (encoding.PIECE - 2))
        entries = int((pieces * (widths + 1) << widths >> 1).sum())
        if len(limits := self.limits):
            sizes, bounds = limits.sizes, self.weights[limits.ends]
            weights = np.where(limits.flat == 0, 0, self.weights)
            totals = np.add.reduceat(weights, limits.starts, dtype=np.int64)
            bits = np.add.reduceat(np.bitwise_count(weights), limits.starts, dtype=np.int64)
            counted = (totals <= sizes) & encoding.fits_a_counter(sizes, bounds)
            registers = np.where(bounds == sizes - 1, 0, bounds * (sizes - bounds)).clip(0)
            each = np.where(counted, _ENTRIES_A_REGISTER * registers, _ENTRIES_A_BIT * bits)
            entries += int((each + 2 * sizes)[totals > bounds].sum())
        bits_of_heavy = (weight.bit_count() for limit in self.heavy for weight in limit.weights)
        entries += _ENTRIES_A_BIT * sum(bits_of_heavy)
        if entries > MAX_ENCODED:
            raise InputError(
                f"the clauses for the constraints would have about {entries:,} literals, over the "
                f"limit of {MAX_ENCODED:,}"
            )
        return entries

    def encoded(self, top: int) -> tuple[Ints, Ints]:
        """The clauses of the XORs and then of the limits, with new variables above `top`, and the
        offsets between which each constraint's clauses lie."""
        self.encoded_entries()
        encoder, offsets = encoding.Encoder(top), array("i", [0])
        for xor in self.xors:
            encoder.xor(xor)
            offsets.append(len(encoder.flat))
        for limit in self.each_limit():
            encoder.at_most(*limit)
            offsets.append(len(encoder.flat))
        for limit in self.heavy:
            encoder.at_most(*limit)
        if encoder.top > MAX_VARIABLES:
            raise InputError(f"the constraints need over {MAX_VARIABLES:,} variables in all")
        return np.frombuffer(encoder.flat, np.int32), np.frombuffer(offsets, np.int32)

    def of_kinds(self, xors: bool, cardinality: bool, weighted: bool) -> Bools:
        """Which of the constraints are of these kinds. A limit that names a variable twice, or that
        is no more than a clause or two, is of no kind."""
        limits, chosen = self.limits, np.zeros(len(self.limits), bool)
        if len(limits) and (cardinality or weighted):
            owners = np.arange(len(limits)).repeat(limits.sizes + 1)
            keys = np.sort(owners << 32 | np.abs(limits.flat))
            has_weights = limits.having((self.weights != 1) & (limits.flat != 0))
            bounds = self.weights[limits.ends]
            counts = ~has_weights & (bounds > 0) & (bounds < limits.sizes - 1)
            chosen = (cardinality & counts) | (weighted & has_weights)
            chosen[keys[1:][keys[1:] == keys[:-1]] >> 32] = False
        return np.concatenate([np.full(len(self.xors), xors), chosen])

    def entries(self, chosen: Bools) -> int:
        """How many array entries the encoding of the chosen constraints has in their formula."""
        return int(np.diff(self.offsets)[chosen].sum()) if self.offsets.size else 0

    def apart(self, clauses: Clauses, chosen: Bools) -> tuple[Clauses, Constraints]:
        """The formula's clauses without the encoding of the chosen constraints, and those
        constraints."""
        keep = np.ones(len(clauses.flat), bool)
        keep[self.offsets[0] : self.offsets[-1]] = ~chosen.repeat(np.diff(self.offsets))
        xors, limits = np.split(chosen, [len(self.xors)])
        weights = self.weights[limits.repeat(self.limits.sizes + 1)]
        given = Constraints(self.xors.where(xors), self.limits.where(limits), weights)
        return Clauses(clauses.flat[keep]), given

    def violated(self, true: Bools) -> tuple[str, Clauses] | None:
        """The kind and the literals of the constraints that an assignment may break, if any.

        `true` is indexed by literal. A variable that it leaves open counts against the assignment.
        """
        xors, limits = self.xors, self.limits
        if len(xors):
            is_open = ~(true[xors.flat] | true[-xors.flat]) & (xors.flat != 0)
            broken = ~np.logical_xor.reduceat(true[xors.flat], xors.starts) | xors.having(is_open)
            if broken.any():
                return "XOR", xors.where(broken)
        if len(limits):
            counted = np.where(limits.flat == 0, -self.weights, self.weights * ~true[-limits.flat])
            if (broken := np.add.reduceat(counted, limits.starts, dtype=np.int64) > 0).any():
                return "cardinality constraint", limits.where(broken)
        return None
