"""The live view: a row for each worker, and the guiding paths, within the terminal's size."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from ..events import PathView, Snapshot, WorkerView
from .plain import counts, outlook, printable, short

_FIXED_LINES = 7  # title, headings, summary, and a line to spare for the prompt
_BAR = 20


class LiveView:
    def __init__(self, title: str) -> None:
        self._title = title
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._live = Live(
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._live.start()

    def print(self, line: str) -> None:
        with contextlib.suppress(OSError):
            self._console.print(printable(line))

    def show_reading(self, done: int, total: int | None) -> None:
        amount = f"{_bar(done / total)} {short(done)}B of {short(total)}B" if total else short(done)
        self._update(_line(f"reading {amount}  {self._title}"))

    def show_checking(self, part: float) -> None:
        self._update(_line(f"checking the proof {_bar(part)} {part:.0%}  {self._title}"))

    def show(self, snapshot: Snapshot) -> None:
        self._update(Group(*draw(snapshot, self._title, *self._console.size)))

    def _update(self, content: RenderableType) -> None:
        with contextlib.suppress(OSError):  # the terminal may have hung up
            self._live.update(content, refresh=True)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._live.stop()


def draw(state: Snapshot, title: str, width: int, height: int) -> Iterator[Text]:
    room = max(2, height - _FIXED_LINES - len(state.findings))
    worker_rows = min(len(state.workers), room - min(len(state.paths), room // 3))
    yield _line(f"Covey  {state.strategy}  {state.seconds:.1f} s  {title}", "bold")
    span = max(8, min(width, 110) - 53)

    def row(*cells: object) -> str:
        number, engine, cpu, path, *figures = map(str, cells)
        right = "".join(f"{figure:>7}" for figure in figures)
        return f"{number:>3} {_fit(engine, 14)} {_fit(cpu, 4)} {_fit(path, span)}{right}"

    yield _line(row("#", "engine", "cpu", "path", "conf/s", "out", "in", "memory"), "dim")
    shown = state.workers[: worker_rows - (worker_rows < len(state.workers))]
    for worker in shown:
        yield _line(row(worker.number, worker.engine, worker.cpus, worker.doing, *_sums([worker])))
    if rest := state.workers[len(shown) :]:
        yield _line(row("", f"{len(rest)} more", "", "", *_sums(rest)), "dim")
    if state.paths:
        yield _line(f"    guiding paths ({state.refuted} refuted so far)", "dim")
        paths = state.paths[: room - worker_rows]
        yield from (_path_line(path, span + 20) for path in paths)
        if len(paths) < len(state.paths):
            yield _line("    ...", "dim")
    yield from (_line(f"{name}: {text}", "cyan") for name, text in state.findings.items())
    yield _line(f"{counts(state.progress)}, {state.splits} splits, {state.migrations} migrations")
    yield _line(f"{_bar(state.progress.refuted_share)} {outlook(state.progress)}")


def _sums(workers: Sequence[WorkerView]) -> list[str]:
    memory = sum(worker.memory for worker in workers)
    return [
        short(sum(worker.conflicts_per_second for worker in workers)),
        short(sum(worker.exported for worker in workers)),
        short(sum(worker.imported for worker in workers)),
        f"{short(memory)}B" if memory else "-",
    ]


def _path_line(path: PathView, span: int) -> Text:
    if path.refuted:
        state, style = "refuted", "green"
    elif path.workers:
        state, style = "worker " + ",".join(map(str, path.workers)), "yellow"
    else:
        state, style = "open", ""
    if path.refuted_fraction and not path.refuted:
        state += f", {path.refuted_fraction:.0%} refuted"
    branch = "| " * min(path.depth - 1, 10) + "+ " if path.depth else ""
    return _line(f"    {_fit(branch + path.label, span)} {state}", style)


def _fit(text: str, width: int) -> str:
    """Paths and file names differ at their ends, so the front is what gets cut."""
    return text.ljust(width) if len(text) <= width else ".." + text[2 - width :]


def _bar(part: float) -> str:
    return "[" + ("#" * int(part * _BAR)).ljust(_BAR, ".") + "]"


def _line(text: str, style: str = "") -> Text:
    return Text(printable(text).replace("\n", " "), style, no_wrap=True, overflow="crop")
