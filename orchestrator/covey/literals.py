"""Turns a caller's Python values into literals, and refuses whatever could be misread."""

from __future__ import annotations

import contextlib
import io
import itertools
import operator
import struct
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from covey_adapters.protocol.errors import MAX_VARIABLES, InputError
from covey_adapters.protocol.wire import packed

if TYPE_CHECKING:
    from covey_adapters.protocol.clauses import Ints

# These can be iterated, and would be misread: bytes as literals, "" as the empty clause.
_NO_LISTS = (str, bytes, bytearray, memoryview, Mapping, io.IOBase)
_FEW = 64  # a list of more literals than this is checked with numpy
_PLAIN = frozenset([int])


def literals_of(values: Iterable[int]) -> list[int]:
    """Check one clause or a list of assumptions. Even a Solver's quickest calls pay for this."""
    try:
        if type(values) is not list:
            _refuse_types({type(values)}, _NO_LISTS)
            values = list(values)
        if not _PLAIN.issuperset(map(type, values)):
            _refuse_types(set(map(type, values)), (bool,))
            values = list(map(operator.index, values))
    except TypeError as error:
        raise InputError(f"literals are signed integers: {error}") from None
    if 0 in values:
        raise InputError("0 is not a literal")
    if values:
        refuse_beyond(max(map(abs, values)))
    return values


def packed_of(values: Iterable[int]) -> bytes:
    """Like `literals_of`, but returns the bytes of an int32 array.

    Long lists take a quicker way, since checking thousands of assumptions must cost less than
    solving under them.
    """
    if type(values) is list and len(values) > _FEW:
        import numpy as np

        with contextlib.suppress(struct.error):
            data = packed(values)
            variables = np.abs(np.frombuffer(data, np.int32))
            # True is packed as 1, so only the literals of variable 1 need a look at their type.
            plain = all(type(values[place]) is int for place in (variables == 1).nonzero()[0])
            if plain and variables.min() > 0 and variables.max() <= MAX_VARIABLES:
                return data
    return packed(literals_of(values))


def flat_of(clauses: Iterable[Iterable[int]]) -> Ints:
    """Check the clauses, and return them as one array in which a 0 ends each."""
    import numpy as np  # imported late, so that `import covey` stays quick

    if any(getattr(clauses, name, None) for name in ("atmosts", "soft", "hard")):
        raise InputError("weighted and cardinality formulas are not plain CNF")
    try:
        _refuse_types({type(clauses)}, _NO_LISTS)
        rows = list(clauses)
        _refuse_types(set(map(type, rows)), _NO_LISTS)
        literals = list(itertools.chain.from_iterable((*row, 0) for row in rows))
        _refuse_types(set(map(type, literals)), (bool,))
        flat = np.fromiter(map(operator.index, literals), np.int64)
    except (TypeError, OverflowError) as error:
        raise InputError(f"clauses are lists of signed integers: {error}") from None
    if len(flat) - np.count_nonzero(flat) != len(rows):
        raise InputError("0 is not a literal")
    refuse_beyond(max(int(flat.max(initial=0)), -int(flat.min(initial=0))))
    return flat.astype(np.int32)


def refuse_beyond(variable: int) -> None:
    if variable > MAX_VARIABLES:
        raise InputError(f"a variable is over the limit of {MAX_VARIABLES:,}")


def _refuse_types(found: set[type], refused: tuple[type, ...]) -> None:
    for kind in found:
        if issubclass(kind, refused):
            raise TypeError(f"it holds {kind.__name__!r} values")
