"""The DIMACS reader: lenient where the meaning is plain, and refusing where it is not."""

from __future__ import annotations

import dataclasses
import functools
import io
import itertools
import re
from collections.abc import Iterator
from typing import BinaryIO, NoReturn

import numpy as np

from ..errors import MAX_VARIABLES, InputError
from ..formula.clauses import Clauses
from ..formula.formula import Formula
from . import numbers, projection
from .opb import OpbReader
from .pieces import COMMENT_LINE, COMMENT_TAIL, OnRead, TextReader, show, whole_tokens
from .records import Records, Spans, Unreadable
from .source import Source
from .wcnf import WcnfReader
from .zeros import Refused

_HEADER = re.compile(rb"\s*[pP][ \t]+(\S+)([^\n]*)")
_LATER_HEADER = re.compile(
    rb"\n[ \t]*[pP][ \t]+(?i:cnf)[ \t]+0*(\d{1,30})[ \t]+0*(\d{1,30})[ \t]*(?![^\n])"
)
# This matches a bound or a weight.
_AMOUNT = re.compile(rb"^k\s*-?\d+|-?\d+\s*\*|[<>]=\s*-?\d+")
_LITERAL = re.compile(rb"-0*[1-9]\d*|\d+")
_OPB_START = re.compile(rb"\s*(\*|(min|max|soft)\s*:|[-+]?\d+\s*~?x\d+[^\n]*[=;])")
_HARD_CLAUSE = re.compile(rb"\n[ \t]*h\s+-?\d")
_WCNF = "this is WCNF, which needs a name that ends in .wcnf, and no 'p cnf' header"
_QUANTIFIED = "QDIMACS (a quantified formula)"
_KNF, _CNF_PLUS = "KNF without its 'p knf' header", "CNF+ without its 'p cnf+' header"
_FOREIGN_SUFFIXES = {
    "mcnf": "MaxSAT with several objectives",
    "qdimacs": _QUANTIFIED,
    "qcnf": _QUANTIFIED,
    "sdimacs": _QUANTIFIED,
    "knf": _KNF,
    "cnfp": _CNF_PLUS,
    "cnf+": _CNF_PLUS,
    "gcnf": "group CNF",
    "drat": "a proof",
    "drup": "a proof",
    "lrat": "a proof",
}
_SUFFIX = re.compile(r"\.([^./]+?)(?:\.(?:gz|bz2|xz|lzma|zst))?$")
# These patterns name the kind of a line that the header does not allow. The first that matches
# counts.
_UNREAD = "this is {}, which Covey does not read"
_FOREIGN_LINES = {
    "knf": {
        rb"e\s*-?\d": "Covey does not read KNF's `e` lines; write such a constraint as `k` lines",
        rb"g\s*-?\d": "Covey does not read KNF's guarded constraints",
    },
    "cnf+": {rb"[^=]*[^<>=]=|.*[<>](?!=)": "expected 'LITERALS <= BOUND' or 'LITERALS >= BOUND'"},
    "cubes": {rb"": "expected a cube, 'a LITERALS 0'"},
    "any": {
        rb"h\s+-?\d": _WCNF,
        rb"b\s*-?\d": _UNREAD.format("a BNN line (a binarised neuron)"),
        rb"e\s+\d": _UNREAD.format(_QUANTIFIED),
        rb"\* *#variable|.*;": "this is OPB, which needs a name that ends in .opb",
    },
}
_HEADERS_NEEDED = {
    "knf": (rb"k\s*-?\d", "a bound of KNF needs the header 'p knf'"),
    "cnf+": (rb"w\s.*\*|.*[<>]=", "a bound of CNF+ needs the header 'p cnf+'"),
}
_CUBE_LINE = re.compile(rb"a\s*-?\d")
_MARK = {
    "cnf": rb"^[xX]",
    "knf": rb"^[xXk]",
    "cnf+": rb"^[xXw]|[<>]=|\*",
    "inccnf": rb"^[xXa]",
    "cubes": rb"^a",
}


