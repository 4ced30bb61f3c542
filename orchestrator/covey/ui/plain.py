"""Progress as occasional plain lines on standard error."""

from __future__ import annotations

import contextlib
import os
import sys
from collections import Counter
from collections.abc import Callable, Mapping

from ..events import Observer, Snapshot
from ..system.process import Signals
from .figures import counts, outlook, resources, short, time_shares

_LONGEST_SILENCE, _DETAILS_FROM = 60.0, 8.0


def printable(text: str) -> str:
    """File names and solvers' messages must not be able to steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


class PlainLog(Observer):
    # The competitions want an `o` line for each better model.
    prints_costs = False

    def __init__(self, quiet: bool, signals: Signals) -> None:
        self.interval = None if quiet else 2.0
        self._quiet, self._signals = quiet, signals
        self._told: Mapping[str, str] = {}

    def interrupted(self) -> bool:
        return self._signals.attend(self.clear)

    def saves_asked(self) -> int:
        return self._signals.warnings

    def clear(self) -> None:
        """Give the terminal back. Whatever is shown next may take it again."""

    def write(self, line: str) -> None:
        with contextlib.suppress(OSError):  # Losing the log is no reason to lose the run.
            print(printable(line), file=sys.stderr, flush=True)

    def note(self, text: str) -> None:
        if not self._quiet:
            self.write(f"covey: {text}")

    def warn(self, text: str) -> None:
        self.write(f"covey: warning: {text}")

    def reading(self, done: int, total: int | None) -> None:
        self.note(f"read {short(done)}B" + (f" of {short(total)}B" if total else ""))

    def improved(self, cost: int, model: Callable[[], list[int]]) -> None:
        if self.prints_costs:
            if os.isatty(1):
                self.clear()
            with contextlib.suppress(OSError):
                os.write(1, b"o %d\n" % cost)

    def checking(self, part: float) -> None:
        self.note(f"checking the proof: {part:.0%}")
        self.interval = min(_LONGEST_SILENCE, 1.5 * (self.interval or 0))

    def progress(self, snapshot: Snapshot) -> None:
        for name, text in snapshot.findings.items() - self._told.items():
            self.note(f"{name}: {text}")
        progress, self._told = snapshot.progress, snapshot.findings
        busy = Counter(worker.doing for worker in snapshot.workers if worker.preparing)
        doing = "".join(f"; {count} {activity}" for activity, count in busy.items())
        self.note(f"{progress.seconds:.0f} s: {counts(snapshot)}, {outlook(progress)}{doing}")
        if progress.seconds >= _DETAILS_FROM:
            self.note("  " + "; ".join(filter(None, (resources(snapshot), time_shares(snapshot)))))
        self.interval = min(_LONGEST_SILENCE, max(2.0, progress.seconds))
