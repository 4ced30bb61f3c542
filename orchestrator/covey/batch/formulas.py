"""Which formulas a batch is about, and what answers are expected of them."""

from __future__ import annotations

import csv
import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from covey_adapters.dimacs.text import decoded
from covey_adapters.errors import CoveyError

from ..io.outputs import COMPRESSED, FORMULA_NAME
from ..system.files import explained

_FORMULA = re.compile(rf"{FORMULA_NAME}|^[^.]+{COMPRESSED}$")
_LISTS = (".txt", ".list", ".lst")
_ANSWERS = {"SAT": "SAT", "SATISFIABLE": "SAT", "UNSAT": "UNSAT", "UNSATISFIABLE": "UNSAT"}


@dataclass(frozen=True)
class Item:
    # The file is spelt as the user has named it.
    file: str
    # The path is absolute.
    path: str
    # The name is unique within the batch, and is given to the files that are made from the formula.
    name: str

    @property
    def folder(self) -> str:
        return os.path.basename(os.path.dirname(self.path)) or "/"


def digest_of(path: str) -> str | None:
    """A hash of the file's bytes."""
    try:
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        pass  # Solving the formula will meet the same error, and report it.
    return None


def collect(paths: Sequence[str]) -> list[Item]:
    if missing := [path for path in paths if not os.path.exists(path)]:
        raise CoveyError(f"{missing[0]}: No such file or directory")
    files: dict[str, str] = {}
    for file in _expand(paths, set()):
        files.setdefault(os.path.abspath(file), file)
    if not files:
        raise CoveyError(f"no formulas were found in {', '.join(paths)}")
    counts = Counter(map(os.path.basename, files))
    items = []
    for path, file in files.items():
        name = os.path.basename(path)
        if counts[name] > 1:
            name += "-" + hashlib.sha256(os.fsencode(path)).hexdigest()[:8]
        items.append(Item(file, path, name))
    return items


def _expand(paths: Sequence[str], lists_read: set[str]) -> Iterator[str]:
    """The formula files that `paths` stand for, with folders searched and list files read."""
    for path in paths:
        if os.path.isdir(path):
            for folder, subfolders, names in os.walk(path):
                subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
                wanted = (n for n in sorted(names) if _FORMULA.search(n) and n[0] != ".")
                yield from (os.path.join(folder, name) for name in wanted)
        elif not path.lower().endswith(_LISTS) or (lines := _listed(path)) is None:
            yield path
        elif os.path.realpath(path) not in lists_read:
            lists_read.add(os.path.realpath(path))
            yield from _expand([_locate(line, path) for line in lines], lists_read)


def _locate(entry: str, list_path: str) -> str:
    """An entry is relative to its list, unless it exists only relative to the working folder."""
    beside = os.path.join(os.path.dirname(list_path), entry)
    if os.path.exists(entry) and not os.path.exists(beside):
        return entry
    return beside


def _listed(path: str) -> list[str] | None:
    """The entries of a list file, or None if it is really a formula."""
    lines = [line.strip() for line in _text(path).splitlines()]
    if any(re.match(r"p\s+\w*[ck]nf\b", line, re.I) for line in lines):
        return None
    return [line for line in lines if line and not line.startswith("#")]


def _text(path: str) -> str:
    with explained(f"read {path}"):
        return decoded(Path(path).read_bytes())


class Expected:
    """The expected answers, read from a CSV table.

    A formula is looked up by its path relative to the table's folder, or else by its file name.
    """

    def __init__(self, path: str) -> None:
        lines = [line for line in _text(path).splitlines() if line.strip()] or [""]
        try:
            table = csv.reader(lines, delimiter=csv.Sniffer().sniff(lines[0], "\t,;").delimiter)
            header, *rows = [[cell.strip() for cell in row] for row in table]
        except csv.Error:
            header, rows = [], []
        columns = [cell.lower() for cell in header]
        answer = next((c for c in ("answer", "result", "status", "expected") if c in columns), None)
        if "file" not in columns or not answer:
            raise CoveyError(f"{path} needs a header with the columns file and answer")
        self._by_path: dict[str, str | None] = {}
        self._by_name: dict[str, set[str | None]] = {}
        for row in rows:
            cells = dict(zip(columns, row, strict=False))
            file, said = cells.get("file", ""), cells.get(answer, "").upper().split()
            known = _ANSWERS.get(said[0]) if said else None
            self._by_path[os.path.realpath(os.path.join(os.path.dirname(path), file))] = known
            self._by_name.setdefault(_bare_name(file), set()).add(known)

    def lists(self, path: str) -> bool:
        return os.path.realpath(path) in self._by_path or _bare_name(path) in self._by_name

    def answer(self, path: str) -> str | None:
        if (real := os.path.realpath(path)) in self._by_path:
            return self._by_path[real]
        answers = self._by_name.get(_bare_name(path), set())
        return next(iter(answers)) if len(answers) == 1 else None


def _bare_name(path: str) -> str:
    return re.sub(COMPRESSED + "$", "", os.path.basename(path))
