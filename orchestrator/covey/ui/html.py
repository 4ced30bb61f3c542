"""A comparison as one self-contained HTML page."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from html import escape

from covey_adapters.errors import CoveyError

from ..batch.compare import Comparison, RunRows, is_solved
from ..io.rows import Row
from .tables import comparison_rows

_SYSTEM = "run", "limit", "cores", "Covey's version", "settings that differ from the defaults"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; max-width: 66rem; margin: 2rem auto;
       padding: 0 1rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #ddd }
th:first-child, td:first-child { text-align: left; overflow-wrap: anywhere }
svg { max-width: 100%; height: auto }
.remark { color: #a40000 }
"""


def page(comparison: Comparison) -> str:
    try:
        from . import plots
    except ImportError:
        raise CoveyError("--html needs matplotlib: install Covey's `plot` extra") from None
    runs, (headings, *scores) = comparison.runs, comparison_rows(comparison)
    formulas = [
        [
            rows[0]["file"],
            _answer(rows),
            *map(_cell, rows),
        ]
        for rows in comparison.table
    ]
    sections = {
        "Systems": [_table(_SYSTEM, map(_system, runs))],
        "Formulas solved within a time": [plots.cactus(comparison)],
        "Formula by formula, against the baseline": [
            plots.scatter(comparison, run) for run in runs[1:] if run.rows
        ],
        "Costs": [plots.costs(comparison)] if comparison.has_costs else [],
        "Share of the CPUs over time": [svg for run in runs for svg in plots.shares(run)],
        "Seconds": [_table(["formula", "answer", *(run.name for run in runs)], formulas)],
    }
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>Covey report</title><style>{_STYLE}</style><h1>Covey report</h1>",
            _table(headings, scores),
            f"<p>{escape(comparison.caption)}</p>",
            *(f'<p class="remark">{escape(remark)}</p>' for remark in comparison.remarks),
            *(f"<h2>{title}</h2>{''.join(parts)}" for title, parts in sections.items() if parts),
            "</html>\n",
        ]
    )


def _cell(row: Row) -> str:
    cost = "" if row.get("cost") is None else f"cost {row['cost']}"
    if is_solved(row):
        return f"{row['seconds']:.2f}" + (cost and f" ({cost})")
    return cost or str(row["status"])


def _answer(rows: Sequence[Row]) -> str:
    return " or ".join(sorted({row["status"] for row in rows if is_solved(row)})) or "unknown"


def _system(run: RunRows) -> list[str]:
    def values(found: Iterable[object]) -> str:
        return ", ".join(dict.fromkeys(str(value) for value in found if value)) or "-"

    rows = run.history
    settings = dict(rows[0].get("settings") or {})
    for shown_elsewhere in ("label", "time_limit"):
        settings.pop(shown_elsewhere, None)
    return [
        run.name,
        values(row.get("time_limit") and f"{row['time_limit']:g} s" for row in rows),
        values([max(map(_cores, rows))]),
        values(row.get("covey") for row in rows),
        values(f"{name} = {json.dumps(value)}" for name, value in settings.items()),
    ]


def _cores(row: Row) -> int:
    workers = row.get("workers", ())
    return len({(each.get("node"), cpu) for each in workers for cpu in each.get("cpus", ())})


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    return "<table>" + line("th", headings) + "".join(line("td", row) for row in rows) + "</table>"
