"""Lists of variables and shards, as users write them. A bad one is read as None."""

from __future__ import annotations

import itertools
import operator
import re
from collections.abc import Iterable
from typing import Any

from covey_adapters.errors import CoveyError

MOST_VARIABLES = 1_000_000
# A message names no more missing shards than these.
_NAMED = 20
_RANGE = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")


def variables(value: Any) -> tuple[int, ...] | None:
    """The variables in a text such as 1-64,70, or in integers. Repeated ones are left out."""
    if isinstance(value, str):
        spans = []
        for word in value.replace(",", " ").split():
            ends = _RANGE.fullmatch(word)
            if not ends or not (span := range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
                return None
            spans.append(span)
        value = itertools.chain(*spans)
    try:
        listed = list(itertools.islice(value, MOST_VARIABLES + 1))
        numbers = tuple(dict.fromkeys(map(operator.index, listed)))
    except TypeError:
        return None
    is_plain = not isinstance(value, bytes) and bool not in set(map(type, listed))
    return numbers if is_plain and 0 < len(listed) <= MOST_VARIABLES and min(numbers) > 0 else None


def shard(value: Any) -> tuple[int, int] | None:
    parts = isinstance(value, str) and re.fullmatch(r"([1-9][0-9]{0,8})/([1-9][0-9]{0,8})", value)
    if not parts or int(parts[1]) > int(parts[2]):
        return None
    return int(parts[1]), int(parts[2])


def missing_shards(shards: Iterable[str]) -> str:
    """The shards that are not among these, for people. All must be of one count."""
    known = [shard(each) or (0, 0) for each in shards]
    if len(counts := {count for _, count in known}) != 1 or 0 in counts:
        raise CoveyError("the shards are not all of one count")
    (count,), present = counts, {index for index, _ in known}
    absent = [n for n in range(1, min(count, len(present) + _NAMED) + 1) if n not in present]
    more = count - len(present) - len(absent)
    return ", ".join(f"{n}/{count}" for n in absent) + (f" and {more:,} more" if more else "")
