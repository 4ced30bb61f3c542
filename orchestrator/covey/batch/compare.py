"""Scores of several batches over the formulas that they have in common."""

from __future__ import annotations

import json
import os
import statistics
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from covey_adapters.errors import CoveyError

from .results import Row, read_rows

_SHORTEST = 0.001  # keeps ratios finite


def is_solved(row: Row) -> bool:
    return row["status"] in ("SAT", "UNSAT")


@dataclass
class RunRows:
    """The rows of one file that were made under the same settings."""

    name: str
    history: list[Row]
    rows: list[Row] = field(default_factory=list)  # one for each common formula, in step


@dataclass(frozen=True)
class Score:
    name: str
    sat: int
    unsat: int
    figures: tuple[float | None, ...]  # PAR-2, PAR-10, median, speed-up, speed-up on UNSAT


class Comparison:
    def __init__(self, runs: list[RunRows]) -> None:
        self.runs = runs
        latest = _by_formula(runs)
        common = [key for key in latest[0] if all(key in rows for rows in latest)]
        if not common:
            raise CoveyError("the results have no formula in common")
        for run, rows in zip(runs, latest, strict=True):
            run.rows = [rows[key] for key in common]
        self._longest = max(row["seconds"] for run in runs for row in run.rows)
        side_by_side = list(zip(*(run.rows for run in runs), strict=True))
        answers = [{row["status"] for row in rows if is_solved(row)} for rows in side_by_side]
        self._unsat = [answer == {"UNSAT"} for answer in answers]
        self.disputed = [
            row["file"]
            for row, answer in zip(runs[0].rows, answers, strict=True)
            if len(answer) > 1
        ]
        self.remarks = [f"CONTRADICTION: the answers for {file} differ" for file in self.disputed]
        if left_out := len(set().union(*latest)) - len(common):
            self.remarks.append(f"{left_out} formulas are left out, since not every run has them.")
        if len({row.get("time_limit") for rows in side_by_side for row in rows}) > 1:
            self.remarks.append("The runs had different time limits.")
        self.scores = [self._score(run.name, run.rows) for run in runs]
        if len(runs) > 1:
            best = [
                min(rows, key=lambda r: (not is_solved(r), r["seconds"])) for rows in side_by_side
            ]
            self.scores.append(self._score("virtual best", best))
        self.caption = (
            f"{len(common)} formulas. Times are seconds; PAR-k is the mean with an unsolved "
            f"formula at k times the limit. Speed-up is the geometric mean over {runs[0].name}, "
            "with an unsolved formula at twice the limit."
        )

    def cost(self, row: Row, penalty: int) -> float:
        """Without a time limit, the longest time in the comparison stands in for it."""
        limit = row.get("time_limit") or self._longest
        return float(row["seconds"] if is_solved(row) else penalty * limit)

    def _score(self, name: str, rows: list[Row]) -> Score:
        counts = Counter(row["status"] for row in rows)
        ratios = [
            (max(_SHORTEST, self.cost(base, 2)) / max(_SHORTEST, self.cost(row, 2)), unsat)
            for base, row, unsat in zip(self.runs[0].rows, rows, self._unsat, strict=True)
        ]
        on_unsat = [ratio for ratio, unsat in ratios if unsat]
        figures = (
            statistics.fmean(self.cost(row, 2) for row in rows),
            statistics.fmean(self.cost(row, 10) for row in rows),
            statistics.median(self.cost(row, 2) for row in rows),
            statistics.geometric_mean(ratio for ratio, _ in ratios),
            statistics.geometric_mean(on_unsat) if on_unsat else None,
        )
        return Score(name, counts["SAT"], counts["UNSAT"], figures)


def _by_formula(runs: list[RunRows]) -> list[dict[Hashable, Row]]:
    """A formula is known by its name and content, so that results from elsewhere line up."""
    hashed = all("sha256" in row for run in runs for row in run.history)

    def key(row: Row) -> Hashable:
        return (os.path.basename(row["file"]), row["sha256"]) if hashed else row["file"]

    newest = ({row.get("path", row["file"]): row for row in run.history} for run in runs)
    return [{key(row): row for row in rows.values()} for rows in newest]


def compare(files: Sequence[str]) -> Comparison:
    stems = Counter(Path(file).stem for file in files)
    runs = []
    for file in files:
        groups: dict[str, list[Row]] = {}
        for row in read_rows(file):
            groups.setdefault(json.dumps(row.get("settings"), sort_keys=True), []).append(row)
        if not groups:
            raise CoveyError(f"{file} holds no results")
        name = Path(file).stem if stems[Path(file).stem] == 1 else file
        for number, rows in enumerate(groups.values(), 1):
            runs.append(RunRows(f"{name} #{number}" if len(groups) > 1 else name, rows))
    return Comparison(runs)
