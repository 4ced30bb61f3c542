"""The reader of WCNF, with the header `p wcnf` or, as since 2022, with `h` for a hard clause.

Each record is a weight, its literals and a 0. As in CNF it may be wrapped over lines, so the text
is read as one stream of words, without a Python loop over them.
"""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from ..errors import MAX_VARIABLES, InputError
from ..formula.clauses import Bools, Clauses, Ints
from ..formula.formula import Formula
from ..formula.objective import MAX_WEIGHT, Objective, Weights
from . import numbers
from .pieces import COMMENT_LINE, COMMENT_TAIL, OnRead, TextReader, show, whole_tokens
from .source import Source
from .zeros import Refused

_HEADER = re.compile(rb"\s*[pP][ \t]+\S+([^\n]*)")
_WORD = re.compile(rb"\S+")
_GOOD_WORD = re.compile(rb"h|-0*[1-9]\d*|\d+")
# This stands for the weight of a hard clause.
_HARD = np.uint64(2**64 - 1)
# A number may have this many digits.
_LONGEST_NUMBER = 100


class WcnfReader(TextReader):
    def __init__(self, source: Source, progress: OnRead | None) -> None:
        super().__init__(source, progress)
        self._header: list[int] = []
        self._literals: list[Ints] = []  # These arrays have the closing zeros, but not the weights.
        self._weights: list[Weights] = []
        self._entries, self._in_record = 0, False

    def feed_all(self, chunks: Iterator[bytes]) -> None:
        for text in whole_tokens(chunks):
            if b"c" in text or b"C" in text:
                text = COMMENT_TAIL.sub(b"", COMMENT_LINE.sub(b"\n", text))
            if not (self._header or self._entries) and (header := _HEADER.match(text)):
                self.line += header[0].count(b"\n")
                self._take_header(header[1].split())
                text = text[header.end() :]
            self._take(text)
            self.line += text.count(b"\n")
            self.advance(self._entries)
        if self._in_record:
            raise InputError("cut short: the file ends inside a clause")

    def _take_header(self, words: list[bytes]) -> None:
        digits = b"".join(words)
        if len(words) not in (2, 3) or not digits.isdigit() or len(digits) > _LONGEST_NUMBER:
            raise InputError("expected the header 'p wcnf VARIABLES CLAUSES TOP'")
        self._header = list(map(int, words))
        if self._header[0] > MAX_VARIABLES:
            raise InputError(
                f"{words[0].decode()} variables are over the limit of {MAX_VARIABLES:,}"
            )

    def _take(self, text: bytes) -> None:
        top = self._header[2] if len(self._header) > 2 else None
        if top and top > MAX_VARIABLES:  # It is no literal, and a long number is slow to read.
            text = text.replace(b"\n%d " % top, b"\nh ")
        starts = numbers.word_starts(text)
        is_mark = np.frombuffer(text, np.uint8)[starts] == ord("h")
        try:
            values = numbers.parse(text.replace(b"h", b"1"))
        except ValueError:
            self._refuse_stray_word(text)
        if text.count(b"h") != np.count_nonzero(is_mark) or (values[is_mark] != 1).any():
            self._refuse_stray_word(text)
        if not values.size:
            return

        def refuse(wrong: Bools, cause: str) -> None:
            if wrong.any():
                raise Refused(self.line + text.count(b"\n", 0, starts[wrong.argmax()]), cause)

        is_weight = self._weights_among(values)
        refuse(is_mark & ~is_weight, "the clause before this `h` lacks its final 0")
        refuse(is_weight & (values < 0), "a weight cannot be negative")
        too_large = ~is_weight & (np.abs(values) > MAX_VARIABLES)
        refuse(too_large, f"a literal is over the limit of {MAX_VARIABLES:,} variables")
        weights = values.astype(np.uint64)
        is_hard = is_mark | (
            is_weight & (values >= min(top, 2**31 - 1)) if top is not None else False
        )
        for place in (values > MAX_VARIABLES).nonzero()[0].tolist():
            word = _WORD.match(text, starts[place])
            assert word
            weight = int(word[0].lstrip(b"0")[:_LONGEST_NUMBER])
            is_hard[place] = top is not None and weight >= top
            if weight > MAX_WEIGHT and not is_hard[place]:
                refuse(np.arange(len(values)) == place, "a weight is over the limit of 2^63")
            weights[place] = min(weight, MAX_WEIGHT)
        self._weights.append(np.where(is_hard, _HARD, weights)[is_weight])
        self._literals.append(values[~is_weight])
        self._entries += len(values)

    def _weights_among(self, values: Ints) -> Bools:
        """A weight follows the 0 that ends a record. It may be 0 itself, so in a row of zeros, ends
        and weights take turns."""
        is_zero, places = values == 0, np.arange(len(values))
        before_piece = -1 if self._in_record else -2
        last_other = np.maximum.accumulate(np.where(is_zero, before_piece, places))
        ends = is_zero & ((places - last_other) % 2 == 1)
        is_weight: Bools = np.concatenate([[not self._in_record], ends[:-1]])
        self._in_record = not ends[-1]
        return is_weight

    def _refuse_stray_word(self, text: bytes) -> NoReturn:
        word = next(word for word in _WORD.finditer(text) if not _GOOD_WORD.fullmatch(word[0]))
        hint = "; weights are whole numbers" if re.fullmatch(rb"[\d.eE+]+", word[0]) else ""
        line = self.line + text.count(b"\n", 0, word.start())
        raise Refused(line, f"stray token {show(word[0])}{hint}")

    def formula(self) -> tuple[Formula, list[str]]:
        if not self._source.unpacked:
            raise InputError("the file is empty")
        clauses = Clauses(np.concatenate([np.zeros(0, np.int32), *self._literals]))
        weights = np.concatenate([np.zeros(0, np.uint64), *self._weights])
        self._literals.clear()
        declared, promised, *_ = self._header or (0, len(weights))
        largest, is_hard = int(np.abs(clauses.flat).max(initial=0)), weights == _HARD
        objective = Objective.of(clauses.where(~is_hard), weights[~is_hard])
        hard = clauses.where(is_hard).flat
        formula = Formula.build(hard, max(declared, largest), objective=objective)
        warnings = []
        if self._header and largest > declared:
            warnings.append(f"the header declares {declared} variables, but {largest} occurs")
        if promised != len(weights):
            warnings.append(f"the header declares {promised} clauses, but there are {len(weights)}")
        return dataclasses.replace(formula, format="wcnf"), warnings
