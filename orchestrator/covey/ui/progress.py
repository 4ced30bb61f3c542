"""A batch's progress: a bar on a terminal, and a line for each formula."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from typing import Any

from ..batch.runner import BatchObserver
from ..system.process import Signals, in_foreground
from .plain import PlainLog, printable
from .terminal import is_terminal


class _Lines(PlainLog, BatchObserver):
    def __init__(self, quiet: bool, signals: Signals) -> None:
        super().__init__(quiet, signals)
        self.interval = None

    def advanced(self, done: int, total: int, row: dict[str, Any] | None) -> None:
        if row is None:
            if done:
                self.note(f"resuming: {done} of {total} formulas have a result already")
        elif not self._quiet:
            cause = f": {row['reason']}" if row["status"] == "ERROR" else ""
            if row.get("cost") is not None:
                cause = f": cost {row['cost']}, lower bound {row['lower_bound']}"
            self.write(
                f"[{done}/{total}] {row['status']:<7} {row['seconds']:7.2f} s  {row['file']}{cause}"
            )


class _Bar(_Lines):
    def __init__(self, signals: Signals) -> None:
        from rich import progress
        from rich.console import Console

        super().__init__(False, signals)
        self.bar = progress.Progress(
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
        )
        self._task = self.bar.add_task("")
        self._drawn = 0.0

    def interrupted(self) -> bool:
        if time.monotonic() - self._drawn > 0.5 and in_foreground():
            self._drawn = time.monotonic()
            self.bar.start()
            self.bar.refresh()
        return super().interrupted()

    def clear(self) -> None:
        if self.bar.live.is_started:
            self.bar.stop()

    close = clear

    def write(self, line: str) -> None:
        self.bar.console.out(printable(line), highlight=False)

    def advanced(self, done: int, total: int, row: dict[str, Any] | None) -> None:
        self.bar.update(self._task, completed=done, total=total)
        super().advanced(done, total, row)


@contextlib.contextmanager
def watch_batch(quiet: bool, signals: Signals) -> Iterator[BatchObserver]:
    if quiet or not is_terminal():
        yield _Lines(quiet, signals)
    else:
        with contextlib.closing(_Bar(signals)) as observer:
            yield observer
