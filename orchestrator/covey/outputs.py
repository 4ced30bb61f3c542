"""The one check of output paths, made before any work.

An output may replace an earlier output of its own kind, or a file that means nothing to Covey.
It never replaces an input, another output of the same command, or a stored file of another kind.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from covey_adapters.protocol.dimacs.source import Source
from covey_adapters.protocol.errors import InputError

from .files import is_descriptor
from .settings import Settings, SettingsError

COMPRESSED = r"\.(gz|bz2|xz|lzma|zst)"
FORMULA_NAME = rf"(?i)\.\w?(cnf|dimacs)({COMPRESSED})?$"
CORE_MARK = b"c an unsatisfiable core, written by covey check\n"
# What the start of each kind of file looks like. The first match counts.
_LOOKS = {
    "learning store": rb"\ASQLite format 3\0",
    "checkpoint": rb"\Acovey checkpoint\n",
    "results": rb'\A\s*\{"version":',
    "report": rb'\A\{\n\s+"version":',
    "page": rb"\A<!doctype html>",
    "table": rb"\Arun,solved,",
    "table of rows": rb"\Arun,file,",
    "formula": rb"(?mi)^\s*p\s+\w*cnf\b|\A(c[^\n]*\n){1000}",
    "config": rb"(?m)^\s*\[(settings\]|engines[.\]])",
    "model": rb"(?m)^s (UN)?SATISFIABLE|\A(SAT|UNSAT|INDET)$",
    "proof": rb"\A[ad][^\0]*\0|\A(\d+ )?(d )?(-?\d+ +)*0\n",
}


class Use(NamedTuple):
    """A file that a command reads or writes. A `path` of None means that there is no such file."""

    kind: str
    path: str | None


def reads(settings: Settings, source: str | None) -> Iterator[Use]:
    yield Use("formula", "/dev/stdin" if source == "-" else source)
    yield Use("config", settings.config)
    for name in (*settings.engines, *settings.arms):
        yield Use("solver", name if os.sep in name else None)


def writes(settings: Settings) -> Iterator[Use]:
    yield Use("proof", "/dev/stdout" if settings.proof == "-" else settings.proof)
    yield Use("checkpoint", settings.checkpoint and os.path.join(settings.checkpoint, "checkpoint"))
    journal = settings.proving and settings.checkpoint
    yield Use("proof", os.path.join(journal, "journal") if journal else None)
    yield Use("learning store", settings.store if settings.learning != "off" else None)


def check(inputs: Iterable[Use], outputs: Iterable[Use]) -> None:
    """Raises SettingsError if an output would destroy something."""
    taken = {_identity(path): (kind, path) for kind, path in inputs if path}
    for kind, path in dict.fromkeys(outputs):
        if not path or (os.path.exists(path) and not os.path.isfile(path)):
            continue  # a pipe or a device holds nothing that could be destroyed
        victim, name = taken.get(_identity(path)) or (None, path)
        if not victim and not is_descriptor(path):
            stored_kind = _kind(path)
            if stored_kind != kind:
                victim = stored_kind
        if victim:
            raise SettingsError(f"the {kind} would overwrite the {victim} {name}")
        taken[_identity(path)] = kind, path


def _identity(path: str) -> Hashable:
    """A value that is equal for all paths to one file, even if that does not exist yet."""
    try:
        info = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return info.st_dev, info.st_ino


def _kind(path: str) -> str | None:
    """The kind of file that is stored at `path`, or None if it means nothing to Covey."""
    try:
        with open(path, "rb", buffering=0) as raw:
            if os.pread(raw.fileno(), len(CORE_MARK), 0) == CORE_MARK:
                return "core"
            if re.search(FORMULA_NAME, path):
                return "formula"
            head = next(Source(raw).text(), b"")
    except (OSError, InputError):
        return None
    if _is_row(head.lstrip().partition(b"\n")[0]):
        return "results"
    return next((kind for kind, look in _LOOKS.items() if re.search(look, head)), None)


def _is_row(line: bytes) -> bool:
    """Whether the line is a row of results, even if a tool such as jq has reordered its fields."""
    try:
        return line.startswith(b"{") and {"version", "status"} <= json.loads(line).keys()
    except ValueError:
        return False
