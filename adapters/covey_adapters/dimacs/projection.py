"""The lines `c p show` and `c ind`, which name the variables that models are projected on."""

from __future__ import annotations

import re

from ..formula.clauses import Cube

# Without a number behind it, `c ind` only begins a comment such as "c ind is short for index".
LINE = re.compile(rb"(?i)\n[ \t]*c[ \t]+(?:p[ \t]+show|ind)[ \t]+(-?\d[^\n]*)")
_LIST = re.compile(rb"((?:-?0*[1-9]\d{0,29}(?:\s+|$))*+)(?:$|c\b|0+(?:\s+|$)(.*))")
_SECOND_LIST = re.compile(rb"(?:-?\d+\s+)*0\s*")


class Projection:
    """To a command that does not project, these lines are comments. So a bad one is only noted."""

    def __init__(self) -> None:
        self.fault = ""
        self._variables: dict[int, None] | None = None

    @property
    def variables(self) -> Cube | None:
        return None if self._variables is None else tuple(self._variables)

    def see(self, text: bytes, line: int) -> None:
        """A list ends at its 0, and what follows on the line is a comment."""
        for found in LINE.finditer(text):
            self._variables = self._variables or {}
            listed = _LIST.match(found[1])
            if listed and not _SECOND_LIST.fullmatch(listed[2] or b""):
                self._variables |= dict.fromkeys(map(abs, map(int, listed[1].split())))
            elif not self.fault:
                number = line + text.count(b"\n", 0, found.end())
                self.fault = f"line {number}: the projection is not 'VARIABLES 0', numbered from 1"
