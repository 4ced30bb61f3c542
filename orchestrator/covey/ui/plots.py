"""The report's plots, as SVG text."""

from __future__ import annotations

import contextlib
import io
import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ..batch.compare import Comparison, RunRows, cost_score, is_solved
from .plain import printable

# Labels stay text in the SVG, not outlines, and dollar signs in a name are not read as TeX.
_STYLE = {"svg.fonttype": "none", "text.parse_math": False, "svg.hashsalt": "covey", "font.size": 9}
# An axis that spans less than this factor needs more ticks.
_FEW_DECADES = 100
_MARKS = {"SAT": ("o", "C0"), "UNSAT": ("^", "C3"), "neither": ("s", "k")}
# A time of fewer seconds is drawn as this one, since a logarithmic axis has no 0.
_SHORTEST = 0.001


@contextlib.contextmanager
def _plot(svg: io.StringIO, width: float, height: float) -> Iterator[Axes]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # A glyph that matplotlib's font lacks does no harm, since the browser draws the text.
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure((width, height), layout="constrained")
        axes = figure.add_subplot()
        axes.grid(alpha=0.25)
        yield axes
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                low, high = axis.get_view_interval()
                if high < _FEW_DECADES * low:
                    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axis.set_minor_formatter(NullFormatter())
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(svg, format="svg", metadata=blank)


def _inline(svg: io.StringIO) -> str:
    return "<svg" + svg.getvalue().partition("<svg")[2]


def cactus(comparison: Comparison) -> str:
    svg = io.StringIO()
    with _plot(svg, 7.5, 4) as axes:
        lines = []
        for run, marker in zip(comparison.runs, itertools.cycle("os^Dv")):
            times = sorted(max(_SHORTEST, row["seconds"]) for row in run.rows if is_solved(row))
            lines += axes.plot(range(1, len(times) + 1), times, marker=marker, markersize=3)
        axes.set(xlabel="formulas solved", ylabel="seconds")
        if any(is_solved(row) for run in comparison.runs for row in run.rows):
            axes.set_yscale("log")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(lines, [printable(run.name) for run in comparison.runs])
    return _inline(svg)


def costs(comparison: Comparison) -> str:
    """Each run's scores, from its best to its worst."""
    svg = io.StringIO()
    with _plot(svg, 7.5, 4) as axes:
        lines = []
        for place, marker in zip(range(len(comparison.runs)), itertools.cycle("os^Dv")):
            scores = (cost_score(line[place], line) for line in comparison.table)
            known = sorted((score for score in scores if score is not None), reverse=True)
            lines += axes.plot(range(1, len(known) + 1), known, marker=marker, markersize=3)
        axes.set(xlabel="formulas", ylabel="(best cost + 1) / (cost + 1)")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(lines, [printable(run.name) for run in comparison.runs])
    return _inline(svg)


def scatter(comparison: Comparison, run: RunRows) -> str:
    """Plot each formula's time in `run` against its time in the first run.

    Below the diagonal, `run` is faster. A time-out is a hollow mark on the border.
    """
    baseline, svg = comparison.runs[0], io.StringIO()
    pairs = list(zip(baseline.rows, run.rows, strict=True))
    times = [max(_SHORTEST, comparison.cost(row, 1)) for rows in pairs for row in rows]
    span = min(times) / 1.5, max(times) * 1.5
    points = defaultdict(list)
    for rows in pairs:
        answer = next((row["status"] for row in rows if is_solved(row)), "neither")
        point = [max(_SHORTEST, row["seconds"]) if is_solved(row) else span[1] for row in rows]
        points[answer, all(map(is_solved, rows))].append(point)
    with _plot(svg, 4.6, 3.5) as axes:
        axes.plot(span, span, color="grey", linewidth=0.8)
        for (answer, solved), group in sorted(points.items()):
            marker, colour = _MARKS[answer]
            xs, ys = zip(*group, strict=True)
            label = answer if solved else f"{answer}, time-out"
            face = colour if solved else "white"
            style: dict[str, Any] = {"facecolor": face, "edgecolor": colour, "label": label}
            axes.scatter(xs, ys, s=22, marker=marker, clip_on=False, zorder=3, **style)
        axes.set(xscale="log", yscale="log", xlim=span, ylim=span)
        axes.set(xlabel=f"{printable(baseline.name)} (s)", ylabel=f"{printable(run.name)} (s)")
        axes.legend(loc="center left", bbox_to_anchor=(1.03, 0.5))
    return _inline(svg)


def shares(run: RunRows) -> Iterator[str]:
    """A plot for each family: the fraction of the CPUs due to each arm, formula by formula."""
    families = defaultdict(list)
    for row in run.history:
        if row.get("shares"):
            families[row.get("family") or ""].append(row["shares"])
    for family, steps in families.items():
        arms, svg = list(dict.fromkeys(arm for step in steps for arm in step)), io.StringIO()
        with _plot(svg, 5.2, 2.8) as axes:
            bands = axes.stackplot(
                range(len(steps) + 1),
                [[step.get(arm, 0) for step in (*steps, steps[-1])] for arm in arms],
                step="post",
            )
            axes.set(title=printable(f"{run.name}: {family}"), xlabel="formulas", ylabel="share")
            axes.set(xlim=(0, len(steps)), ylim=(0, 1))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.legend(bands, map(printable, arms), loc="center left", bbox_to_anchor=(1, 0.5))
        yield _inline(svg)
