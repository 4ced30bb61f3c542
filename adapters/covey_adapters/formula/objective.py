"""What makes one model better than another. All costs are exact."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .clauses import Bools, Clauses

Weights = NDArray[np.uint64]
MAX_WEIGHT = 2**63


@dataclass(frozen=True)
class Objective:
    """A model costs `offset`, and the weight of each soft clause that it falsifies.

    Only a task and its output know of the offset. Workers and bounds count without it.
    """

    soft: Clauses
    weights: Weights
    offset: int = 0

    @classmethod
    def of(cls, soft: Clauses, weights: Weights, offset: int = 0) -> Objective:
        """Leaves out the clauses that weigh nothing, and those that are empty and so always
        cost."""
        kept = (soft.sizes > 0) & (weights > 0)
        return cls(soft.where(kept), weights[kept], offset + total(weights[~kept]))

    def falsified(self, model: Bools) -> Bools:
        flat = self.soft.flat
        return ~self.soft.having((model[np.abs(flat)] == (flat > 0)) & (flat != 0))

    def cost(self, model: Bools) -> int:
        """The model's cost, without the offset."""
        return total(self.weights[self.falsified(model)])


def total(weights: Weights) -> int:
    """The high and the low bits of the weights are added apart, so that nothing overflows."""
    high, low = weights >> np.uint64(32), weights & np.uint64(0xFFFFFFFF)
    return (int(high.sum()) << 32) + int(low.sum())


def checked_weights(weights: Iterable[int]) -> Weights:
    listed = list(weights)
    if listed and min(listed) < 0:
        raise InputError(f"a weight cannot be negative, as {min(listed)} is")
    if listed and max(listed) > MAX_WEIGHT:
        raise InputError("a weight is over the limit of 2^63")
    return np.array(listed, np.uint64)
