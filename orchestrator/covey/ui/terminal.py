"""Chooses between the live view and plain lines."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..events import Snapshot
from ..system.process import Signals, in_foreground
from .plain import PlainLog

if TYPE_CHECKING:
    from .live import LiveView


def is_terminal() -> bool:
    return os.isatty(2) and os.environ.get("TERM") not in ("dumb", "unknown")


@contextlib.contextmanager
def watch(file: str, quiet: bool, signals: Signals, live: bool = True) -> Iterator[PlainLog]:
    if quiet or not (live and is_terminal()):
        yield PlainLog(quiet, signals)
        return
    with contextlib.closing(_Terminal(os.path.basename(file), signals)) as terminal:
        yield terminal


class _Terminal(PlainLog):
    """Opens the live view at the first progress, so that a quick run never loads rich."""

    def __init__(self, title: str, signals: Signals) -> None:
        super().__init__(False, signals)
        self.interval = 0.35
        self._title = title
        self._view: LiveView | None = None

    def _opened(self) -> LiveView:
        from .live import LiveView

        self._view = self._view or LiveView(self._title)
        return self._view

    def write(self, line: str) -> None:
        if self._view:
            self._view.print(line)
        else:
            super().write(line)

    def reading(self, done: int, total: int | None) -> None:
        # Until the first bytes have been read, the user may be typing the formula at the terminal.
        if done and in_foreground():
            self._opened().show_reading(done, total)

    def checking(self, part: float) -> None:
        if in_foreground():
            self._opened().show_checking(part)

    def progress(self, snapshot: Snapshot) -> None:
        if in_foreground():
            self._opened().show(snapshot)

    def clear(self) -> None:
        if self._view:
            self._view.close()
        self._view = None

    close = clear
