"""Reads a stored proof into arrays, block by block. It may be DRAT or LRAT, text or binary."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from covey_adapters.dimacs import drat, numbers
from covey_adapters.formula.clauses import Ints

_COMMENT = re.compile(rb"(?m)^[ \t]*[c%].*")
_DELETION = re.compile(rb"(?<!\S)\d+\s+d(?=\s)")
# Text is LRAT if its first step is a deletion with an id before the "d", or has more numbers (the
# hints) on its line behind the first 0.
_TEXT_LRAT = re.compile(rb"\s*\d+\s+(d\s|(-?[1-9]\d*\s+)*0[ \t]+[-\d])")
# `numbers.parse` gives this for every number that is too large.
_LARGEST = 2**31 - 1
# These bytes begin a line of binary LRAT. dsr-trim writes the second of each pair.
_ADDING, _DELETING = (ord("a"), 3), (ord("d"), 4)


def is_binary(head: bytes) -> bool:
    return b"\0" in head or head.startswith(b"a")


def begins_with_binary_step(head: bytes) -> bool:
    return head[:1] in b"ad\1\2\3\4"


def is_lrat(head: bytes) -> bool:
    if not is_binary(head):
        return bool(_TEXT_LRAT.match(_COMMENT.sub(b"", head)))
    try:
        drat.Decoder(binary=True).feed(head)
    except ValueError:
        return True  # LRAT has hints where DRAT's next step would begin, so it fails as DRAT.
    return False


def drat_steps(blocks: Iterable[bytes], binary: bool) -> Iterator[drat.Steps]:
    """The steps that each block completes. Raises ValueError if the proof is malformed."""
    decoder = drat.Decoder(binary)
    for block in blocks:
        yield decoder.feed(block if binary else block.replace(b"\r", b""))
    if not binary:
        yield decoder.feed(b"\n")


def lrat_lines(blocks: Iterable[bytes], binary: bool) -> Iterator[tuple[Ints, int]]:
    """The lines that each block completes, in the layout that hints.c describes, and their count.

    Raises ValueError if the proof is malformed.
    """
    parse = _from_binary if binary else _from_text
    tail = b""
    for block in itertools.chain(blocks, [] if binary else [b"\n"]):
        values, tail = parse(tail + block)
        zeros = len(values) - int(np.count_nonzero(values))
        yield values, zeros // 2  # In that layout, every line has two zeros.


def _from_text(data: bytes) -> tuple[Ints, bytes]:
    """The numbers of the complete steps, and the remaining text, which the next block continues."""
    cut = data.rfind(b"\n") + 1
    text = _DELETION.sub(b"0", _COMMENT.sub(b"", data[:cut]))
    values = numbers.parse(text)
    if (np.abs(values) == _LARGEST).any():
        raise ValueError(f"a number is over the limit of {_LARGEST - 1:,}")
    ends = (values == 0).nonzero()[0][1::2]
    whole = ends[-1] + 1 if len(ends) else 0
    unfinished = text[numbers.word_starts(text)[whole] :] if whole < len(values) else b""
    return values[:whole], unfinished + data[cut:]


def _from_binary(data: bytes) -> tuple[Ints, bytes]:
    """The numbers of the complete steps, and the remaining bytes, which the next block continues.

    An addition is "a" and two lists that end with 0, and a deletion is "d" and one such list. For
    hints.c, each "a" is dropped and each "d" becomes 0.
    """
    zero_bytes = (np.frombuffer(data, np.uint8) == 0).nonzero()[0].tolist()
    values = drat.varints(data[: zero_bytes[-1] + 1]) if zero_bytes else np.zeros(0, np.uint32)
    zero_values = (values == 0).nonzero()[0].tolist()
    dropped = []
    start = 0  # The next step begins at this place in `values`.
    lists_read = 0
    while lists_read < len(zero_values):
        mark = int(values[start])
        if mark in _ADDING:
            if lists_read + 2 > len(zero_values):
                break  # The hints end in a later block.
            dropped.append(start)
            lists_read += 2
        elif mark in _DELETING:
            if mark != ord("d"):
                dropped.append(start + 1)  # As in text, dsr-trim repeats the last id here.
            values[start] = 0
            lists_read += 1
        else:
            raise ValueError("not binary LRAT")
        start = zero_values[lists_read - 1] + 1
    bytes_read = zero_bytes[lists_read - 1] + 1 if lists_read else 0
    return drat.signed(np.delete(values[:start], dropped)), data[bytes_read:]
