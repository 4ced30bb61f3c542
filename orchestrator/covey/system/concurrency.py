"""Keeps long computations off the event loop, and errors out of exception groups."""

from __future__ import annotations

import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import TypeVar, TypeVarTuple

import anyio
import anyio.abc
import anyio.to_thread

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")
# Work on fewer array entries than this takes less time than waking a thread.
_BRIEF = 200_000


async def off_loop(
    entries: int, function: Callable[[*_Arguments], _Result], *arguments: *_Arguments
) -> _Result:
    """Call `function`, in a thread if it works on many array `entries`."""
    if entries < _BRIEF:
        return function(*arguments)
    return await anyio.to_thread.run_sync(function, *arguments, abandon_on_cancel=True)


@contextlib.asynccontextmanager
async def task_group() -> AsyncIterator[anyio.abc.TaskGroup]:
    """A task group that raises its first error as it is, so that callers can catch it."""
    try:
        async with anyio.create_task_group() as group:
            yield group
    except BaseExceptionGroup as errors:
        first = errors.exceptions[0]
        raise first from first.__cause__


@contextlib.asynccontextmanager
async def watched(
    seconds: float | None, watch: Callable[[], Awaitable[None]]
) -> AsyncIterator[anyio.CancelScope]:
    """Cancel the block after `seconds`, or when `watch` returns.

    Yields the cancel scope of the time limit, from which the caller can tell whether time ran out.
    """

    async def then_end(scope: anyio.CancelScope) -> None:
        await watch()
        scope.cancel()

    with anyio.move_on_after(seconds) as limit:
        async with task_group() as group:
            group.start_soon(then_end, group.cancel_scope)
            yield limit
            group.cancel_scope.cancel()
