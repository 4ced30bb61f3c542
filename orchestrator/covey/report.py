"""The report of a run, as docs/reference.md describes it. It is written for people and their
programs. Covey itself decides nothing by it."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypedDict

from covey_adapters import __version__
from covey_adapters.errors import CoveyError

if TYPE_CHECKING:
    from covey_adapters.formula.formula import Formula
    from covey_adapters.protocol.messages import Statistics

REPORT_VERSION = 1
_CARRIED = "_report"


class Reason(enum.StrEnum):
    """Why a run has ended without an answer. Each value is the word in the report."""

    TIME_LIMIT = "time limit"
    CONFLICT_LIMIT = "conflict limit"
    DECISION_LIMIT = "decision limit"
    PROPAGATION_LIMIT = "propagation limit"
    CPU_LIMIT = "CPU time limit"
    INTERRUPTED = "interrupted"
    GAVE_UP = "gave up"
    CUBES_REFUTED = "cubes refuted"


class WinnerReport(TypedDict):
    worker: int
    engine: str
    preset: str
    arm: str | None


class WorkerReport(TypedDict):
    engine: str
    preset: str
    node: str | None
    cpu: int
    cpus: list[int]
    exported: int
    imported: int
    imports_kept: int
    imports_used: int
    conflicts: int
    flips: int
    busy_seconds: float
    simplifying_seconds: float
    loading_seconds: float
    restarts: int


class TechniqueReport(TypedDict):
    seconds: float
    units: int
    variables_removed: int
    space_closed: float


class Report(TypedDict, total=False):
    # Every report has these.
    version: int
    covey: str
    file: str | None
    status: str
    reason: str | None
    seconds: float
    strategy: str
    winner: WinnerReport | None
    splits: int
    resplits: int
    migrations: int
    refuted: int
    workers: list[WorkerReport]
    warnings: list[str]
    # These are there once the formula has been read.
    variables: int
    clauses: int
    constraints: int
    empty_clause_line: int
    resumed_after: float
    cubes_cover: bool | None
    format: str
    soft_clauses: int
    cost: int | None
    lower_bound: int
    optimal: bool
    calls: int
    calls_done: int
    shard: str
    question: str
    shards_cover: bool | None
    own_cubes: bool
    assumptions: list[int]
    # These are there once the search has begun.
    variables_left: int | None
    units: int
    conflicts: int
    decisions: int
    fewest_false: int | None
    cubes: int
    cubes_done: int
    refuted_share: float
    seconds_left: list[float] | None
    worker_bytes: int
    structure: dict[str, str]
    declined: dict[str, str]
    techniques: dict[str, TechniqueReport]
    # These come with UNSAT.
    witnesses: list[str]
    core: list[int]
    outright: bool
    verified: bool
    # This comes instead if the run has ended before its proof was finished.
    unchecked_proof: str
    # These come with arms.
    family: str | None
    arms: dict[str, int]
    shares: dict[str, float]
    # These come with --enumerate.
    models: int
    all: bool


def blank_report(file: str | None, strategy: str) -> Report:
    return {
        "version": REPORT_VERSION,
        "covey": __version__,
        "file": file,
        "status": "UNKNOWN",
        "reason": None,
        "seconds": 0.0,
        "strategy": strategy,
        "winner": None,
        "splits": 0,
        "resplits": 0,
        "migrations": 0,
        "refuted": 0,
        "workers": [],
        "warnings": [],
    }


def formula_fields(formula: Formula) -> Report:
    fields: Report = {"variables": formula.declared, "clauses": formula.count}
    if formula.constraints:
        fields["constraints"] = len(formula.constraints)
    if formula.format != "dimacs":
        fields["format"] = formula.format
    if formula.objective:
        fields["soft_clauses"] = len(formula.objective.soft)
    if formula.empty_at:
        fields["empty_clause_line"] = formula.empty_at
    return fields


def search_fields(workers: list[WorkerReport], decisions: int) -> Report:
    """What a report has once the search has begun, with nothing yet found out."""
    return {
        "workers": workers,
        "conflicts": sum(worker["conflicts"] for worker in workers),
        "decisions": decisions,
        "variables_left": None,
        "units": 0,
        "fewest_false": None,
        "refuted_share": 0.0,
        "seconds_left": None,
        "worker_bytes": 0,
        "structure": {},
        "declined": {},
        "techniques": {},
    }


def worker_report(
    engine: str, preset: str, cpus: Sequence[tuple[str, int]], statistics: Statistics
) -> WorkerReport:
    """`cpus` are given by node and number."""
    return {
        "engine": engine,
        "preset": preset,
        "node": cpus[0][0] or None,
        "cpu": cpus[0][1],
        "cpus": [number for _, number in cpus],
        "exported": 0,
        "imported": 0,
        "imports_kept": statistics.kept,
        "imports_used": statistics.used,
        "conflicts": statistics.conflicts,
        "flips": statistics.flips,
        "busy_seconds": round(statistics.seconds, 4),
        "simplifying_seconds": round(statistics.simplifying_seconds, 4),
        "loading_seconds": round(statistics.loading_seconds, 4),
        "restarts": 0,
    }


def error_report(file: str, strategy: str, error: CoveyError) -> Report:
    """What the run had found when it failed, if it had begun."""
    report: Report = getattr(error, _CARRIED, None) or blank_report(file, strategy)
    return report | {"status": "ERROR", "reason": str(error)}


def carry(error: CoveyError, report: Report) -> None:
    """Let the error take a run's report along, for `error_report`."""
    setattr(error, _CARRIED, report)
