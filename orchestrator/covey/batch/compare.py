"""Scores of several batches over the formulas that they have in common."""

from __future__ import annotations

import itertools
import json
import math
import os
import statistics
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from covey_adapters.errors import CoveyError

from ..config.ranges import missing_shards
from ..io.rows import Row, read_rows

# In a speed-up a shorter time counts as this, since it is mostly noise.
_SHORTEST = 0.1


def is_solved(row: Row) -> bool:
    """A model solves a formula that has an objective only if it is proved optimal."""
    return bool(row["status"] == "UNSAT" or (row["status"] == "SAT" and row.get("optimal", True)))


def cost_score(row: Row, line: list[Row]) -> float | None:
    """As in the MaxSAT Evaluation: (the best cost + 1) / (this one + 1), and 0 without a model.

    A negative best cost counts as 0, and the others by how far they are above it.
    """
    costs = [each["cost"] for each in line if each.get("cost") is not None]
    if not costs or row.get("cost") is None:
        return 0.0 if costs else None
    floor = min(0, *costs)
    return float((min(costs) - floor + 1) / (row["cost"] - floor + 1))


@dataclass
class RunRows:
    """The rows of one file that were made under the same settings."""

    name: str
    # The history has all of those rows, in the file's order.
    history: list[Row]
    # Each formula whose times are comparable has one row here, in the same order in every run.
    rows: list[Row] = field(default_factory=list)


@dataclass(frozen=True)
class Score:
    name: str
    sat: int
    unsat: int
    errors: int
    # The figures are PAR-2, PAR-10, the median, the speed-up, and the speed-up on UNSAT.
    figures: tuple[float | None, ...]
    cost_score: float | None = None


class Comparison:
    """Times are compared only where that is fair: on formulas that every run has, that none
    failed on and whose answer is not in dispute, and up to the shortest time limit."""

    def __init__(self, runs: list[RunRows]) -> None:
        self.runs = runs
        latest = _by_formula(runs)
        common = [key for key in latest[0] if all(key in rows for rows in latest)]
        if not common:
            raise CoveyError("the results have no formula in common")
        as_run = [[_with_earlier_runs(rows[key]) for rows in latest] for key in common]
        # The table has a line for each formula, and each line has a row from each run.
        self.table = list(map(_under_one_limit, as_run))
        self.disputed = [line[0]["file"] for line in as_run if _is_disputed(line)]
        self.remarks = [f"CONTRADICTION: the answers for {file} differ" for file in self.disputed]
        failures = [[r for r in rows.values() if r["status"] == "ERROR"] for rows in latest]
        self.remarks += [
            _failure_remark(run.name, rows)
            for run, rows in zip(runs, failures, strict=True)
            if rows
        ]
        if left_out := len(set().union(*latest)) - len(common):
            self.remarks.append(f"{left_out} formulas are left out, since not every run has them.")
        if any(len({row.get("time_limit") for row in line}) > 1 for line in as_run):
            self.remarks.append(
                "The runs had different time limits; the shortest that was hit counts for all."
            )
        self._fair = [
            not _is_disputed(line) and all(row["status"] != "ERROR" for row in line)
            for line in as_run
        ]
        timed = list(itertools.compress(self.table, self._fair))
        self._longest = max((row["seconds"] for line in timed for row in line), default=0.0)
        self._unsat = [_answers(line) == {"UNSAT"} for line in timed]
        for place, run in enumerate(runs):
            run.rows = [line[place] for line in timed]
        self.scores = [
            self._score(run.name, [line[place] for line in self.table], len(failures[place]))
            for place, run in enumerate(runs)
        ]
        if len(runs) > 1:
            best = [min(ln, key=_rank) for ln in self.table]
            self.scores.append(self._score("virtual best", best, 0))
        counted = f"{len(common)} formulas"
        if len(timed) < len(common):
            counted += f", of which {len(timed)} have comparable times"
        self.caption = (
            f"{counted}. Times are seconds; PAR-k is the mean with an unsolved formula at k times "
            f"the limit. Speed-up is the geometric mean over {runs[0].name}, with an unsolved "
            f"formula at twice the limit, and no time under {_SHORTEST} s."
        )
        if self.has_costs:
            self.caption += (
                " With an objective, only an optimum counts as solved, and the score is the mean "
                "of (best cost + 1) / (cost + 1)."
            )

    @property
    def has_costs(self) -> bool:
        return self.scores[0].cost_score is not None

    def cost(self, row: Row, penalty: int) -> float:
        """The row's seconds if its formula was solved, or else `penalty` times its time limit.

        If the row has no time limit, the longest time in the comparison stands in for one.
        """
        limit = row.get("time_limit") or self._longest
        return float(row["seconds"] if is_solved(row) else penalty * limit)

    def _score(self, name: str, rows: list[Row], errors: int) -> Score:
        counts = Counter(row["status"] for row in rows if is_solved(row))
        scores = [score for score in map(cost_score, rows, self.table) if score is not None]
        figures = self._figures(list(itertools.compress(rows, self._fair)))
        return Score(
            name,
            counts["SAT"],
            counts["UNSAT"],
            errors,
            figures,
            statistics.fmean(scores) if scores else None,
        )

    def _figures(self, rows: list[Row]) -> tuple[float | None, ...]:
        if not rows:
            return (None,) * 5
        ratios = [
            max(_SHORTEST, self.cost(base, 2)) / max(_SHORTEST, self.cost(row, 2))
            for base, row in zip(self.runs[0].rows, rows, strict=True)
        ]
        on_unsat = list(itertools.compress(ratios, self._unsat))
        return (
            statistics.fmean(self.cost(row, 2) for row in rows),
            statistics.fmean(self.cost(row, 10) for row in rows),
            statistics.median(self.cost(row, 2) for row in rows),
            statistics.geometric_mean(ratios),
            statistics.geometric_mean(on_unsat) if on_unsat else None,
        )


