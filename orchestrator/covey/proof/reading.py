"""A stored proof, DRAT or LRAT, text or binary, as arrays block by block."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from covey_adapters.protocol import drat
from covey_adapters.protocol.clauses import Ints
from covey_adapters.protocol.dimacs import numbers

_COMMENT = re.compile(rb"(?m)^[ \t]*[c%].*")
_DELETION = re.compile(rb"(?<!\S)\d+\s+d(?=\s)")
# A deletion with a number before it, or a first step whose line goes on behind its 0.
_TEXT_LRAT = re.compile(rb"\s*\d+\s+(d\s|(-?[1-9]\d*\s+)*0[ \t]+[-\d])")
_LARGEST = 2**31 - 1  # stands for every number that is too large


def is_binary(head: bytes) -> bool:
    return b"\0" in head or head.startswith(b"a")


def is_lrat(head: bytes) -> bool:
    if not is_binary(head):
        return bool(_TEXT_LRAT.match(_COMMENT.sub(b"", head)))
    try:
        drat.Decoder(binary=True).feed(head)
    except ValueError:
        return True  # its hints stand where DRAT's next step would begin
    return False


def drat_steps(blocks: Iterable[bytes], binary: bool) -> Iterator[drat.Steps]:
    """Raises ValueError."""
    decoder = drat.Decoder(binary)
    for block in blocks:
        yield decoder.feed(block if binary else block.replace(b"\r", b""))
    if not binary:
        yield decoder.feed(b"\n")


def lrat_lines(blocks: Iterable[bytes], binary: bool) -> Iterator[tuple[Ints, int]]:
    """Lines as hints.c takes them, each with two zeros, and how many. Raises ValueError."""
    tail = b""
    for block in itertools.chain(blocks, [] if binary else [b"\n"]):
        values, tail = (_from_binary if binary else _from_text)(tail + block)
        yield values, (len(values) - int(np.count_nonzero(values))) // 2


def _from_text(data: bytes) -> tuple[Ints, bytes]:
    """The whole steps, and the text of one that goes on."""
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
    ends = (np.frombuffer(data, np.uint8) == 0).nonzero()[0].tolist()
    values = drat.varints(data[: ends[-1] + 1]) if ends else np.zeros(0, np.uint32)
    zeros, additions = (values == 0).nonzero()[0].tolist(), []
    head = passed = 0
    while passed < len(zeros):
        if (mark := int(values[head])) not in (ord("a"), ord("d")):
            raise ValueError("not binary LRAT")
        if (last := passed + (mark == ord("a"))) == len(zeros):
            break
        if last > passed:
            additions.append(head)
        values[head], head, passed = 0, zeros[last] + 1, last + 1
    return drat.signed(np.delete(values[:head], additions)), data[
        ends[passed - 1] + 1 if passed else 0 :
    ]
