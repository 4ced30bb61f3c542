"""A search as others see it: snapshots for the terminal, and fields of the report."""

from __future__ import annotations

import dataclasses
import itertools

from covey_adapters.formula.clauses import Cube
from covey_adapters.protocol.messages import Slice

from ..config.methods import METHODS
from ..events import PathView, Progress, Resources, Snapshot, WorkerView
from ..evidence.query import Query
from ..evidence.space.forecast import Forecast
from ..report import Report, TechniqueReport, WorkerReport, search_fields, worker_report
from ..scheduling.plan import strategy_for
from ..scheduling.roster import Schedule
from ..scheduling.worker_state import Activity, WorkerState, WorkerStatus
from .coordinator import Coordinator
from .session import Session
from .trends import Trends

_PATHS_SHOWN = 40


class SearchView:
    def __init__(self, session: Session, query: Query) -> None:
        """It shows `query`, and then each one that the session is asked after that."""
        self._session, self._first = session, query
        self._forecast, self._trends = Forecast(), Trends()
        self._forecast_for = query

    @property
    def _query(self) -> Query:
        return self._session.latest or self._first

    @property
    def _schedule(self) -> Schedule:
        return self._coordinator.roster.schedules.get(self._query) or Schedule()

    @property
    def has_begun(self) -> bool:
        supervisor = self._session.supervisor
        return bool(supervisor and self._session.latest)

    @property
    def _coordinator(self) -> Coordinator:
        assert self._session.supervisor
        return self._session.supervisor.coordinator

    def note_pace(self, seconds: float) -> None:
        if self.has_begun:
            if self._forecast_for is not (query := self._query):
                self._forecast_for, self._forecast = query, Forecast()
            left = 1 - query.listing.done_share if query.listing else query.ledger.still_open
            self._forecast.note(seconds, left)
            self._trends.note(self._progress(seconds))

    def snapshot(self, seconds: float, resources: Resources) -> Snapshot:
        counts = self._schedule.counts
        return Snapshot(
            strategy=strategy_for(self._coordinator.plan.settings, self._query.question),
            workers=[self._worker_view(worker) for worker in self._coordinator.workers],
            paths=self._path_views(),
            progress=self._progress(seconds),
            trends=self._trends.by_figure(),
            resources=dataclasses.replace(
                resources, memory_limit=self._coordinator.plan.memory_limit
            ),
            techniques={name: each["seconds"] for name, each in self._techniques().items()},
            findings=self._findings(),
            refuted=self._query.ledger.refuted,
            splits=counts.splits,
            migrations=counts.migrations,
        )

    def report_fields(self, seconds: float) -> Report:
        if not self.has_begun:
            return {}
        progress = self._progress(seconds)
        left, counts = progress.seconds_left, self._schedule.counts
        assert self._session.supervisor
        fields = search_fields(
            list(map(_worker_report, self._coordinator.workers)), self._query.spent.decisions
        )
        if progress.cubes:
            fields |= {"cubes": progress.cubes, "cubes_done": progress.cubes_done}
        return fields | {
            "variables_left": progress.variables_left,
            "units": progress.units,
            "fewest_false": progress.fewest_false,
            "refuted_share": progress.refuted_share,
            "seconds_left": [round(end, 2) for end in left] if left else None,
            "worker_bytes": self._session.supervisor.peak_bytes,
            "structure": self._findings(),
            "declined": _by_setting(self._coordinator.declined),
            "techniques": self._techniques(),
            "splits": counts.splits,
            "resplits": counts.resplits,
            "migrations": counts.migrations,
            "refuted": self._query.ledger.refuted,
        }

    def _techniques(self) -> dict[str, TechniqueReport]:
        return dict(self._coordinator.roster.techniques)

    def _spell(self, path: Cube) -> str:
        """A path in the input's numbering. A selector stands for the negation of a cube."""
        names, selectors, words = (
            self._session.evidence.formula.names,
            self._query.ledger.selectors(path),
            [],
        )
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
        strategies = self._schedule.strategies.values()
        shown = itertools.chain.from_iterable(each.shown() for each in strategies)
        views = []
        above: dict[int, Cube] = {}  # This has the last path that was shown at each depth.
        for depth, node, label in itertools.islice(shown, _PATHS_SHOWN):
            above[depth] = node.path
            own = node.path[len(above[depth - 1]) :] if depth else node.path
            label = label or self._spell(own) or "whole formula"
            there = tuple(
                worker.number
                for worker in self._coordinator.workers
                if isinstance(worker.request, Slice) and worker.request.path == node.path
            )
            views.append(PathView(depth, label, node.refuted, node.refuted_fraction, there))
        return views

    def _findings(self) -> dict[str, str]:
        return {**self._coordinator.plan.skipped, **_by_setting(self._coordinator.findings)}

    def _progress(self, seconds: float) -> Progress:
        left = (worker.variables_left for worker in self._coordinator.workers)
        bounds, objective = self._query.bounds, self._session.evidence.formula.objective
        offset, listing = objective.offset if objective else 0, self._first.listing
        return Progress(
            seconds=seconds,
            cost=offset + bounds.incumbent.cost if bounds and bounds.incumbent else None,
            lower_bound=offset + bounds.lower if bounds else None,
            cubes=len(self._query.ledger.cubes),
            cubes_done=len(self._query.ledger.cubes) - self._query.ledger.open_cubes,
            variables_left=min((count for count in left if count is not None), default=None),
            units=self._coordinator.formulas.pool.units,
            conflicts=self._query.spent.conflicts,
            fewest_false=self._coordinator.fewest_false,
            models=listing.count if listing else None,
            refuted_share=listing.done_share if listing else self._query.ledger.refuted_fraction,
            seconds_left=self._forecast.left(seconds),
        )


def _by_setting(texts: dict[str, str]) -> dict[str, str]:
    """The findings under the name of the setting that turns each method off."""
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
    return worker.slot.technique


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
