"""Turns a caller's Python values into literals, and refuses whatever could be misread."""

from __future__ import annotations

import io
import operator
from collections.abc import Iterable, Mapping
from typing import Any

from covey_adapters.errors import MAX_VARIABLES, InputError

# These types can be iterated, and would be misread: bytes as literals, and "" as the empty clause.
_NO_LISTS = (str, bytes, bytearray, memoryview, Mapping, io.IOBase)
_LISTS = frozenset([list, tuple])
_PLAIN = frozenset([int])
# An at-most constraint is its literals, its bound, and weights that are not negative.
AtMost = tuple[list[int], int, list[int]]


def literals_of(values: Iterable[int]) -> list[int]:
    return with_largest(values)[0]


def with_largest(values: Iterable[int]) -> tuple[list[int], int]:
    """Check one clause or a list of assumptions. Returns the literals and their largest variable.

    Even a Solver's quickest calls pay for this.
    """
    try:
        if type(values) is not list:
            _refuse_types({type(values)}, _NO_LISTS)
            values = list(values)
        values = _plain(values)
    except TypeError as error:
        raise InputError(f"literals are signed integers: {error}") from None
    if 0 in values:
        raise InputError("0 is not a literal")
    return values, _largest(values)


def flattened(clauses: Iterable[Iterable[int]]) -> tuple[list[int], int]:
    """Check the clauses. Returns one list in which a 0 ends each, and their largest variable."""
    try:
        if type(clauses) is not list:
            if any(getattr(clauses, name, None) for name in ("soft", "hard")):
                raise InputError("a weighted formula is not plain CNF; `covey.optimise` takes it")
            _refuse_types({type(clauses)}, _NO_LISTS)
        flat: list[int] = []
        count = 0
        for clause in clauses:
            if type(clause) not in _LISTS:
                _refuse_types({type(clause)}, _NO_LISTS)
            flat.extend(clause)
            flat.append(0)
            count += 1
        flat = _plain(flat)
    except TypeError as error:
        raise InputError(f"clauses are lists of signed integers: {error}") from None
    if flat.count(0) != count:
        raise InputError("0 is not a literal")
    return flat, _largest(flat)


def with_limits(formula: Any) -> tuple[tuple[list[int], int], list[AtMost]]:
    """The flattened clauses, and the at-most constraints if it is like PySAT's `CNFPlus`."""
    limits = [checked_at_most(*each) for each in getattr(formula, "atmosts", ())]
    return flattened(formula.clauses if limits else formula), limits


def _plain(values: list[int]) -> list[int]:
    if _PLAIN.issuperset(map(type, values)):
        return values
    _refuse_types(set(map(type, values)), (bool,))
    return list(map(operator.index, values))


def _largest(literals: list[int]) -> int:
    largest = max(max(literals), -min(literals)) if literals else 0
    refuse_beyond(largest)
    return largest


def refuse_beyond(variable: int) -> None:
    if variable > MAX_VARIABLES:
        raise InputError(f"a variable is over the limit of {MAX_VARIABLES:,}")


def _refuse_types(found: set[type], refused: tuple[type, ...]) -> None:
    for kind in found:
        if issubclass(kind, refused):
            raise TypeError(f"it holds {kind.__name__!r} values")


def checked_at_most(lits: Iterable[int], k: int, weights: Iterable[int] = ()) -> AtMost:
    literals = literals_of(lits)
    try:
        bound, counts = operator.index(k), list(map(operator.index, weights)) or [1] * len(literals)
    except TypeError as error:
        raise InputError(f"a bound and its weights are integers: {error}") from None
    if len(counts) != len(literals):
        raise InputError("each literal needs one weight")
    signed = [-lit if count < 0 else lit for lit, count in zip(literals, counts, strict=True)]
    return signed, bound - sum(count for count in counts if count < 0), list(map(abs, counts))
