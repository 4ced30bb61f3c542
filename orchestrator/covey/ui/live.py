"""The live view: a row for each worker, and the guiding paths, within the terminal's size."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from ..events import PathView, Snapshot, WorkerView
from . import figures
from .figures import counted, short
from .plain import printable

_MOST_PATHS = 8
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
        with contextlib.suppress(OSError):  # The terminal may have hung up.
            self._live.update(content, refresh=True)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._live.stop()


def draw(state: Snapshot, title: str, width: int, height: int) -> list[Text]:
    progress = state.progress
    head = [
        _line(f"Covey  {state.strategy}  {figures.clock(state)}  {title}", "bold"),
        _line(figures.resources(state)),
    ]
    moves = counted(state.splits, "split"), counted(state.migrations, "migration")
    foot = [
        *(_line(f"{name}: {text}", "cyan") for name, text in state.findings.items()),
        *map(_line, figures.trend_lines(state)),
        _line(f"{short(progress.conflicts):>11} conflicts, {', '.join(moves)}"),
        *map(_line, filter(None, [figures.time_shares(state)])),
        _line(f"{_bar(progress.refuted_share)} {figures.outlook(progress)}"),
    ]
    room = max(2, height - len(head) - len(foot) - 1)  # One line is left for the prompt.
    span = max(8, min(width, 110) - 53)
    # The whole formula, as the only path, is no news.
    paths = state.paths if len(state.paths) > 1 or state.refuted else []
    workers = list(_worker_lines(state.workers, span, room - (min(4, room // 3) if paths else 0)))
    shown = paths[: min(_MOST_PATHS, max(0, room - len(workers) - 1))]
    heading = f"    guiding paths ({state.refuted:,} refuted so far)"
    listed = [_line(heading, "dim"), *(_path_line(path, span + 20) for path in shown)]
    return [*head, *workers, *(listed if shown else ()), *foot]


def _worker_lines(workers: Sequence[WorkerView], span: int, room: int) -> Iterator[Text]:
    """A row for each worker if they fit, and otherwise for all that are in one state."""

    def row(*cells: object) -> str:
        number, engine, cpu, path, *amounts = map(str, cells)
        right = "".join(f"{amount:>7}" for amount in amounts)
        return f"{number:>3} {_fit(engine, 14)} {_fit(cpu, 4)} {_fit(path, span)}{right}"

    yield _line(row("#", "engine", "cpu", "path", "conf/s", "out", "in", "memory"), "dim")
    if len(workers) < room:
        for each in workers:
            yield _line(row(each.number, each.engine, each.cpus, each.doing, *_sums([each])))
        return
    by_state = defaultdict(list)
    for each in workers:
        by_state[each.state].append(each)
    groups = sorted(by_state.items(), key=lambda group: (-len(group[1]), group[0]))
    if len(groups) >= room:
        last = max(0, room - 2)
        groups[last:] = [("other states", [each for _, some in groups[last:] for each in some])]
    for name, group in groups:
        yield _line(row("", counted(len(group), "worker"), "", name, *_sums(group)))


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
    """Paths differ at their ends, so the front is what gets cut, and never inside a number."""
    if len(text) <= width:
        return text.ljust(width)
    end = text[2 - width :]
    return f".. {end.partition(' ')[2]}".ljust(width) if " " in end else ".." + end


def _bar(part: float) -> str:
    return "[" + ("#" * int(part * _BAR)).ljust(_BAR, ".") + "]"


def _line(text: str, style: str = "") -> Text:
    return Text(printable(text).replace("\n", " "), style, no_wrap=True, overflow="crop")