def read(
    raw: BinaryIO, name: str, *, strict: bool = False, progress: OnRead | None = None
) -> tuple[Formula, list[str]]:
    """The formula in `raw`, and warnings. Under `strict` a warning is an InputError."""
    source = Source(raw)
    return _read(_Reader("cnf", source, progress), source, name, strict, progress)


def read_with_lines(text: bytes, name: str, strict: bool) -> tuple[Formula, list[str], Spans]:
    """Like `read`, with the lines of each clause, then of each XOR, and then of each bound."""
    reader = _Reader("cnf", source := Source(io.BytesIO(text)), None, keeps_lines=True)
    return *_read(reader, source, name, strict, None), reader.spans


def _read(
    reader: _Reader | WcnfReader | OpbReader,
    source: Source,
    name: str,
    strict: bool,
    progress: OnRead | None,
) -> tuple[Formula, list[str]]:
    with reader.naming(name):
        head = next(chunks := source.text(), b"")
    if weighted := _weighted_reader(head, name):
        reader = weighted(source, progress)
    with reader.naming(name):
        reader.feed_all(itertools.chain([head], chunks))
        formula, warnings = reader.formula()
        if isinstance(reader, _Reader) and not reader.has_header:
            _refuse_by_name(name)
    if strict and warnings:
        raise InputError(f"{name}: {warnings[0]} (refused under --strict)")
    return formula, [f"{name}: {warning}" for warning in warnings]


def read_cubes(raw: BinaryIO, name: str, progress: OnRead | None = None) -> Clauses:
    """A file that has nothing but `a` lines."""
    reader = _Reader("cubes", source := Source(raw), progress)
    with reader.naming(name):
        reader.feed_all(source.text())
        return reader.cubes()


def _weighted_reader(head: bytes, name: str) -> type[WcnfReader | OpbReader] | None:
    """The content tells the format where it can. A WCNF of soft clauses alone needs its name."""
    body = COMMENT_LINE.sub(b"", b"\n" + head)
    suffix = found[1] if (found := _SUFFIX.search(name.lower())) else ""
    if header := _HEADER.match(body):
        return WcnfReader if header[1].lower() == b"wcnf" else None
    if suffix in ("opb", "wbo") or _OPB_START.match(body):
        return OpbReader
    return WcnfReader if suffix == "wcnf" or _HARD_CLAUSE.search(body) else None


def _refuse_by_name(name: str) -> None:
    """Without a header, other formats can look like CNF: a weight reads as one more literal."""
    suffix = _SUFFIX.search(name.lower())
    if suffix and (foreign := _FOREIGN_SUFFIXES.get(suffix[1])):
        raise Refused(
            1,
            f"by its name this is {foreign}, which Covey does not read. "
            "If it is plain CNF, give it a 'p cnf' header",
        )


