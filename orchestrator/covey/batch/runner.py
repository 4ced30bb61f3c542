"""Runs a batch: groups of CPUs take formulas from one queue, and share one launcher."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass

import anyio
import anyio.to_thread

from covey_adapters.dimacs.writer import model_lines
from covey_adapters.errors import CoveyError

from ..config.exclusions import Feature
from ..config.proof_formats import FORMATS
from ..config.settings import Settings, SettingsError
from ..events import Observer
from ..evidence.checkpoint import checkpoint_in
from ..hosts import machine
from ..hosts.host import RETURN_SECONDS, Cpu, Host
from ..hosts.opening import open_host
from ..io import outputs
from ..io.outputs import Output, Use
from ..io.rows import Results, Row
from ..report import Reason, error_report
from ..result import status_words
from ..scheduling.plan import check_engines
from ..session.supervisor import NodesLost
from ..system.concurrency import task_group
from ..system.files import explained
from ..tasks.run import Conclusion, Run
from .bare import BareRun, bare_setup
from .formulas import Expected, Item, collect, digest_of
from .resuming import deserves_retry, is_unfinished, retried, signature

_TICK = 0.1


class BatchObserver(Observer):
    def advanced(self, done: int, total: int, row: Row | None) -> None:
        """This is called at the start, and with each new row."""


@dataclass(frozen=True)
class BatchOptions:
    paths: Sequence[str]
    out: str
    parallel: int = 1
    models: str | None = None
    expected: str | None = None
    label: str | None = None
    retry: bool = False
    bare: bool = False


@dataclass(frozen=True)
class Summary:
    rows: list[Row]
    pending: int
    checked: int | None
    contradictions: list[str]

    def lines(self) -> list[str]:
        counts = Counter(row["status"] for row in self.rows)
        tally = ", ".join(f"{counts[s]} {s}" for s in ("SAT", "UNSAT", "UNKNOWN", "ERROR"))
        seconds = sum(row["seconds"] for row in self.rows)
        lines = [f"{len(self.rows)} formulas in {seconds:.1f} s: {tally}"]
        if costed := [row for row in self.rows if row.get("cost") is not None]:
            proved = sum(row["optimal"] for row in costed)
            lines.append(f"{proved} of {len(costed)} costs are proved optimal")
        if self.checked is not None:
            lines.append(f"{self.checked} answers were checked against the table")
        if self.pending:
            lines.append(f"Interrupted with {self.pending} to go. The same command resumes.")
        return lines + self.contradictions


class Batch:
    def __init__(self, options: BatchOptions, settings: Settings, observer: BatchObserver) -> None:
        self._options, self._settings, self._observer = options, settings, observer
        self._items = settings.share_of(collect(options.paths))
        self._expected = Expected(options.expected) if options.expected else None
        if self._expected and not any(self._expected.lists(item.path) for item in self._items):
            raise CoveyError(f"{options.expected} lists none of the formulas")
        self._queue: deque[Item] = deque()
        self._rows: dict[Item, Row] = {}
        self._liars: set[str] = set()  # These engines have given a false model.
        self._relay = _Relay(observer)
        self._signature = signature(settings, options.parallel, options.label, options.bare)

    async def run(self) -> Summary:
        options, settings = self._options, self._settings
        check_engines(settings)
        settings.refuse_exclusions(Feature.BATCH)
        if options.bare:
            bare_setup(settings)
        if options.parallel > 1:
            settings.refuse_exclusions(Feature.PARALLEL)
        self._check_outputs()
        for folder in filter(None, (options.models, settings.proof, settings.checkpoint)):
            with explained(f"make the folder {folder}"):
                os.makedirs(folder, exist_ok=True)
        with contextlib.closing(Results(options.out)) as self._results:
            self._resume()
            if self._queue:
                async with open_host(settings, parallel=options.parallel, preload=True) as host:
                    await host.ready()
                    await self._serve(host)
        return self._summary()

    def _check_outputs(self) -> None:
        read, written = (
            [Use("table", self._options.expected)],
            [Use("results", self._options.out, resumed=True)],
        )
        folders = self._settings.proof, self._settings.checkpoint, self._options.models
        for kind, folder in zip(("proofs", "checkpoints", "models"), folders, strict=True):
            outputs.refuse_standard(Use(kind, folder))
        read += [Use("list", path) for path in self._options.paths]
        for item in self._items:
            settings = self._settings_for(item)
            read += outputs.reads(settings, item.file)
            written += [*outputs.writes(settings), Use("model", self._model_path(item))]
        outputs.check(read, written)

    def _resume(self) -> None:
        if self._options.retry:
            self._signature = retried(self._signature, self._results.rows)
        ours = [row for row in self._results.rows if row.get("settings") == self._signature]
        if others := len(self._results.rows) - len(ours):
            self._observer.warn(
                f"{others} rows in {self._options.out} were made under other settings"
            )
        earlier = {row.get("path"): row for row in ours}
        for item in self._items:
            if (row := earlier.get(item.path)) and self._stands(item, row):
                self._rows[item] = row
            if item not in self._rows or self._lacks_model(item, self._rows[item]):
                self._queue.append(item)
        # Formulas that have had no time yet go before those that are continued.
        self._queue = deque(sorted(self._queue, key=lambda item: item.path in earlier))
        self._liars.update(liar for row in ours for liar in row.get("liars", ()))
        self._reopen_doubtful()
        self._observer.advanced(len(self._rows), len(self._items), None)

    def _stands(self, item: Item, row: Row) -> bool:
        retry = self._options.retry and deserves_retry(row, self._settings.time_limit)
        folder = self._settings_for(item).checkpoint
        if is_unfinished(row) and folder and os.path.exists(checkpoint_in(folder)):
            return False
        return not retry and all(
            row.get(name) == digest for name, digest in self._digests(item).items()
        )

    def _digests(self, item: Item) -> Row:
        """The hashes by which a resumed batch sees that a file of the question has changed."""
        cubes = self._settings.cubes
        return {"sha256": digest_of(item.path)} | (
            {"cubes_sha256": digest_of(cubes)} if cubes else {}
        )

    def _lacks_model(self, item: Item, row: Row) -> bool:
        path = self._model_path(item)
        return row["status"] == "SAT" and path is not None and not os.path.exists(path)

    async def _serve(self, host: Host) -> None:
        """Keeps a task on every group of CPUs. On a cluster, groups come and go."""
        busy: set[tuple[Cpu, ...]] = set()

        async def occupy(cpus: tuple[Cpu, ...]) -> None:
            while self._queue and not self._observer.interrupted():
                item = self._queue.popleft()
                try:
                    await self._solve(host, cpus, item)
                except NodesLost:
                    self._observer.warn(f"{cpus[0].node} is lost; {item.file} is queued again")
                    self._queue.appendleft(item)
                    break
            busy.remove(cpus)

        idle = 0.0
        async with task_group() as group:
            while (self._queue or busy) and not self._observer.interrupted():
                groups = host.cpu_groups(self._options.parallel, self._settings.jobs)
                for cpus in groups if self._queue else ():
                    if cpus not in busy:
                        busy.add(cpus)
                        group.start_soon(occupy, cpus)
                idle = 0.0 if busy else idle + _TICK
                if idle > RETURN_SECONDS:
                    raise CoveyError("no node is left. The same command resumes the batch")
                await anyio.sleep(_TICK)

    async def _solve(self, host: Host, cpus: tuple[Cpu, ...], item: Item) -> None:
        settings = self._settings_for(item)
        # A formula that has a row is solved again only for its model, and must not teach twice.
        recorded = item in self._rows
        if recorded:
            settings = dataclasses.replace(settings, learn="off")
        digests = await anyio.to_thread.run_sync(self._digests, item)
        kind = BareRun if self._options.bare else Run
        async with contextlib.AsyncExitStack() as opened:
            try:
                run = kind(item.file, settings, self._relay, cpus, self._liars)
                end = await opened.enter_async_context(run.concluded(host))
            except (SettingsError, NodesLost):
                raise
            except CoveyError as error:
                end = Conclusion(report=error_report(item.file, settings.strategy, error))
            self._save_model(item, end)
            if recorded and not end.model:
                self._observer.warn(f"no model of {item.file} was found this time")
            if not recorded and end.report["reason"] != Reason.INTERRUPTED:
                self._record(item, {**end.report, "path": item.path, **digests})
        self._reopen_doubtful()

    def _record(self, item: Item, report: Row) -> None:
        settings = self._settings
        row = self._rows[item] = report | {
            "family": settings.family or item.folder,
            "time_limit": settings.time_limit,
            "settings": self._signature,
        }
        if settings.shard:
            row["shard"] = settings.shard
        if self._liars:
            row["liars"] = sorted(self._liars)
        # The row is safe before the lesson is learnt, so that no formula teaches twice.
        self._results.append(row, durable=settings.learning != "off")
        self._observer.advanced(len(self._rows), len(self._items), row)

    def _reopen_doubtful(self) -> None:
        """An engine that lies about one formula may have lied about those before it."""
        for item, row in list(self._rows.items()) if self._liars else ():
            if liars := self._liars.intersection(row.get("witnesses", ())):
                self._observer.warn(f"{item.file} is solved again: its UNSAT rests on {min(liars)}")
                del self._rows[item]
                self._queue.append(item)

    def _settings_for(self, item: Item) -> Settings:
        base = self._settings
        shared_memory = (
            machine.memory() // self._options.parallel if self._options.parallel > 1 else None
        )
        kind = FORMATS[base.proof_format].suffix
        return dataclasses.replace(
            base,
            learn=base.learning,
            shard=None,
            may_leave_proof=False,  # Those of a whole batch could fill the temporary folder.
            family=base.family or (item.folder if base.learning != "off" else None),
            memory_limit=base.memory_limit or shared_memory,
            proof=base.proof and os.path.join(base.proof, f"{item.name}.{kind}"),
            checkpoint=base.checkpoint and os.path.join(base.checkpoint, item.name),
        )

    def _model_path(self, item: Item) -> str | None:
        return self._options.models and os.path.join(self._options.models, f"{item.name}.sol")

    def _save_model(self, item: Item, conclusion: Conclusion) -> None:
        if (path := self._model_path(item)) and conclusion.model:
            with Output(path, "model", item.path, self._observer.warn) as file:
                report = conclusion.report
                if (cost := report.get("cost")) is not None:
                    file.write(b"o %d\n" % cost)
                file.write(f"s {status_words(report)}\n".encode())
                for piece in model_lines(conclusion.model(), report.get("format", "dimacs")):
                    file.write(piece)
                file.commit()

    def _summary(self) -> Summary:
        contradictions, checked = [], 0
        for item, row in self._rows.items():
            known = self._expected.answer(item.path) if self._expected else None
            if known and row["status"] in ("SAT", "UNSAT"):
                checked += 1
                if row["status"] != known:
                    contradictions.append(
                        f"CONTRADICTION: {item.file} is {row['status']}, but {known} was expected"
                    )
        pending = len(self._items) - len(self._rows)
        rows = list(self._rows.values())
        return Summary(rows, pending, checked if self._expected else None, contradictions)


class _Relay(Observer):
    """Passes on each of the runs' warnings once."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self._warned: set[str] = set()

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._observer.warn(text)

    def interrupted(self) -> bool:
        return self._observer.interrupted()

    def saves_asked(self) -> int:
        return self._observer.saves_asked()
