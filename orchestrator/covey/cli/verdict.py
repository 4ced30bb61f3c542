"""What `covey solve` writes once the run is over, as Kissat or MiniSat would."""

from __future__ import annotations

import resource
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from covey_adapters import __version__
from covey_adapters.dimacs.numbers import render
from covey_adapters.dimacs.writer import model_lines
from covey_adapters.formula.status import EXIT_CODES

from ..report import Reason
from ..result import Result, Status, model_blocks, status_words
from ..system.process import INHERITED
from ..ui.figures import counted
from ..ui.plain import printable
from .dialects import CompatOptions

_OPTIMUM_FOUND = 30
_STATISTICS = ("conflicts", "decisions", "units", "splits", "migrations", "refuted")
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Manner(NamedTuple):
    """How much is said. A person at a terminal gets one line after the answer, and a script gets
    the closing lines of the solvers that Covey stands in for."""

    compat: CompatOptions
    quiet: bool
    verbose: bool
    is_for_a_person: bool

    @property
    def is_for_a_script(self) -> bool:
        return not (self.quiet or self.is_for_a_person)


def spoken(result: Result, manner: Manner, model: bool) -> Iterator[bytes]:
    """What goes to standard output."""
    report, word, compat = result.report, status_words(result.report), manner.compat
    is_minisat = compat.dialect == "minisat"
    if manner.is_for_a_script or (not manner.quiet and (manner.verbose or compat.statistics)):
        yield _comments([*_summary(report), *_details(report, manner)])
    elif not manner.quiet:
        yield _comments(_scope(report))
    if manner.is_for_a_script:
        # CaDiCaL's lines come before the answer, so that Kissat's stay last.
        yield _minisat_resources(report) if is_minisat else _comments(_cadical_resources(result))
    yield (
        f"{word}\n".replace("UNKNOWN", "INDETERMINATE") if is_minisat else f"s {word}\n"
    ).encode()
    if has_model := model and result.status is Status.SAT:
        is_partial = bool(compat.partial) and "format" not in report
        yield from model_lines(model_blocks(result, is_partial), report.get("format", "dimacs"))
    yield from _last_lines(result)
    if not (manner.quiet or is_minisat):
        closing = [_closing(result)] if has_model or manner.is_for_a_person else []
        yield _comments(closing + (_resources(report) if manner.is_for_a_script else []))


def after_models(result: Result, manner: Manner, has_begun: bool) -> Iterator[bytes]:
    """Standard output at the end of an enumeration. If models were printed, so was the `s` line."""
    report, count = result.report, result.report.get("models", 0)
    if not has_begun:
        yield f"s {status_words(report)}\n".encode()
    yield from _last_lines(result)
    # Without the models, their count is the answer.
    if not manner.quiet or (count and not has_begun):
        rest = "there are no more" if report.get("all") else "there may be more"
        rest += " in these cubes" * bool(report.get("all") and not report.get("cubes_cover", True))
        yield _comments([f"{counted(count, 'model')}; {rest}"])
    if manner.is_for_a_script:
        yield _comments(_resources(report))


def _last_lines(result: Result) -> Iterator[bytes]:
    if is_incomplete(result):
        yield b"s INCOMPLETE\n"
    if result.core is not None:
        yield " ".join(map(str, ["u", *result.core, "0\n"])).encode()


def minisat_file(result: Result) -> Iterator[bytes]:
    yield b"INDET\n" if result.status is Status.UNKNOWN else f"{result.status.value}\n".encode()
    if result.status is Status.SAT:
        yield from (render(block, np.zeros(len(block), bool)) for block in model_blocks(result))
        yield b"0\n"


def _comments(lines: list[str]) -> bytes:
    return "".join(f"c {printable(line.replace(chr(10), ' '))}\n" for line in lines).encode()


def _summary(report: dict[str, Any]) -> list[str]:
    workers, winner = report["workers"], report["winner"]
    lines = [
        f"Covey {__version__}: {report['strategy']}, {counted(len(workers), 'worker')}, "
        f"{report['seconds']:.2f} s",
        f"{counted(report['splits'], 'split')}, {counted(report['migrations'], 'migration')}, "
        f"{counted(report['refuted'], 'path')} refuted, "
        f"{counted(sum(worker['exported'] for worker in workers), 'lemma')} shared",
        *(f"{name}: {text}" for name, text in report.get("structure", {}).items()),
        *_scope(report),
    ]
    if report.get("verified"):
        lines.append("the proof is checked, and holds")
    if winner and report["status"] != "UNKNOWN":
        return [
            *lines,
            "winner: worker {worker}, engine {engine}, preset {preset}".format(**winner),
        ]
    return [*lines, f"no answer: {report['reason']}"]


