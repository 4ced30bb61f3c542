"""The reader of linear OPB, the format of the Pseudo-Boolean Competition.

Proofs refer to the clauses that a file's constraints become, so the normal form here may never
change.
"""

from __future__ import annotations

import dataclasses
import math
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..errors import MAX_CONSTRAINTS, MAX_VARIABLES, InputError
from ..formula.clauses import Clauses
from ..formula.constraints import HEAVIEST, Constraints, Limit
from ..formula.formula import Formula
from ..formula.objective import MAX_WEIGHT, Objective, checked_weights
from .pieces import OnRead, TextReader, show
from .source import Source

_COMMENT = re.compile(rb"(?<=[\n;])[ \t]*\*[^\n]*")
_HEADER = re.compile(rb"#variable=\s*(\d{1,30})\s+#constraint=\s*(\d{1,30})")
_TERM = re.compile(rb"\s*([-+]?)\s*(\d+)\s*(~?)x(\d+)")
_RELATION = re.compile(rb"\s*([<>]?=)\s*([-+]?)\s*(\d+)\s*")
_OBJECTIVE = re.compile(rb"\s*min\s*:")
_UNREAD = {
    rb"\s*(soft\s*:|\[)": "this is WBO, which Covey does not read",
    rb"\s*max\s*:": "Covey reads only `min:`; negate the weights to maximise",
    rb"(?s).*x\d+\s+~?x\d": "a product of variables; Covey reads only linear OPB",
}
# A number may have this many digits.
_LONGEST_NUMBER = 40
# A statement may have this many bytes.
_LONGEST_STATEMENT = 1 << 30
# While the file is read, a term takes as much memory as so many array entries.
_ENTRIES_A_TERM = 10


class OpbReader(TextReader):
    def __init__(self, source: Source, progress: OnRead | None) -> None:
        super().__init__(source, progress)
        self._header: tuple[int, int] | None = None
        self._clauses: list[int] = []
        self._limits: list[Limit] = []
        self._objective: Objective | None = None
        self._count = self._terms = self._largest = 0

    def feed_all(self, chunks: Iterator[bytes]) -> None:
        held, statement = bytearray(b"\n"), bytearray()
        for chunk in chunks:
            held += chunk
            if b"\n" in chunk:
                cut = held.rfind(b"\n")
                self._take_lines(bytes(held[:cut]), statement)
                del held[:cut]
            if len(held) + len(statement) > _LONGEST_STATEMENT:
                raise InputError("a constraint is over the limit of 1 GB")
            self.advance(_ENTRIES_A_TERM * self._terms + len(statement) // 4)
        self._take_lines(bytes(held).removesuffix(b"\x1a"), statement)
        if statement.strip():
            raise InputError("cut short: the last constraint lacks its `;`")

    def _take_lines(self, text: bytes, begun: bytearray) -> None:
        """`begun` is the statement that has not ended yet."""
        if not (self._header or self._count) and (header := _HEADER.search(text)):
            self._header = int(header[1]), int(header[2])
            self._note_variable(self._header[0])
        *ended, rest = _COMMENT.sub(b"", text).split(b";")
        for part in ended:
            self.line += part.count(b"\n")
            self._take_statement(bytes(begun + part))
            begun.clear()
        self.line += rest.count(b"\n")
        begun += rest if begun else rest.lstrip()

    def _take_statement(self, text: bytes) -> None:
        objective = _OBJECTIVE.match(text)
        place, weights, constant = objective.end() if objective else 0, Counter[int](), 0
        while term := _TERM.match(text, place):
            weight, variable, place = _number(term[1], term[2]), _number(b"", term[4]), term.end()
            if abs(weight) > MAX_WEIGHT:
                raise InputError("a weight is over the limit of 2^63")
            if not variable:
                raise InputError("x0 is no variable; they are numbered from 1")
            weights[variable] += -weight if term[3] else weight
            constant += weight if term[3] else 0
        self._terms += len(weights) + 1
        self._note_variable(max(weights, default=0))
        if objective and not text[place:].strip():
            self._take_objective(weights, constant)
        elif not objective and (relation := _RELATION.fullmatch(text, place)):
            bound = _number(relation[2], relation[3]) - constant
            if relation[1] != b"<=":
                self._take_at_least(weights, bound)
            if relation[1] != b">=":
                self._take_at_least({v: -weight for v, weight in weights.items()}, -bound)
            self._count += 1
        elif text.strip():
            causes = (cause for pattern, cause in _UNREAD.items() if re.match(pattern, text))
            expected = f"expected '+1 x1 -2 ~x2 >= 1 ;', and not {show(text[place:] + b';')}"
            raise InputError(next(causes, expected))
        if self._count > MAX_CONSTRAINTS:
            raise InputError(f"the constraints are over the limit of {MAX_CONSTRAINTS:,}")

    def _note_variable(self, variable: int) -> None:
        if variable > MAX_VARIABLES:
            raise InputError(f"{variable:,} variables are over the limit of {MAX_VARIABLES:,}")
        self._largest = max(self._largest, variable)

    def _take_objective(self, weights: dict[int, int], constant: int) -> None:
        if self._objective:
            raise InputError("a second objective")
        soft = Clauses.units([-v if weight > 0 else v for v, weight in weights.items()])
        constant += sum(weight for weight in weights.values() if weight < 0)
        self._objective = Objective.of(soft, checked_weights(map(abs, weights.values())), constant)

    def _take_at_least(self, weights: dict[int, int], bound: int) -> None:
        """No weight counts for more than the bound, and the weights have no common divisor."""
        bound -= sum(weight for weight in weights.values() if weight < 0)
        if bound <= 0:
            return
        literals = [v if weight > 0 else -v for v, weight in weights.items() if weight]
        counts = [min(abs(weight), bound) for weight in weights.values() if weight]
        divisor = math.gcd(*counts) or bound
        counts, bound = [count // divisor for count in counts], -(-bound // divisor)
        if bound == 1:
            self._clauses += (*literals, 0)
        else:
            self._limits.append(Limit([-lit for lit in literals], counts, sum(counts) - bound))

    def formula(self) -> tuple[Formula, list[str]]:
        if not (self._header or self._terms):
            raise InputError("the file is empty: it has no header and no constraints")
        light = [limit for limit in self._limits if sum(limit.weights) <= HEAVIEST]
        heavy = tuple(limit for limit in self._limits if sum(limit.weights) > HEAVIEST)
        constraints = dataclasses.replace(Constraints.of(light), heavy=heavy)
        self.advance(len(self._clauses) + constraints.encoded_entries())
        flat = np.array(self._clauses, np.int32)
        formula = Formula.build(flat, self._largest, None, constraints, self._objective)
        warnings = []
        if self._header and self._header[1] != self._count:
            promised = self._header[1]
            warnings.append(
                f"the header declares {promised} constraints, but there are {self._count}"
            )
        return dataclasses.replace(formula, format="opb"), warnings


def _number(sign: bytes, digits: bytes) -> int:
    if len(digits) > _LONGEST_NUMBER:
        raise InputError(f"a number of {len(digits):,} digits is over the limit of 2^63")
    return int(sign + digits)
