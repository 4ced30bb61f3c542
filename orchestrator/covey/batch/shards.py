"""Merges the reports of the runs that have each taken a shard of one formula's cubes."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import NamedTuple

from covey_adapters.errors import CoveyError
from covey_adapters.formula.status import Status

from ..config import ranges
from ..io.inputs import read_text
from ..io.rows import Row
from ..report import Reason


class Merged(NamedTuple):
    status: Status
    remarks: list[str]
    # The question is UNSAT under these assumptions.
    assumptions: Sequence[int] = ()


def shard_reports(files: Sequence[str]) -> dict[str, Row]:
    """The report in each file. There are none if the files are the results of batches."""
    reports = {}
    for file in files:
        text = read_text(file).decode(errors="replace")
        try:
            report = json.loads(text)
        except ValueError:
            continue
        if isinstance(report, dict) and {"shard", "question", "status"} <= report.keys():
            reports[file] = report
    if reports and (others := [file for file in files if file not in reports]):
        raise CoveyError(f"{others[0]} is not the report of a shard that has read its cubes")
    return reports


def merge(reports: dict[str, Row]) -> Merged:
    if len({report["question"] for report in reports.values()}) > 1:
        raise CoveyError("the shards are not all of the same formula, cubes and assumptions")
    absent = ranges.missing_shards(report["shard"] for report in reports.values())
    shards = list(reports.values())
    satisfied = {each["shard"] for each in shards if each["status"] == "SAT"}
    refuted = {each["shard"] for each in shards if _is_refuted(each)}
    is_whole = any(each["status"] == "UNSAT" and each.get("outright") for each in shards)
    if disputed := satisfied if is_whole else satisfied & refuted:
        raise CoveyError(f"CONTRADICTION: shard {min(disputed)} has a model, and is refuted too")
    remarks = [_remark(file, report) for file, report in reports.items()]
    remarks += [f"missing: {absent}"] if absent else []
    if all("models" in each for each in shards):
        counts = {each["shard"]: each["models"] for each in shards}
        is_all = not absent and all(each["all"] for each in shards)
        rest = "their cubes have no more" if is_all else "there may be more"
        remarks.append(f"the shards have listed {sum(counts.values()):,} models; {rest}")
    if satisfied:
        return Merged(Status.SAT, remarks)
    if is_whole:
        remarks.append("one shard has refuted the whole space")
    elif absent or refuted != {each["shard"] for each in shards}:
        return Merged(Status.UNKNOWN, remarks)
    elif all(each.get("shards_cover") is True for each in shards):
        remarks.append("every cube is refuted, and they cover the space")
    elif all(each.get("own_cubes") for each in shards):
        remarks.append("no cube of the file has a model; its clauses may have one outside them")
    else:
        gaps = "every cube is refuted, but they are not known to cover the space"
        return Merged(Status.UNKNOWN, [*remarks, gaps])
    # Release 0.4 has stored only a core, which shows that there were assumptions but not which.
    if any(each.get("assumptions") or "core" in each for each in shards):
        remarks.append("the answer holds under the assumptions that the shards were given")
    return Merged(Status.UNSAT, remarks, max(each.get("assumptions", []) for each in shards))


def _is_refuted(shard: Row) -> bool:
    """In a report of release 0.4, UNSAT says only that the shard's own cubes are refuted."""
    return bool(shard["status"] == "UNSAT" or shard.get("reason") == Reason.CUBES_REFUTED)


def _remark(file: str, report: Row) -> str:
    cause = f" ({report['reason']})" if report.get("reason") else ""
    cubes = f", {report['cubes_done']:,} of {report['cubes']:,} cubes" if "cubes" in report else ""
    return f"shard {report['shard']}: {report['status']}{cause}{cubes}, in {file}"
