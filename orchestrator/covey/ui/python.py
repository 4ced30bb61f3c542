"""What `progress=` means to a caller in Python."""

from __future__ import annotations

import contextlib
import importlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

from ..config.settings import SettingsError
from ..events import Observer, Progress, Snapshot
from ..system.process import Signals

OnProgress = Callable[[Progress], object] | bool | None
OnImproved = Callable[[int, list[int]], object] | None
_INTERVAL = 0.5
_NOTEBOOK_SIZE = 100, 40


def check(progress: OnProgress) -> None:
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise SettingsError(f"progress must be True or a function, not {progress!r}")


@contextlib.contextmanager
def observing(progress: OnProgress, title: str, silent: Observer) -> Iterator[Observer]:
    """`silent` hears the warnings, unless they are shown."""
    if callable(progress):
        yield _Callback(progress, silent)
    elif not progress:
        yield silent
    elif _in_notebook():
        yield _Notebook(title)
    else:
        from .terminal import watch

        with watch(title, False, Signals()) as observer:
            yield observer


class _Callback(Observer):
    interval = _INTERVAL

    def __init__(self, function: Callable[[Progress], object], silent: Observer) -> None:
        self._function, self._silent, self._stopped = function, silent, False

    def progress(self, snapshot: Snapshot) -> None:
        self._stopped = self._stopped or self._function(snapshot.progress) is True

    def warn(self, text: str) -> None:
        self._silent.warn(text)

    def interrupted(self) -> bool:
        return self._stopped


class Improvements(Observer):
    """Tells a function of each better model, and another observer of all else."""

    def __init__(self, other: Observer, function: Callable[[int, list[int]], object]) -> None:
        self._other, self._function, self._stopped = other, function, False
        self.interval = other.interval

    def improved(self, cost: int, model: Callable[[], list[int]]) -> None:
        self._stopped = self._stopped or self._function(cost, model()) is True

    def progress(self, snapshot: Snapshot) -> None:
        self._other.progress(snapshot)

    def warn(self, text: str) -> None:
        self._other.warn(text)

    def interrupted(self) -> bool:
        return self._stopped or self._other.interrupted()


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class _Notebook(Observer):
    interval = _INTERVAL

    def __init__(self, title: str) -> None:
        self._title = title
        self._output: Any = None

    def progress(self, snapshot: Snapshot) -> None:
        from .live import draw

        lines = draw(snapshot, self._title, *_NOTEBOOK_SIZE)
        content = {"text/plain": "\n".join(line.plain for line in lines)}
        if self._output:
            self._output.update(content, raw=True)
        else:
            display = importlib.import_module("IPython.display").display
            self._output = display(content, raw=True, display_id=True)
