"""`covey.models`."""

from __future__ import annotations

import contextlib
import functools
import operator
import queue
from collections.abc import Generator, Iterable
from typing import TYPE_CHECKING, Any, Self

from ..config.settings import SettingsError
from ..result import Result
from ..ui.python import OnProgress
from .solve import FormulaLike, begin

if TYPE_CHECKING:
    from covey_adapters.formula.clauses import Bools
    from covey_adapters.formula.formula import Formula

_LITERALS_AT_ONCE = 1 << 16


class Models:
    """An iterator over models, each a list of literals. Leaving it early stops all workers."""

    def __init__(self, models: Generator[list[int]], ended: list[Result]) -> None:
        self._models, self._ended = models, ended

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> list[int]:
        return next(self._models)

    @property
    def complete(self) -> bool:
        """Whether it has given every model. A limit may have ended it before that."""
        return bool(self.result is not None and self.result.report.get("all"))

    @property
    def result(self) -> Result | None:
        """The status and the report, once it has run to its end."""
        return self._ended[0] if self._ended else None

    def close(self) -> None:
        self._models.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def models(
    formula: FormulaLike,
    *,
    most: int = 0,
    assumptions: Iterable[int] | None = None,
    progress: OnProgress = None,
    **settings: Any,
) -> Models:
    """List the models of a formula on all cores, each once, and in no particular order.

    >>> sorted(models([[1, 2], [-1, -2], [3, 1]], show=[1, 2]))
    [[-1, 2], [1, -2]]

    most: No more than so many are listed, unless it is 0.
    show: Models have only these variables. By default, those of the file's `c p show` lines.

    The other keywords are those of `covey.solve`.
    """
    from ..tasks.enumerate import Enumerate

    if not hasattr(most, "__index__") or operator.index(most) < 0:
        raise SettingsError(f"most must be a whole number from 0, not {most!r}")
    batches, ended = _Batches(), list[Result]()
    task = functools.partial(Enumerate, most=operator.index(most), sink=batches.put)
    run = begin(formula, assumptions, progress, settings, choose=task)

    def listed() -> Generator[list[int]]:
        import anyio.from_thread

        with anyio.from_thread.start_blocking_portal() as portal, contextlib.closing(batches):
            future = portal.start_task_soon(run)
            future.add_done_callback(lambda _: batches.handed.put(None))
            while batch := batches.take():
                formula, rows = batch
                step = 1 + _LITERALS_AT_ONCE // (1 + formula.declared)
                for start in range(0, len(rows), step):
                    yield from formula.literals_of_each(rows[start : start + step]).tolist()
            ended.append(future.result())

    return Models(listed(), ended)


class _Batches:
    """The run waits until its last batch is taken, so it is never far ahead of the caller."""

    def __init__(self) -> None:
        self.handed: queue.SimpleQueue[tuple[Formula, Bools] | None] = queue.SimpleQueue()
        self._wanted: queue.SimpleQueue[bool] = queue.SimpleQueue()

    def put(self, formula: Formula, rows: Bools) -> bool:
        self.handed.put((formula, rows))
        return self._wanted.get()

    def take(self) -> tuple[Formula, Bools] | None:
        batch = self.handed.get()
        self._wanted.put(True)
        return batch

    def close(self) -> None:
        self._wanted.put(False)
