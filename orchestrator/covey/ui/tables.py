"""Tables as text and as CSV: engines, what was learnt, and comparisons."""

from __future__ import annotations

import csv
import io
import itertools
import re
import textwrap
from collections.abc import Iterable, Sequence

from ..batch.compare import Comparison
from ..catalog.survey import Found
from ..evidence.checkpoint import Saved
from ..evidence.evidence import ANYONE
from ..scheduling.learning.bandit import probabilities
from ..scheduling.learning.store import Entry
from .figures import counted, duration, short

_CAPABILITIES = {
    "assumptions": "assume",
    "live_import": "import",
    "export": "export",
    "phases": "phases",
    "activities": "scores",
    "threads": "threads",
    "proofs": "proofs",
}
_LONGEST_NAME, _LONGEST_VERSION = 16, 9
_ROW_TEXTS = ("file", "family", "status", "reason")
_ROW_FIGURES = ("seconds", "time_limit", "variables", "clauses", "conflicts", "cost", "lower_bound")
_NOT_TEXT = re.compile(r"\s*[-=+@]|[\t\r]|\s*\.?\d[-\d.,/:eE+% ]*$")
_FIGURES = ("PAR-2", "PAR-10", "median", "speed-up", "on UNSAT")
_HEADINGS = ("run", "solved", "SAT", "UNSAT", *_FIGURES, "errors")


def aligned(rows: Sequence[Sequence[str]], left: int) -> list[str]:
    """The first `left` columns are text, the rest figures."""
    from rich.console import Console  # A run that prints no table does not pay for this import.
    from rich.table import Column, Table
    from rich.text import Text

    columns = (Column(justify="left" if i < left else "right") for i in range(len(rows[0])))
    table = Table(*columns, box=None, show_header=False, pad_edge=False)
    for row in rows:
        table.add_row(*map(Text, row))
    lines = Console(width=1 << 20).render_lines(table, pad=False)
    return ["".join(segment.text for segment in line).rstrip() for line in lines]


def engine_lines(found: list[Found], missing: list[str], bridge_problem: str) -> list[str]:
    rows, paths = [["engine", "version", "from", "capabilities"]], list[str]()
    for name, version, origin, traits in found:
        able = [word for trait, word in _CAPABILITIES.items() if getattr(traits, trait)]
        if len(name) > _LONGEST_NAME:  # It goes on a line of its own.
            paths.append(name)
        cells = "" if name in paths else name, version[:_LONGEST_VERSION], origin
        rows.append([*cells, " ".join(able) or "-"])
    table = []
    for line in aligned(rows, 4):
        table += [paths.pop(0), line] if line.startswith(" ") else [line]
    bridge = f"not active: {bridge_problem}" if bridge_problem else "active"
    absent = textwrap.wrap(f"Known but not installed: {', '.join(missing)}", 80) if missing else []
    licence = "PySAT's lingeling is not free for commercial use."
    return [*table, "", *textwrap.wrap(f"Kissat bridge: {bridge}", 80), licence, *absent]


def checkpoint_lines(saved: Saved, age: float) -> list[str]:
    knowledge = saved.knowledge
    units = int((knowledge.lemmas.sizes == 1).sum())
    refuted, still_open = (
        sum(step is kind for step in knowledge.paths.outline) for kind in (True, False)
    )
    rows = {
        "saved": f"{duration(age)} ago",
        "time so far": duration(saved.seconds),
        "paths": f"{refuted:,} refuted, {still_open:,} open",
        "lemmas": f"{len(knowledge.lemmas):,}, with {counted(units, 'unit')}",
        "proof": f"{short(saved.proof.length)}B; resume with --proof or --verify"
        if saved.proof
        else "none",
        "rests on": ", ".join(sorted(knowledge.sources)).replace(ANYONE, "any engine") or "nothing",
    }
    if bounds := saved.bounds:
        gap = f"its cost is at most {bounds.upper - bounds.lower:,} above the least"
        rows["best model"] = gap if bounds.incumbent else "none yet"
    if listing := saved.listing:
        rows["paths"] = f"{len(listing.paths):,} open"
        rows["models"] = f"{listing.count:,}" + ("" if listing.journal else "; resume with -n")
    return aligned(list(rows.items()), 2)


def learnt_lines(entries: list[Entry]) -> list[str]:
    rows = [["family", "method", "arm", "share", "wins"]]
    for (family, method), group in itertools.groupby(entries, lambda e: (e.family, e.method)):
        arms = list(group)
        shares = probabilities(method, [entry.log_weight for entry in arms])
        for entry, share in zip(arms, shares, strict=True):
            rows.append([family, method, entry.arm, f"{share:.3f}", str(entry.wins)])
    return aligned(rows, 3) if entries else []


def comparison_rows(comparison: Comparison) -> list[list[str]]:
    """The first row has the headings."""
    costed = ["score"] if comparison.has_costs else []
    return [[*_HEADINGS, *costed]] + [
        [
            score.name,
            *map(str, (score.sat + score.unsat, score.sat, score.unsat)),
            *("" if figure is None else f"{figure:.2f}" for figure in score.figures),
            str(score.errors),
            *(f"{score.cost_score:.3f}" for _ in costed),
        ]
        for score in comparison.scores
    ]


def comparison_lines(comparison: Comparison) -> list[str]:
    table = aligned(comparison_rows(comparison), 1)
    return [*table, "", *textwrap.wrap(comparison.caption, 80), *comparison.remarks]


def comparison_csv(comparison: Comparison) -> str:
    return _csv([_text(name), *rest] for name, *rest in comparison_rows(comparison))


def rows_csv(comparison: Comparison) -> str:
    """The latest row of every formula in every run, as it was recorded."""
    lines: list[Sequence[object]] = [("run", *_ROW_TEXTS, *_ROW_FIGURES)]
    for run in comparison.runs:
        for row in {row.get("path", row["file"]): row for row in run.history}.values():
            texts = run.name, *(str(row.get(name) or "") for name in _ROW_TEXTS)
            lines.append([*map(_text, texts), *map(row.get, _ROW_FIGURES)])
    return _csv(lines)


def _text(cell: str) -> str:
    """A spreadsheet would run some texts as formulas, and turn others into numbers or dates."""
    return "'" * bool(_NOT_TEXT.match(cell)) + cell


def _csv(lines: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(lines)
    return text.getvalue()
