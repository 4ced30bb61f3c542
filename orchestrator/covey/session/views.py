"""A search as others see it: snapshots for the terminal, and fields of the report."""

from __future__ import annotations

import dataclasses
import itertools

from covey_adapters.formula.clauses import Cube
from covey_adapters.formula.formula import Formula
from covey_adapters.protocol.messages import Slice

from ..config.methods import METHODS
from ..events import PathView, Progress, Resources, Snapshot, WorkerView
from ..evidence.space.forecast import Forecast
from ..report import (
    Report,
    TechniqueReport,
    WinnerReport,
    WorkerReport,
    search_fields,
    worker_report,
)
from ..scheduling.plan import Plan, strategy_for
from ..scheduling.strategy import Strategy
from .supervisor import Supervisor
from .trends import Trends
from .worker_state import Activity, WorkerState, WorkerStatus

_PATHS_SHOWN = 40


class SearchView:
    def __init__(self, supervisor: Supervisor, plan: Plan, formula: Formula) -> None:
        coordinator = supervisor.coordinator
        self._supervisor, self._plan, self._formula = supervisor, plan, formula
        self._ledger, self._pool = coordinator.ledger, coordinator.formulas.pool
        self._workers, self._counts = coordinator.workers, coordinator.counts
        self._found = coordinator.findings
        self._forecast, self._trends = Forecast(), Trends()

    def note_pace(self, seconds: float) -> None:
        self._forecast.note(seconds, self._ledger.still_open)
        self._trends.note(self._progress(seconds))

    def effort(self) -> tuple[int, int]:
        """The conflicts and the decisions of all workers."""
        conflicts = sum(worker.statistics.conflicts for worker in self._workers)
        return conflicts, sum(worker.statistics.decisions for worker in self._workers)

    def snapshot(self, seconds: float, resources: Resources) -> Snapshot:
        return Snapshot(
            strategy=strategy_for(self._plan.settings, self._formula),
            workers=[self._worker_view(worker) for worker in self._workers],
            paths=self._path_views(),
            progress=self._progress(seconds),
            trends=self._trends.by_figure(),
            resources=dataclasses.replace(resources, memory_limit=self._plan.memory_limit),
            techniques={name: each["seconds"] for name, each in self._techniques().items()},
            findings=self._findings(),
            refuted=self._ledger.refuted,
            splits=self._counts.splits,
            migrations=self._counts.migrations,
        )

    def report_fields(self, seconds: float) -> Report:
        progress = self._progress(seconds)
        left = progress.seconds_left
        fields = search_fields(list(map(_worker_report, self._workers)), self.effort()[1])
        if progress.cubes:
            fields |= {"cubes": progress.cubes, "cubes_done": progress.cubes_done}
        return fields | {
            "winner": self._winner(),
            "variables_left": progress.variables_left,
            "units": progress.units,
            "fewest_false": progress.fewest_false,
            "refuted_share": progress.refuted_share,
            "seconds_left": [round(end, 2) for end in left] if left else None,
            "worker_bytes": self._supervisor.peak_bytes,
            "structure": self._findings(),
            "declined": _by_setting(self._supervisor.coordinator.declined),
            "techniques": self._techniques(),
            "splits": self._counts.splits,
            "resplits": self._counts.resplits,
            "migrations": self._counts.migrations,
            "refuted": self._ledger.refuted,
        }

    def _strategies(self) -> list[Strategy]:
        return list(dict.fromkeys(worker.strategy for worker in self._workers))

    def _techniques(self) -> dict[str, TechniqueReport]:
        return {k: entry for each in self._strategies() for k, entry in each.techniques().items()}

    def _spell(self, path: Cube) -> str:
        """A path in the input's numbering. A selector stands for the negation of a cube."""
        names, selectors, words = self._formula.names, self._ledger.selectors(path), []
        for lit in path:
            if lit in selectors:
                words.append(f"not({self._spell(selectors[lit])})")
            else:
                words.append(str(names[lit] if lit > 0 else -names[-lit]))
        return " ".join(words)

    def _doing(self, worker: WorkerState) -> str:
        state = _state(worker)
        if not (worker.request and worker.slot) or _is_preparing(worker):
            return state
        path = self._spell(worker.request.path)
        return (path or state) if worker.slot.is_main else f"{state} {path}".strip()

    def _worker_view(self, worker: WorkerState) -> WorkerView:
        setup = worker.config.setup
        return WorkerView(
            worker.number,
            setup.engine,
            ",".join(str(cpu.number) for cpu in worker.cpus),
            self._doing(worker),
            worker.conflict_rate,
            worker.exported,
            worker.imported,
            worker.memory if worker.request else 0,
            _state(worker),
            _is_preparing(worker),
        )

    def _path_views(self) -> list[PathView]:
        shown = itertools.chain.from_iterable(each.shown() for each in self._strategies())
        views = []
        above: dict[int, Cube] = {}  # the last path shown at each depth
        for depth, node, label in itertools.islice(shown, _PATHS_SHOWN):
            above[depth] = node.path
            own = node.path[len(above[depth - 1]) :] if depth else node.path
            label = label or self._spell(own) or "whole formula"
            there = tuple(
                worker.number
                for worker in self._workers
                if isinstance(worker.request, Slice) and worker.request.path == node.path
            )
            views.append(PathView(depth, label, node.refuted, node.refuted_fraction, there))
        return views

    def _findings(self) -> dict[str, str]:
        return {**self._plan.skipped, **_by_setting(self._found)}

    def _progress(self, seconds: float) -> Progress:
        left = (worker.variables_left for worker in self._workers)
        return Progress(
            seconds=seconds,
            cubes=len(self._ledger.cubes),
            cubes_done=len(self._ledger.cubes) - self._ledger.open_cubes,
            variables_left=min((count for count in left if count is not None), default=None),
            units=self._pool.units,
            conflicts=self.effort()[0],
            fewest_false=self._supervisor.coordinator.fewest_false,
            refuted_share=self._ledger.refuted_fraction,
            seconds_left=None if self._supervisor.answer else self._forecast.left(seconds),
        )

    def _winner(self) -> WinnerReport | None:
        if not (answer := self._supervisor.answer):
            return None
        worker = answer.worker
        return {
            "worker": worker.number,
            "engine": answer.setup.engine,
            "preset": answer.setup.preset,
            "arm": worker.config.arm or None,
        }


def _by_setting(texts: dict[str, str]) -> dict[str, str]:
    """By the name of the setting that turns each method off, and not of its engine."""
    names = {method.engine: method.name for method in METHODS}
    return {names.get(engine, engine): text for engine, text in texts.items()}


def _state(worker: WorkerState) -> str:
    if worker.request is None:
        return worker.status.value
    if worker.slot is None:
        return "splitting"
    if _is_preparing(worker):
        return worker.activity.value
    if worker.slot.is_main:
        return "on a path" if worker.request.path else "whole formula"
    # A solver's name may end in the id of its formula.
    return worker.slot.name.removesuffix(worker.slot.formula.branch.base.id).strip()


def _is_preparing(worker: WorkerState) -> bool:
    if worker.status is WorkerStatus.WAITING:
        return True
    return bool(worker.slot and worker.slot.is_main and worker.activity is not Activity.SEARCHING)


def _worker_report(worker: WorkerState) -> WorkerReport:
    setup = worker.config.setup
    return worker_report(setup.engine, setup.preset, worker.cpus, worker.statistics) | {
        "exported": worker.exported,
        "imported": worker.imported,
        "restarts": worker.restarts,
    }
