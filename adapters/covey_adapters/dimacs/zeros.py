"""Finds zeros that are not meant to end a clause: SATLIB's extra last 0, and a variable numbered 0.

Read to the letter, each makes an empty or a shortened clause, and so may give a false UNSAT. The
header's clause count tells such a zero from one that really ends a clause.
"""

from __future__ import annotations

import re

import numpy as np

from ..formula.clauses import Ints

_INNER_ZERO = re.compile(rb"(?<!\S)0+(?=[ \t]+\S)")
_FROM_ZERO = "variables are numbered from 1, since 0 ends a clause"


class Refused(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class Zeros:
    """Notes empty clauses, and zeros in the middle of a line, while the clauses are being read."""

    def __init__(self) -> None:
        self.empty = 0  # This counts the empty clauses.
        self.first_empty: int | None = None  # This is the line of the first empty clause.
        # This is the line of the first 0 that is not the last token of its line.
        self._first_inner = 0
        self._inner = 0  # This counts such zeros.
        self._between_clauses = True

    def see(self, text: bytes, values: Ints, line: int) -> None:
        """Take the next piece: `text` begins on `line`, and holds `values`, at least one."""
        zero = values == 0
        empty = zero & np.concatenate([[self._between_clauses], zero[:-1]])
        self.empty += int(np.count_nonzero(empty))
        if self.empty and self.first_empty is None:
            from_zero_on = text.split(maxsplit=int(empty.argmax()))[-1]
            self.first_empty = line + text.count(b"\n", 0, len(text) - len(from_zero_on))
        self._between_clauses = bool(zero[-1])
        chars = np.frombuffer(text + b"\n", np.uint8)
        last_on_line = np.count_nonzero((chars[:-1] == ord("0")) & (chars[1:] == ord("\n")))
        if np.count_nonzero(zero) > last_on_line and (inner := _INNER_ZERO.search(text)):
            self._first_inner = self._first_inner or line + text.count(b"\n", 0, inner.start())
            self._inner += len(_INNER_ZERO.findall(text))

    def strays(self, flat: Ints, promised: int | None) -> int:
        """How many zeros to drop from the end of `flat`, given the header's `promised` clauses.

        Raises Refused if a zero elsewhere seems not to be meant as the end of a clause.
        """
        count = len(flat) - int(np.count_nonzero(flat))
        if count == promised:
            return 0
        trailing = 0
        if self.first_empty is not None:
            literals = flat.nonzero()[0]
            # The last literal and the 0 that ends its clause are not trailing.
            end = int(literals[-1]) + 2 if literals.size else 0
            trailing = len(flat) - end
            if promised is not None and 0 < count - promised < trailing:
                return count - promised
            if count - trailing == promised:
                return trailing
            rest = flat[: len(flat) - trailing] == 0
            if rest[:1].any() or (rest[1:] & rest[:-1]).any():
                raise Refused(
                    self.first_empty,
                    f"an empty clause that the header does not count: {_FROM_ZERO}. "
                    "If the empty clause is meant, give the header the right number of clauses",
                )
        elif self._inner and count - self._inner == promised:
            raise Refused(
                self._first_inner,
                f"a 0 inside a line, where the header counts one clause a line: {_FROM_ZERO}",
            )
        return trailing