def _rank(row: Row) -> tuple[bool, float, float]:
    cost = row.get("cost")
    return not is_solved(row), math.inf if cost is None else cost, row["seconds"]


def _answers(line: list[Row]) -> set[str]:
    return {row["status"] for row in line if is_solved(row)}


def _is_disputed(line: list[Row]) -> bool:
    """Two runs differ on SAT, or one has a model below another's lower bound."""
    said = {row["status"] for row in line} & {"SAT", "UNSAT"}
    costs = [row["cost"] for row in line if row.get("cost") is not None]
    return len(said) > 1 or any(
        row.get("lower_bound", cost) > cost for cost in costs for row in line
    )


def _with_earlier_runs(row: Row) -> Row:
    """A formula that was continued from a checkpoint has had more time than its last run's."""
    if not (earlier := row.get("resumed_after")):
        return row
    limit = row.get("time_limit")
    return row | {"seconds": row["seconds"] + earlier, "time_limit": limit and limit + earlier}


def _under_one_limit(line: list[Row]) -> list[Row]:
    """One formula's rows as they would be under the shortest limit that stopped any of the runs."""
    limits = (row["time_limit"] for row in line if row.get("time_limit") and not is_solved(row))
    limit = min(limits, default=None)

    def cut(row: Row) -> Row:
        if limit is None or row.get("time_limit") == limit:
            return row
        if is_solved(row) and row["seconds"] > limit:
            return row | {"time_limit": limit, "status": "UNKNOWN"}
        return row | {"time_limit": limit}

    return list(map(cut, line))


def _failure_remark(name: str, rows: list[Row]) -> str:
    cause = str(rows[0].get("reason") or "no cause is given").splitlines()[0]
    return (
        f"ERROR: {name} failed on {len(rows)} formulas, which are left out of all times. "
        f"The first is {rows[0]['file']}: {cause}"
    )


def _by_formula(runs: list[RunRows]) -> list[dict[Hashable, Row]]:
    """For each run, the latest row of each formula.

    If every row has a hash, a formula is identified by that and by its file name without the
    folder, so that results from other folders or machines line up.
    """
    hashed = all("sha256" in row for run in runs for row in run.history)

    def key(row: Row) -> Hashable:
        return (os.path.basename(row["file"]), row["sha256"]) if hashed else row["file"]

    newest = ({row.get("path", row["file"]): row for row in run.history} for run in runs)
    return [{key(row): row for row in rows.values()} for rows in newest]


def compare(files: Sequence[str]) -> Comparison:
    stems = Counter(Path(file).stem for file in files)
    runs, sharded = [], dict[str, RunRows]()
    for file in files:
        groups: dict[str, list[Row]] = {}
        for row in read_rows(file):
            groups.setdefault(json.dumps(row.get("settings"), sort_keys=True), []).append(row)
        if not groups:
            raise CoveyError(f"{file} holds no results")
        name = Path(file).stem if stems[Path(file).stem] == 1 else file
        labels = [(rows[0].get("settings") or {}).get("label") or name for rows in groups.values()]
        for number, (label, (key, rows)) in enumerate(zip(labels, groups.items(), strict=True), 1):
            run = RunRows(f"{label} #{number}" if labels.count(label) > 1 else label, rows)
            # Shards with the same settings are one run.
            if all("shard" in row for row in rows) and sharded.setdefault(key, run) is not run:
                sharded[key].history += rows
            else:
                runs.append(run)
    comparison = Comparison(runs)
    for run in sharded.values():
        if absent := missing_shards(row["shard"] for row in run.history):
            comparison.remarks.append(f"{run.name} lacks the shards {absent}.")
    return comparison
