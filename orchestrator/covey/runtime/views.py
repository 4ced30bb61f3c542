"""The state of a run as others see it: snapshots for the terminal, and fields of the report."""

from __future__ import annotations

import dataclasses
import itertools
from typing import Any

from covey_adapters.protocol.clauses import Cube, Ints
from covey_adapters.protocol.messages import CubeRequest, Slice

from ..events import PathView, Progress, Snapshot, WorkerView
from ..strategies.strategy import MAIN
from .attempt import Attempt
from .worker_state import WorkerState

_PATHS_SHOWN = 40


def snapshot(attempt: Attempt, names: Ints, strategy: str, seconds: float) -> Snapshot:
    ledger, counts, workers = (
        attempt.context.ledger,
        attempt.context.counts,
        attempt.coordinator.workers,
    )

    def spell(path: Cube) -> str:
        words = []
        for lit in path:
            if lit > ledger.variables:
                words.append(f"not({spell(ledger.selectors((lit,))[lit])})")
            else:
                words.append(str(names[lit] if lit > 0 else -names[-lit]))
        return " ".join(words)

    def doing(worker: WorkerState) -> str:
        request = worker.request
        if request is None:
            return worker.state
        if isinstance(request, CubeRequest):
            return "splitting"
        if request.solver in worker.strengthened:
            return "strengthened formula"
        if request.solver != MAIN:
            return f"{request.solver} {spell(request.path)}"
        return spell(request.path) or "whole formula"

    views = [
        WorkerView(
            m.number,
            m.config.setup.engine,
            ",".join(str(cpu.number) for cpu in m.cpus),
            doing(m),
            m.rate,
            m.exported,
            m.imported,
            m.memory if m.request else 0,
        )
        for m in workers
    ]
    paths = []
    above: dict[int, Cube] = {}
    teams = dict.fromkeys(worker.config.strategy for worker in workers)
    shown = itertools.chain.from_iterable(team.shown() for team in teams)
    for depth, node, label in itertools.islice(shown, _PATHS_SHOWN):
        above[depth] = node.path
        own = node.path[len(above[depth - 1]) :] if depth else node.path
        there = (m for m in workers if isinstance(m.request, Slice) and m.request.path == node.path)
        label = label or spell(own) or "whole formula"
        paths.append(
            PathView(
                depth, label, node.refuted, node.refuted_fraction, tuple(m.number for m in there)
            )
        )
    return Snapshot(
        seconds=seconds,
        strategy=strategy,
        workers=views,
        paths=paths,
        progress=_progress(attempt, seconds),
        findings=_findings(attempt),
        refuted=ledger.refuted,
        splits=counts.splits,
        migrations=counts.migrations,
    )


def _findings(attempt: Attempt) -> dict[str, str]:
    """By the name of the setting that turns each method off."""
    named = {"gauss": "parity", "circuit": "circuits"}
    return {named.get(engine, engine): text for engine, text in attempt.context.findings.items()}


def _progress(attempt: Attempt, seconds: float) -> Progress:
    workers = attempt.coordinator.workers
    left = (worker.variables_left for worker in workers if worker.variables_left is not None)
    return Progress(
        variables_left=min(left, default=None),
        units=attempt.coordinator.pool.units,
        conflicts=sum(worker.conflicts for worker in workers),
        refuted_share=attempt.context.ledger.refuted_fraction,
        seconds_left=None if attempt.supervisor.answer else attempt.forecast.left(seconds),
    )


def report_fields(attempt: Attempt, seconds: float) -> dict[str, Any]:
    coordinator, counts, answer = (
        attempt.coordinator,
        attempt.context.counts,
        attempt.supervisor.answer,
    )
    winner = answer and {
        "worker": answer.worker.number,
        "engine": answer.setup.engine,
        "preset": answer.setup.preset,
        "arm": answer.worker.config.arm or None,
    }
    progress = _progress(attempt, seconds)
    return {
        "winner": winner,
        **dataclasses.asdict(progress),
        "seconds_left": progress.seconds_left and [round(end, 2) for end in progress.seconds_left],
        "decisions": sum(worker.decisions for worker in coordinator.workers),
        "worker_bytes": attempt.supervisor.peak_bytes,
        "structure": _findings(attempt),
        "splits": counts.splits,
        "resplits": counts.resplits,
        "migrations": counts.migrations,
        "refuted": coordinator.ledger.refuted,
        "workers": [
            {
                "engine": worker.config.setup.engine,
                "preset": worker.config.setup.preset,
                "node": worker.cpus[0].node or None,
                "cpu": worker.cpus[0].number,
                "cpus": [cpu.number for cpu in worker.cpus],
                "exported": worker.exported,
                "imported": worker.imported,
                "conflicts": worker.conflicts,
                "busy_seconds": round(worker.busy, 4),
                "restarts": worker.restarts,
            }
            for worker in coordinator.workers
        ],
    }