def _scope(report: dict[str, Any]) -> list[str]:
    """What the answer is about, where the `s` line alone could mislead."""
    lines = []
    if line := report.get("empty_clause_line"):
        lines.append(f"line {line} holds an empty clause, which nothing satisfies")
    if "cubes" in report:
        lines.append(f"{report['cubes_done']:,} of {counted(report['cubes'], 'cube')}")
        lines += _about_cubes(report)
    if "calls" in report:
        lines.append(f"{report['calls_done']:,} of {counted(report['calls'], 'call')} answered")
    return lines


def _about_cubes(report: dict[str, Any]) -> list[str]:
    scope = "under the assumptions" if "core" in report else "at all"
    if report["status"] == "UNSAT" and report.get("outright"):
        return [f"the formula has no model {scope}, in the cubes or outside them"]
    if report["status"] == "UNSAT" and report["cubes_cover"]:
        return [f"the cubes cover the space, so the formula has no model {scope}"]
    if report["status"] == "UNSAT":
        return ["no cube of the file has a model; its clauses may have one outside them"]
    if report["reason"] != Reason.CUBES_REFUTED:
        return []
    if "shard" in report:
        return [f"the cubes of shard {report['shard']} are refuted; `covey report` merges shards"]
    gaps = "do not cover" if report["cubes_cover"] is False else "may not cover"
    return [f"the cubes are refuted, but {gaps} the space; --rest searches outside them"]


def is_incomplete(result: Result) -> bool:
    """Whether a list of models, or of the answers for all cubes, was cut short."""
    is_cut_short = result.status is Status.SAT and bool(result.report["reason"])
    return is_cut_short and result.cost is None


def exit_code(result: Result) -> int:
    if result.optimal:
        return _OPTIMUM_FOUND
    return EXIT_CODES[Status.UNKNOWN if is_incomplete(result) else result.status]


def _closing(result: Result) -> str:
    """The summary comes after the model, which may have scrolled all else away."""
    report, after = result.report, f"after {result.seconds:.2f} s"
    if result.cost is not None:
        rest = "it is optimal" if result.optimal else f"none costs under {result.lower_bound:,}"
        return f"the model costs {result.cost:,} {after}, and {rest}"
    if result.status is Status.UNKNOWN:
        return f"no answer {after}: {report['reason']}"
    engine = (report["winner"] or {}).get("engine", "Covey")
    if result.status is Status.SAT:
        return f"SAT {after}: {engine} has found the model, and it is checked"
    checked = ", and the proof is checked" if report.get("verified") else ""
    return f"UNSAT {after}: {engine} has finished the refutation{checked}"


def _details(report: dict[str, Any], manner: Manner) -> list[str]:
    lines = []
    if manner.verbose:
        line = (
            "worker {}: {engine}@{preset}, {conflicts} conflicts, {exported} out, {imported} in, "
            "{imports_kept} kept, {imports_used} used, "
            "{simplifying_seconds:.2f} of {busy_seconds:.2f} s simplifying"
        )
        lines += [line.format(number, **worker) for number, worker in enumerate(report["workers"])]
        line = (
            "{}: {seconds:.2f} s, {units:,} units, {variables_removed:,} variables removed, "
            "{space_closed:.1%} of the space closed"
        )
        lines += [line.format(name, **each) for name, each in report.get("techniques", {}).items()]
        lines += [f"{name} has declined: {why}" for name, why in report.get("declined", {}).items()]
    if manner.compat.statistics or manner.verbose:
        lines += [f"{name + ':':<30}{report.get(name, 0):>12}" for name in _STATISTICS]
    return lines


def _resources(report: dict[str, Any]) -> list[str]:
    size, seconds = _usage(report)
    return [
        f"maximum-resident-set-size: {size:16} bytes {size / 2**20:10.0f} MB",
        f"process-time: {seconds:49.2f} seconds",
    ]


def _cadical_resources(result: Result) -> list[str]:
    size, seconds = _usage(result.report)
    return [
        f"total process time since initialization: {seconds:12.2f}    seconds",
        f"total real time since initialization:    {result.seconds:12.2f}    seconds",
        f"maximum resident set size of process:    {size / 2**20:12.2f}    MB",
        f"exit {exit_code(result)}",
    ]


def _minisat_resources(report: dict[str, Any]) -> bytes:
    size, seconds = _usage(report)
    lines = {
        "conflicts": report.get("conflicts", 0),
        "decisions": report.get("decisions", 0),
        "Memory used": f"{size / 2**20:.2f} MB",
        "CPU time": f"{seconds:g} s",
    }
    return "".join(f"{name:<22}: {value}\n" for name, value in lines.items()).encode() + b"\n"


def _usage(report: dict[str, Any]) -> tuple[int, float]:
    """The bytes and CPU seconds of all Covey's processes here, which have ended by now."""
    own, others = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    # The kernel knows only the largest child, and the run has sampled their sum.
    size = own.ru_maxrss * _RSS_UNIT + max(
        others.ru_maxrss * _RSS_UNIT, report.get("worker_bytes", 0)
    )
    seconds = own.ru_utime + own.ru_stime + others.ru_utime + others.ru_stime
    return size, seconds - INHERITED.ru_utime - INHERITED.ru_stime