class _Reader(TextReader):
    def __init__(
        self, kind: str, source: Source, progress: OnRead | None, keeps_lines: bool = False
    ) -> None:
        super().__init__(source, progress)
        self.spans: Spans = np.zeros((0, 2), np.int64)
        self._new_records = functools.partial(Records, keeps_lines=keeps_lines)
        self._records, self._projection = self._new_records(kind), projection.Projection()
        self._header: tuple[int, int] | None = None
        self._incremental = False
        self._trailer: list[bytes] | None = None
        self._last_line = 1
        self._repeated_at = 0  # If a copy of the header follows some clauses, this is its line.

    @property
    def _begun(self) -> bool:
        return bool(self.has_header or self._records.entries)

    @property
    def has_header(self) -> bool:
        return bool(self._header or self._incremental)

    def feed_all(self, chunks: Iterator[bytes]) -> None:
        for text in whole_tokens(chunks):
            self._feed(text)
            self.advance(self._records.entries)
        self.line = self._last_line
        if (kind := self._records.unended) in ("cube", "constraint"):
            raise InputError(f"cut short: the file ends inside a {kind}")

    def _feed(self, text: bytes) -> None:
        if text.translate(None, numbers.NUMERIC):
            self._projection.see(text, self.line)
            text = COMMENT_LINE.sub(b"\n", text)
            if not self._begun:
                text = self._take_header(text)
            if b"c" in text or b"C" in text:
                text = COMMENT_TAIL.sub(b"", text)
            if b"p" in text or b"P" in text:
                text = _LATER_HEADER.sub(self._drop_repeated_header, text)
        if self._trailer is not None:
            self._take_trailer(text)
        elif b"%" in text and (trailer := re.search(rb"\n[ \t]*%", text)):
            self._take_body(text[: trailer.start()])
            self.line += 1
            self._trailer = []
            self._take_trailer(text[trailer.end() :])
        else:
            self._take_body(text)

    def _take_header(self, text: bytes) -> bytes:
        header = _HEADER.match(text)
        if not header:
            return text
        self.line += header[0].count(b"\n")
        kind = header[1].lower().decode(errors="replace")
        counts = COMMENT_TAIL.sub(b"", header[2]).split()
        if self._records.kind == "cubes":
            if kind != "inccnf":
                raise InputError("expected a cube, 'a LITERALS 0', and not a formula's header")
        elif kind == "wcnf":
            raise InputError("this is WCNF, which needs a name that ends in .wcnf")
        elif kind == "gcnf":
            raise InputError("this is group CNF, which only `covey explain` reads")
        elif kind == "inccnf":
            self._incremental, self._records = True, self._new_records(kind)
        elif kind in ("cnf", "knf", "cnf+") and len(counts) == 2 and b"".join(counts).isdigit():
            variables, clauses = (int(count.lstrip(b"0")[:30] or 0) for count in counts)
            if variables > MAX_VARIABLES:
                raise InputError(f"{variables:,} variables are over the limit of {MAX_VARIABLES:,}")
            self._header, self._records = (variables, clauses), self._new_records(kind)
        else:
            raise InputError(
                f"not DIMACS: the header is {show(header[0])}, not 'p cnf VARIABLES CLAUSES'"
            )
        return text[header.end() :]

    def _drop_repeated_header(self, header: re.Match[bytes]) -> bytes:
        if (int(header[1]), int(header[2])) != self._header:
            return header[0]
        before = header.string[: header.start()]
        has_records = self._records.entries or _LATER_HEADER.sub(b"", before).strip()
        if not self._repeated_at and has_records:
            self._repeated_at = self.line + before.count(b"\n") + 1
        return b"\n"

    def _take_trailer(self, text: bytes) -> None:
        """SATLIB ends its files with `%` and `0`. Anything more would be lost, so it is refused."""
        assert self._trailer is not None
        self._trailer += text.split()
        if self._trailer not in ([], [b"0"]):
            raise InputError("the formula goes on after the '%' that ends it")
        self.line += text.count(b"\n")

    def _take_body(self, text: bytes) -> None:
        try:
            has_words = self._records.take(text, self.line)
        except Unreadable:
            self._explain(text)
        self.line += int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))
        if has_words:
            self._last_line = self.line - text.count(b"\n", len(text.rstrip()))

    def _explain(self, text: bytes) -> NoReturn:
        """Raise an error that says what is wrong in `text`, by reading it token by token."""
        kind, after_records = self._records.kind, bool(self._records.entries)
        for line in map(bytes.strip, text.split(b"\n")):
            for token in re.sub(_MARK[kind], b" ", line).split():
                if not _LITERAL.fullmatch(token):
                    cause = "stray token"
                    if not (after_records or self.has_header):
                        cause = "not DIMACS: it begins with"
                    raise InputError(self._foreign(line, after_records) or f"{cause} {show(token)}")
                after_records = True
            for token in re.sub(_MARK[kind], b" ", _AMOUNT.sub(b" ", line)).split():
                if int(token.lstrip(b"-0")[:11] or 0) > MAX_VARIABLES:
                    raise InputError(
                        f"literal {show(token)} is over the limit of {MAX_VARIABLES:,} variables"
                    )
            self.line += 1
        raise InputError("unreadable numbers")

    def _foreign(self, line: bytes, after_records: bool) -> str | None:
        """What the line is, if it belongs to another format."""
        kind = self._records.kind
        for pattern, cause in (_FOREIGN_LINES.get(kind, {}) | _FOREIGN_LINES["any"]).items():
            if re.match(pattern, line):
                return cause
        for needed, (pattern, cause) in _HEADERS_NEEDED.items():
            if kind != needed and re.match(pattern, line):
                return cause
        if kind != "inccnf" and _CUBE_LINE.match(line):
            # QDIMACS has its `a` lines before all clauses, and a cube comes after them.
            if after_records:
                return "cubes after the clauses need the header 'p inccnf', or a file for --cubes"
            if self.has_header:
                return _UNREAD.format(_QUANTIFIED)
            return "this is a file of cubes; give it to --cubes, beside its formula"
        header = _HEADER.match(line)
        return f"a header in mid-file: {show(header[0])}" if header else None

    def cubes(self) -> Clauses:
        if not (cubes := self._records.body(self._records.stream()).cubes):
            raise InputError("the file holds no cube")
        return cubes

    def formula(self) -> tuple[Formula, list[str]]:
        if not self._begun:
            raise InputError("the file is empty: it has no header and no clauses")
        records, warnings = self._records, []
        unended = bool(records.unended)
        found, promised = records.count + unended, self._promised_records(unended)
        if unended:
            if found != promised:
                total = "" if promised is None else f" of {promised}"
                raise InputError(f"cut short: the file ends inside a clause, number {found}{total}")
            warnings.append(f"the last clause, number {found} of {promised}, lacks its final 0")
        flat, empty_at = records.stream(), records.zeros.first_empty
        if strays := records.zeros.strays(flat, promised):
            warnings.append(
                "a 0 at the very end is ignored, since the header counts no such clause"
            )
            flat = flat[:-strays]
            empty_at = None if Clauses(flat).sizes.all() else empty_at
        if self._repeated_at and found - strays != promised:
            raise Refused(self._repeated_at, "a header in mid-file, as if two files were joined")
        flat, constraints, cubes, trace, self.spans = records.body(flat)
        self._progress(self._source.position, records.entries + constraints.encoded_entries())
        formula = dataclasses.replace(
            Formula.build(flat, self._header[0] if self._header else 0, cubes, constraints),
            owns_cubes=bool(cubes),
            trace=trace,
            empty_at=empty_at or records.empty_xor_at,
            shown=self._projection.variables,
            projection_fault=self._projection.fault,
        )
        return formula, warnings + self._miscounts(formula)

    def _promised_records(self, unended: bool) -> int | None:
        """Some headers count the constraints, and others only the clauses."""
        if not self._header:
            return None
        promised, records = self._header[1], self._records
        # Where both readings fit, each constraint is followed by a 0 that is not meant as a clause.
        are_strays = records.zeros.empty == records.constraints
        if records.count + unended - records.constraints == promised and not are_strays:
            return promised + records.constraints
        return promised

    def _miscounts(self, formula: Formula) -> list[str]:
        variables, count = formula.declared, formula.count
        if not self._header:
            found = f"no 'p cnf' header; found {variables} variables and {count} clauses"
            return [] if self._incremental else [found]
        declared, promised = self._header
        warnings = []
        if variables > declared:
            warnings.append(f"the header declares {declared} variables, but {variables} occurs")
        if promised not in (count, in_all := count + len(formula.constraints)):
            warnings.append(f"the header declares {promised} clauses, but there are {in_all}")
        return warnings
