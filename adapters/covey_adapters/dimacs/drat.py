"""DRAT streams, binary and text, to and from arrays."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..formula.clauses import Bools, Clauses, Ints
from . import numbers

_ADD, _DELETE = ord("a"), ord("d")
# dsr-trim begins its binary lines with these bytes instead.
_DSR_ADD, _DSR_DELETE = 1, 2
# A long stream is taken in blocks of this size, so that the arrays in between stay in the cache.
_BLOCK = 1 << 16
# Some solvers put comments, a header such as %RUPD32, or their answer among the steps.
_OTHER_LINE = re.compile(rb"(?m)^[ \t]*[cosv%].*")


class Steps(NamedTuple):
    """Proof steps in order: each clause is added, or deleted."""

    clauses: Clauses
    deleted: Bools

    @classmethod
    def adding(cls, clauses: Clauses) -> Steps:
        return cls(clauses, np.zeros(len(clauses), bool))

    @classmethod
    def deleting(cls, clauses: Clauses) -> Steps:
        return cls(clauses, np.ones(len(clauses), bool))

    @classmethod
    def join(cls, parts: Sequence[Steps]) -> Steps:
        flat, deleted = zip(*((part.clauses.flat, part.deleted) for part in parts), strict=True)
        return cls(Clauses(np.concatenate(flat)), np.concatenate(deleted))

    def added(self) -> Clauses:
        return self.clauses.where(~self.deleted)


class Decoder:
    """Decodes a stream piece by piece. A record cut by the end of a piece waits for the next."""

    def __init__(self, binary: bool) -> None:
        self._binary = binary
        self._tail = b""

    def feed(self, data: bytes) -> Steps:
        """The whole records so far. Raises ValueError on anything that is not DRAT."""
        data = self._tail + data
        cut = data.rfind(b"\0" if self._binary else b"\n") + 1
        data, self._tail = data[:cut], data[cut:]
        if len(self._tail) > 1 << 26:
            raise ValueError("an endless DRAT record")
        if not data:
            return Steps.adding(Clauses.of())
        if self._binary:
            return Steps.join([_from_binary(block) for block in _blocks(data)])
        steps, unfinished = _from_text(data)
        self._tail = unfinished + self._tail
        return steps


def varints(data: bytes) -> NDArray[np.uint32]:
    """The numbers in binary DRAT: seven bits to a byte, lowest first. `data` must end with a 0."""
    chars = np.frombuffer(data, np.uint8)
    last = (chars < 128).nonzero()[0]
    values = chars.take(last).astype(np.uint32)
    # Every byte of a number but its last has the top bit set. Each number is read backwards from
    # its last byte, and `longer` lists the numbers that have yet another byte.
    longer = (chars.take(last - 1) >= 128).nonzero()[0]
    for back in range(1, 5):
        at = last[longer] - back
        values[longer] = (values[longer] << 7) | (chars.take(at) & 127)
        longer = longer[chars.take(at - 1) >= 128]
    if longer.size:
        raise ValueError("a number is too long")
    return values


def signed(values: NDArray[np.uint32]) -> Ints:
    """Literals from their binary DRAT codes: twice the variable, plus one if it is negated."""
    if (values == 1).any():
        raise ValueError("-0 is not a literal")
    return (values >> 1).view(np.int32) * (1 - 2 * (values & 1).view(np.int32))


def _blocks(data: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(data):
        end = data.index(b"\0", min(start + _BLOCK, len(data) - 1)) + 1
        yield data[start:end]
        start = end


def _from_binary(data: bytes) -> Steps:
    values = varints(data)
    heads = np.concatenate([[0], (values == 0).nonzero()[0][:-1] + 1])
    marks = values[heads]
    deleted = (marks == _DELETE) | (marks == _DSR_DELETE)
    if not (deleted | (marks == _ADD) | (marks == _DSR_ADD)).all():
        raise ValueError("not binary DRAT")
    return Steps(Clauses(signed(np.delete(values, heads))), deleted)


def _from_text(data: bytes) -> tuple[Steps, bytes]:
    """The complete steps, and the text of an unfinished last one. A line break is like a space."""
    if data.translate(None, numbers.NUMERIC + b"d"):
        data = _OTHER_LINE.sub(b"", data)
    # Each `d` is read as the number 1, so that there is exactly one value for each word.
    values = numbers.parse(data.replace(b"d", b"1"))
    chars, words = np.frombuffer(data, np.uint8), numbers.word_starts(data)
    marks = chars[words] == _DELETE
    heads = np.concatenate([[0], (values == 0).nonzero()[0] + 1])
    whole = heads[-1]
    # Each `d` must be a word of its own, and the first of its step.
    at_heads = np.count_nonzero(marks[heads[heads < len(values)]])
    if at_heads != data.count(b"d") or (values[marks] != 1).any():
        raise ValueError("not text DRAT")
    steps = Steps(Clauses(values[:whole][~marks[:whole]]), marks[heads[:-1]])
    return steps, data[words[whole] :] if whole < len(values) else b""


def encode(steps: Steps, binary: bool) -> bytes:
    parts, done = [], 0
    for block in steps.clauses.blocks(_BLOCK):
        parts.append(_encode_block(block, steps.deleted[done : done + len(block)], binary))
        done += len(block)
    return b"".join(parts)


def _encode_block(clauses: Clauses, deleted: Bools, binary: bool) -> bytes:
    if not binary:
        chars = np.frombuffer(numbers.render(clauses.flat), np.uint8)
        heads = np.concatenate([[0], (chars == ord("\n")).nonzero()[0] + 1])[:-1][deleted]
        marks = np.tile(np.frombuffer(b"d ", np.uint8), len(heads))
        return np.insert(chars, heads.repeat(2), marks).tobytes()
    values = (np.abs(clauses.flat).view(np.uint32) << 1) | (clauses.flat < 0)
    values = np.insert(values, clauses.starts, np.where(deleted, _DELETE, _ADD))
    width = max(1, (int(values.max()).bit_length() + 6) // 7)
    # Each number gets a row of `width` bytes, and `used` marks the bytes that it really needs.
    table, used = np.empty((len(values), width), np.uint8), np.ones((len(values), width), bool)
    for column in range(width):
        higher = values >> 7
        more = higher > 0
        table[:, column] = (values.astype(np.uint8) & 127) | (more.view(np.uint8) << 7)
        if column + 1 < width:
            used[:, column + 1] = more
        values = higher
    return table.ravel().compress(used.ravel()).tobytes()
