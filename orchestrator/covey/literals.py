"""From Python values to literals. Whatever could be misread is refused."""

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
_FEW = 64
_PLAIN = frozenset([int])


def literals_of(values: Iterable[int]) -> list[int]:
    """One clause, or assumptions. This is on the path of every easy call."""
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
    """As an int32 array. Thousands of assumptions must cost less here than in the solver."""
    if type(values) is list and len(values) > _FEW:
        import numpy as np

        with contextlib.suppress(struct.error):
            sizes = np.abs(np.frombuffer(data := packed(values), np.int32))
            # True is packed as 1, so only those places need a look at their type.
            plain = all(type(values[place]) is int for place in (sizes == 1).nonzero()[0])
            if plain and sizes.min() > 0 and sizes.max() <= MAX_VARIABLES:
                return data
    return packed(literals_of(values))


def flat_of(clauses: Iterable[Iterable[int]]) -> Ints:
    """Each clause ended by 0."""
    import numpy as np  # `import covey` stays quick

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
