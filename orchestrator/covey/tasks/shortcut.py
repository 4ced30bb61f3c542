"""`covey.solve` on a tiny formula: a resident solver answers sooner than a worker could start."""

from __future__ import annotations

import os
import stat
import time
from array import array
from collections.abc import Sized
from typing import Any

import numpy as np

from covey_adapters.errors import CoveyError
from covey_adapters.formula.clauses import Ints
from covey_adapters.formula.formula import Formula, assignment
from covey_adapters.protocol.messages import Statistics

from ..config.settings import Settings
from ..evidence.gate import flaw
from ..hosts import machine
from ..io.inputs import STDIN, from_lists, read_file
from ..report import Report, blank_report, formula_fields, search_fields, worker_report
from ..resident.formula import IncrementalFormula
from ..resident.solver import new_resident
from ..result import Result

_MOST_CLAUSES, _MOST_BYTES, _MOST_VARIABLES = 20_000, 300_000, 100_000
_SECONDS = 0.05
# Any other setting asks for more than an answer: for a proof, say, or for certain engines.
_HARMLESS = frozenset(["time_limit", "seed", "strict"])
_ENGINE = "cadical195"


def try_shortcut(source: Any, assumptions: Ints | None, settings: Settings) -> Result | None:
    """None if the formula needs a run. `source` can then still be read from its start."""
    started = time.perf_counter()
    if not _HARMLESS.issuperset(settings.changed()) or not (
        read := _read_if_tiny(source, settings)
    ):
        return None
    formula, path, warnings = read
    assumed = array("i", () if assumptions is None else dict.fromkeys(assumptions.tolist()))
    if formula.cubes or max([formula.top, *map(abs, assumed)]) > _MOST_VARIABLES:
        return None
    formula = formula.assuming(np.array(assumed, np.int32))
    clauses = IncrementalFormula()
    clauses.extend_packed(formula.named(formula.clauses.flat).tobytes(), formula.top)
    resident = new_resident(clauses, settings.seed)
    try:
        while not resident.load():
            pass
        satisfiable = resident.search(
            assumed, min(_SECONDS, settings.time_limit or _SECONDS), np.inf
        )
        if satisfiable is None:
            return None
        report = blank_report(path, settings.strategy) | formula_fields(formula)
        report |= _answered(resident.counts(), time.perf_counter() - started)
        report["warnings"] = warnings
        if satisfiable:
            model = np.array(resident.model(), np.int32)
            if flaw(formula, assignment(model, formula.names)[0]):
                return None
            return Result({**report, "status": "SAT"}, lambda *_: iter([model[: formula.declared]]))
        report |= {"status": "UNSAT", "witnesses": [_ENGINE], "refuted": 1, "refuted_share": 1.0}
        if assumptions is not None:
            report["core"] = resident.core(assumed).tolist()
        return Result(dict(report))
    finally:
        resident.close()


def _read_if_tiny(source: Any, settings: Settings) -> tuple[Formula, str | None, list[str]] | None:
    """Only a source that can be read twice is read here. A run reports its errors."""
    try:
        if isinstance(source, str | os.PathLike):
            info = os.stat(path := os.fsdecode(source))
            if path == STDIN or not stat.S_ISREG(info.st_mode) or info.st_size > _MOST_BYTES:
                return None
            formula, warnings = read_file(path, settings.strict, _refuse_large)
            return formula, path, warnings
        rows = getattr(source, "clauses", source)  # as in PySAT's CNF
        if isinstance(rows, list | tuple) and len(rows) <= _MOST_CLAUSES:
            return (
                (from_lists(source), None, []) if all(isinstance(r, Sized) for r in rows) else None
            )
    except (OSError, ValueError, CoveyError):
        pass
    return None


def _refuse_large(_: int, entries: int) -> None:
    """A small compressed file may hold a large formula."""
    if entries > _MOST_BYTES:
        raise CoveyError("the formula is not tiny")


def _answered(counts: dict[str, int], seconds: float) -> Report:
    """The caller counts as the only worker."""
    statistics = Statistics(seconds=seconds, conflicts=counts["conflicts"])
    worker = worker_report(_ENGINE, "default", [("", machine.cpus()[0])], statistics)
    return search_fields([worker], counts["decisions"]) | {
        "seconds": round(seconds, 4),
        "winner": {"worker": 0, "engine": _ENGINE, "preset": "default", "arm": None},
    }
