"""A resident solver answers a tiny formula sooner than a worker could start."""

from __future__ import annotations

import contextlib
import math
import os
import time
from array import array
from collections.abc import Sized
from typing import Any

import numpy as np

from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Statistics

from ..config.settings import Settings
from ..evidence.gate import flaw
from ..evidence.query import Answer, Question
from ..hosts import machine
from ..report import Report, WinnerReport, search_fields, worker_report
from .formula import IncrementalFormula
from .solver import ENGINE, Resident

_MOST_CLAUSES, _MOST_BYTES, _MOST_ENTRIES = 20_000, 300_000, 300_000
_SECONDS = 0.05
# Any other setting asks for more than an answer: for a proof, say, or for certain engines.
_HARMLESS = frozenset(["time_limit", "seed", "strict"])


def may_be_tiny(source: Any, settings: Settings) -> bool:
    """If the formula cannot be tiny, the workers' launcher should start while it is read."""
    if not _HARMLESS.issuperset(settings.changed()):
        return False
    if isinstance(source, str | os.PathLike):
        return os.path.isfile(source) and os.path.getsize(source) <= _MOST_BYTES
    rows = getattr(source, "clauses", source)  # PySAT's CNF has its clauses in this attribute.
    return isinstance(rows, Sized) and len(rows) <= _MOST_CLAUSES


def try_briefly(formula: Formula, question: Question, seed: int) -> tuple[Answer, Report] | None:
    """The answer with its part of the report, in which the caller counts as the only worker."""
    if question.cubes or len(formula.clauses.flat) > _MOST_ENTRIES:
        return None
    started, clauses = time.perf_counter(), IncrementalFormula()
    clauses.extend_packed(formula.clauses.flat.tobytes(), formula.variables)
    assumed = array("i", question.assumptions)
    winner: WinnerReport = {"worker": 0, "engine": ENGINE, "preset": "default", "arm": None}
    with contextlib.closing(Resident(clauses, seed, {})) as resident:
        resident.load()
        if (satisfiable := resident.search(assumed, _SECONDS, math.inf)) is None:
            return None
        counts = resident.counts()
        statistics = Statistics(
            seconds=time.perf_counter() - started, conflicts=counts["conflicts"]
        )
        worker = worker_report(ENGINE, "default", [("", machine.cpus()[0])], statistics)
        fields = search_fields([worker], counts["decisions"])
        if not satisfiable:
            core, sources = tuple(resident.core(assumed)), frozenset([ENGINE])
            answer = Answer(status=Status.UNSAT, core=core, sources=sources, winner=winner)
            return answer, fields | {"refuted": 1, "refuted_share": 1.0}
        model = np.array([0, *resident.model(formula.variables)]) > 0
    if flaw(formula, question, model):
        return None
    return Answer(status=Status.SAT, model=model, winner=winner), fields
