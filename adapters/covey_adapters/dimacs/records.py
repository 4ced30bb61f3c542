"""The body of a file as records: clauses, XORs, bounds and cubes.

A record may be wrapped over lines, so the text is read as one stream of words, piece by piece and
without a Python loop over them. Each word gets a value and a role. A literal has no role, and nor
has the 0 that ends a record.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import MAX_CONSTRAINTS, MAX_CUBES, MAX_VARIABLES, InputError
from ..formula.clauses import Bools, Clauses, Ints
from ..formula.constraints import Constraints
from . import numbers
from .zeros import Refused, Zeros

Roles = NDArray[np.uint8]
# Each row has the first line of a record and its last.
Spans = NDArray[np.int64]
_Kind = TypeVar("_Kind", np.uint8, np.bool_)

# The role of a mark is its own character. The first four open a record.
_XOR, _AT_LEAST, _WEIGHTED, _CUBE, _LESS, _MORE, _TIMES = b"xkwa<>*"
_WEIGHT, _BOUND = 1, 2
_OPENING, _RELATIONS = b"xkwa", b"<>"
_MARKS = {"cnf": b"x", "knf": b"xk", "cnf+": b"xw<>*", "inccnf": b"xa", "cubes": b"a"}
# Each mark becomes a word of its own. A letter gets no space before it, so `0x1` stays a bad word.
_SPACED = {
    b"X": b"x",
    **{bytes([letter]): b"%c " % letter for letter in _OPENING},
    b"<=": b" < ",
    b">=": b" > ",
    b"*": b" * ",
}
_EXPECTED_RELATION = "expected 'LITERALS <= BOUND' or 'w WEIGHT*LITERAL ... >= BOUND'"
# A cube is held as Python objects, which take as much memory as this many array entries.
_ENTRIES_A_CUBE, _MORE_A_CUBE_LITERAL = 20, 2


class Unreadable(Exception):
    """Some word is neither a literal nor a mark of the format. The reader finds out which."""


class Body(NamedTuple):
    clauses: Ints
    constraints: Constraints
    cubes: Clauses | None
    # This has the meaning of `Formula.trace`.
    trace: tuple[int, ...]
    # If lines are kept, these are the spans of the clauses, then of the XORs, and then of the
    # bounds.
    spans: Spans


class Records:
    def __init__(self, kind: str = "cnf", keeps_lines: bool = False) -> None:
        """`kind` is the word in the header, or "cubes" for a file that has nothing else."""
        self.kind, self.marks = kind, _MARKS[kind]
        self.zeros = Zeros()
        self.count = 0  # This counts the records that have ended.
        self.entries = 0  # Array entries measure the memory that the records will take.
        self.empty_xor_at: int | None = None
        # Here every record ends in a 0. Marks and amounts are 1, and `_amounts` has the latter.
        self._flat: list[Ints] = []
        self._roles: list[Roles | None] = []
        self._amounts: list[Ints] = []
        # These arrays have the line of each word.
        self._lines = [np.zeros(0, np.int64)] if keeps_lines else None
        self._marks_seen = Counter[int]()
        # The next piece may go on with the last record, so its mark and its last role are kept.
        self._opener = self._last_role = 0

    @property
    def constraints(self) -> int:
        return sum(self._marks_seen[mark] for mark in (_XOR, _AT_LEAST, *_RELATIONS))

    @property
    def unended(self) -> str | None:
        """What the last record is, if it has not ended."""
        if not (self._flat and self._flat[-1][-1]):
            return None
        if self._opener == _CUBE:
            return "cube"
        return "constraint" if self._opener or self._last_role else "clause"

    def take(self, text: bytes, line: int) -> bool:
        """Read a piece that begins on `line`. Returns whether it has any word."""
        is_plain = not (self.kind == "cubes" or self.unended in ("cube", "constraint"))
        try:
            if is_plain and not text.translate(None, numbers.NUMERIC):
                values, roles = numbers.parse(text), None
            else:
                text = self._spaced(text)
                values, roles = self._words(text)
        except ValueError:
            raise Unreadable from None
        if not values.size:
            return False
        if roles is None:
            self._opener = self._last_role = 0
        else:
            self._take_marks(values, roles, text, line)
        if values.max() > MAX_VARIABLES or values.min() < -MAX_VARIABLES:
            raise Unreadable
        self.zeros.see(text, values, line)
        if self._lines:
            self._lines.append(line + _lines_of_words(text))
        self._flat.append(values)
        self._roles.append(roles)
        self.count += len(values) - int(np.count_nonzero(values))
        self.entries += len(values)
        return True

    def _spaced(self, text: bytes) -> bytes:
        if text.count(b"<") + text.count(b">") != text.count(b"<=") + text.count(b">="):
            raise Unreadable
        for mark, word in _SPACED.items():
            text = text.replace(mark, word)
        return text

    def _words(self, text: bytes) -> tuple[Ints, Roles]:
        values = numbers.parse(text.translate(bytes.maketrans(self.marks, b"1" * len(self.marks))))
        first = np.frombuffer(text, np.uint8)[numbers.word_starts(text)]
        roles = first * _among(first, self.marks)
        if np.count_nonzero(roles) != len(text) - len(text.translate(None, self.marks)):
            raise Unreadable  # A mark stands in the middle of a word.
        return values, roles

    def _take_marks(self, values: Ints, roles: Roles, text: bytes, line: int) -> None:
        """Give weights and bounds their roles, take them out of `values`, and check the order."""

        def line_of(marked: Bools) -> int:
            return line + text.count(b"\n", 0, numbers.word_starts(text)[marked.argmax()])

        def refuse(wrong: Bools, cause: str) -> None:
            if wrong.any():
                raise Refused(line_of(wrong), cause)

        before = _shifted(roles, self._last_role)
        closes = _among(before, _RELATIONS)
        bounds, weights = closes | (before == _AT_LEAST), np.append(roles[1:] == _TIMES, False)
        refuse(bounds & ((roles != 0) | weights), "a constraint lacks its bound")
        refuse(weights & (roles != 0), _EXPECTED_RELATION)
        roles[bounds], roles[weights] = _BOUND, _WEIGHT
        self._amounts.append(values[bounds | weights])
        values[bounds | weights] = 1
        values[closes] = 0

        before, ends = _shifted(roles, self._last_role), values == 0
        opens = _shifted(ends, not self.unended)
        openers = np.append(np.uint8(self._opener), roles[opens])[opens.cumsum()]
        refuse(
            _among(roles, _OPENING) & ~opens,
            "the clause, constraint or cube before this one lacks its final 0",
        )
        refuse(opens & _among(roles, bytes([_TIMES, _WEIGHT])), _EXPECTED_RELATION)
        follows_mark = opens & (roles == 0) & _among(_shifted(openers, 0), _OPENING)
        if follows_mark.any():
            lines = _lines_of_words(text)
            refuse(
                follows_mark & (np.diff(lines, prepend=-1) == 0),
                "a 0 inside a constraint or a cube",
            )
        if self.kind == "cnf+":
            is_weighted, is_literal = openers == _WEIGHTED, (roles == 0) & ~ends
            wrong = (before == _TIMES) != (is_weighted & is_literal)
            wrong |= (roles == _TIMES) & (before != _WEIGHT)
            wrong |= ends & np.where(closes, openers == _XOR, is_weighted)
            refuse(wrong, _EXPECTED_RELATION)
        if self.kind == "cubes":
            refuse(openers != _CUBE, "expected a cube, 'a LITERALS 0'")
        elif self.kind == "inccnf":
            in_cubes = (roles == _CUBE).cumsum() + self._marks_seen[_CUBE] > 0
            refuse(in_cubes & (openers == _XOR), "XOR lines must come before the first `a` line")
        if not self.empty_xor_at and (empty := ends & (before == _XOR)).any():
            self.empty_xor_at = line_of(empty)
        self._opener, self._last_role = int(openers[-1]), int(roles[-1])
        self._count_marks(roles, openers)

    def _count_marks(self, roles: Roles, openers: Roles) -> None:
        counts = np.bincount(roles, minlength=256)
        self._marks_seen.update({mark: int(counts[mark]) for mark in self.marks})
        self.entries += _ENTRIES_A_CUBE * int(counts[_CUBE])
        self.entries += _MORE_A_CUBE_LITERAL * int(np.count_nonzero(openers == _CUBE))
        if self.constraints > MAX_CONSTRAINTS:
            raise InputError(f"the constraints are over the limit of {MAX_CONSTRAINTS:,}")
        if self._marks_seen[_CUBE] > MAX_CUBES:
            raise InputError(f"the cubes are over the limit of {MAX_CUBES:,}")

    def stream(self) -> Ints:
        """All records in one array. A last clause that lacks its 0 gets one."""
        flat = np.concatenate([*self._flat, np.zeros(int(bool(self.unended)), np.int32)])
        self._roles = [
            np.broadcast_to(np.uint8(0), len(part)) if roles is None else roles
            for part, roles in zip(self._flat, self._roles, strict=True)
        ]
        self._flat.clear()
        return flat

    def body(self, flat: Ints) -> Body:
        """Sort the records of the `stream` by their kind. Stray zeros may be cut from its end."""
        if not self._marks_seen.total():
            return Body(flat, Constraints(), None, (), self._spans(Clauses(flat)))
        parts = [roles for roles in self._roles if roles is not None]
        roles, records = np.concatenate([*parts, np.zeros(1, np.uint8)])[: len(flat)], Clauses(flat)
        # A record of CNF+ shows its kind only by the relation that stands before its bound.
        kinds = np.where(roles[records.ends], roles[records.ends - 1], roles[records.starts])
        kind = kinds.repeat(records.sizes + 1)
        is_kept = (roles == 0) | (flat == 0)
        is_limit = _among(kind, b"k<>")
        limits = Clauses(flat[is_limit & is_kept])
        weights = _weights(limits, roles[is_limit], np.concatenate(self._amounts))
        signs = np.where(kind[is_limit & is_kept] == _LESS, 1, -1)
        xors, cubes = (Clauses(flat[(kind == mark) & is_kept]) for mark in (_XOR, _CUBE))
        constraints = Constraints.at_most(xors, limits, weights * signs)
        before = (kinds == 0).cumsum()[kinds == _CUBE]
        is_trace = before.size and before[0] < np.count_nonzero(kinds == 0)
        trace = tuple(before.tolist()) if is_trace else ()
        if len(spans := self._spans(records)):
            spans = np.concatenate(
                [spans[kinds == 0], spans[kinds == _XOR], spans[_among(kinds, b"k<>")]]
            )
        return Body(flat[kind == 0], constraints, cubes or None, trace, spans)

    def _spans(self, records: Clauses) -> Spans:
        if not (self._lines and len(records)):
            return np.zeros((0, 2), np.int64)
        bounds = np.column_stack([records.starts, records.ends])
        spans: Spans = np.concatenate(self._lines).take(bounds, mode="clip")
        return spans


def _lines_of_words(text: bytes) -> NDArray[np.int64]:
    """The number of line breaks before each word."""
    breaks = (np.frombuffer(text, np.uint8) == ord("\n")).nonzero()[0]
    lines: NDArray[np.int64] = breaks.searchsorted(numbers.word_starts(text))
    return lines


def _weights(limits: Clauses, roles: Roles, amounts: Ints) -> NDArray[np.int64]:
    """The weight of each literal of the limits, and each bound in the place of the closing 0."""
    weights = np.ones(len(limits.flat), np.int64)
    is_weight = roles[_among(roles, bytes([_WEIGHT, _BOUND]))] == _WEIGHT
    has_weight = _shifted(roles, 0) == _TIMES
    is_bound_last = (roles == _BOUND) & _among(_shifted(roles, 0), _RELATIONS)
    weights[has_weight[(roles == 0) | is_bound_last]] = amounts[is_weight]
    weights[limits.ends] = amounts[~is_weight]
    return weights


def _among(roles: Roles, marks: bytes) -> Bools:
    table = np.zeros(256, bool)
    table[list(marks)] = True
    return table.take(roles)


def _shifted(values: NDArray[_Kind], first: int) -> NDArray[_Kind]:
    """Returns, for each word, the value of the word before it."""
    return np.concatenate([np.array([first], values.dtype), values])[:-1]
