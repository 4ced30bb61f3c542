"""Reads a formula together with the place of each constraint in its file. GCNF is read only so."""

from __future__ import annotations

import bisect
import re
from collections.abc import Iterable
from functools import cached_property
from typing import BinaryIO

import numpy as np

from ..errors import InputError
from ..formula.clauses import Ints
from . import projection
from .pieces import COMMENT_LINE, COMMENT_TAIL
from .reader import read_with_lines
from .source import Source

_LARGEST_TEXT = 256 << 20
_GROUPED = re.compile(rb"(?im)^([ \t]*p[ \t]+)gcnf([ \t]+\d+[ \t]+\d+)[ \t]+\d+")
_GROUP = re.compile(rb"(?m)(?:^|(?<=\s0))[ \t]*\{[ \t]*(\d{1,9})[ \t]*\}")
_HEADER = re.compile(rb"(?im)^[ \t]*p[ \t]+(cnf\+|knf|cnf)")


class Located:
    """A constraint is known by its place: the clauses come first, then XORs, and then bounds."""

    def __init__(self, raw: BinaryIO, name: str, strict: bool) -> None:
        text = _whole(Source(raw).text(), name)
        self._lines = text.split(b"\n")
        self.groups: Ints | None = None  # In GCNF, this has each clause's group.
        text, is_grouped = _GROUPED.subn(rb"\1cnf\2", text, 1)
        self.kind = found[1].lower().decode() if (found := _HEADER.search(text)) else "cnf"
        if is_grouped:
            text = COMMENT_LINE.sub(b"\n", b"\n" + text)[1:]
            self.groups = np.array(list(map(int, _GROUP.findall(text))), np.int32)
            text = _GROUP.sub(b" ", text)
        self.formula, self.warnings, self._spans = read_with_lines(text, name, strict)
        if self.groups is not None and (
            len(self._spans) != len(self.groups) or self.formula.constraints
        ):
            raise InputError(
                f"{name}: GCNF has only clauses, each after its group, as in {{1}} 2 0"
            )

    def line(self, place: int) -> int:
        return int(self._spans[place, 0])

    def text(self, place: int) -> str:
        first, last = self._spans[place].tolist()
        lines = COMMENT_LINE.sub(b"", b"\n" + b"\n".join(self._lines[first - 1 : last]))
        return " ".join(COMMENT_TAIL.sub(b"", lines).decode().split())

    def comment(self, place: int) -> str:
        """The nearest comment above the constraint that says anything, without its `c`."""
        above = bisect.bisect_left(self._comments, self.line(place) - 1)
        return self._lines[self._comments[above - 1]].strip()[1:].decode().strip() if above else ""

    @cached_property
    def _comments(self) -> list[int]:
        """Comments above the header are about the whole file, and so are left out."""
        numbers: list[int] = []
        for number, line in enumerate(map(bytes.strip, self._lines)):
            if line[:1] in (b"p", b"P"):
                numbers.clear()
            elif line[:1] in (b"c", b"C") and line[1:] and not projection.LINE.match(b"\n" + line):
                numbers.append(number)
        return numbers


def _whole(chunks: Iterable[bytes], name: str) -> bytes:
    pieces, size = [], 0
    try:
        for chunk in chunks:
            pieces.append(chunk)
            if (size := size + len(chunk)) > _LARGEST_TEXT:
                raise InputError(f"over the limit of {_LARGEST_TEXT >> 20} MB for an explanation")
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return b"".join(pieces)
