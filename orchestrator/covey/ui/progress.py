"""A batch's progress: a bar on a terminal, and a line for each formula."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from ..batch.runner import BatchObserver
from .plain import PlainLog, printable
from .terminal import is_terminal


class _Lines(PlainLog, BatchObserver):
    def __init__(self, quiet: bool, interrupted: Callable[[], bool]) -> None:
        super().__init__(quiet, interrupted)
        self.interval = None

    def advanced(self, done: int, total: int, row: dict[str, Any] | None) -> None:
        if row is None:
            if done:
                self.note(f"resuming: {done} of {total} formulas have a result already")
        elif not self._quiet:
            cause = f": {row['reason']}" if row["status"] == "ERROR" else ""
            self.write(
                f"[{done}/{total}] {row['status']:<7} {row['seconds']:7.2f} s  {row['file']}{cause}"
            )


class _Bar(_Lines):
    def __init__(self, interrupted: Callable[[], bool]) -> None:
        from rich import progress
        from rich.console import Console

        super().__init__(False, interrupted)
        self.bar = progress.Progress(
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            refresh_per_second=1,
            transient=True,
        )
        self._task = self.bar.add_task("")

    def write(self, line: str) -> None:
        self.bar.console.out(printable(line), highlight=False)

    def advanced(self, done: int, total: int, row: dict[str, Any] | None) -> None:
        self.bar.update(self._task, completed=done, total=total)
        super().advanced(done, total, row)


@contextlib.contextmanager
def watch_batch(quiet: bool, interrupted: Callable[[], bool]) -> Iterator[BatchObserver]:
    if quiet or not is_terminal():
        yield _Lines(quiet, interrupted)
    else:
        with (observer := _Bar(interrupted)).bar:
            yield observer
