"""A host whose workers outlive a run, to serve the next one on the same clauses.

A run need not know: it stops its workers and starts others as ever. A worker that is reply to
launch the solver that it already holds goes on with it.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import AsyncIterator
from typing import Protocol

import anyio
import anyio.abc
import numpy as np

from covey_adapters.protocol.clauses import Cube
from covey_adapters.protocol.formula import Formula
from covey_adapters.protocol.messages import Failed, Load, Reply, Request, Slice

from ..concurrency import task_group
from ..hosts.host import Cpu, Host, Link, WorkerLost

_TICK = 0.005


class Occasion(Protocol):
    all_cpus: bool  # until then the run's first worker waits
    troubled: bool  # a worker has died, lied or been shed, so none is to be kept


@contextlib.asynccontextmanager
async def keeping(host: Host) -> AsyncIterator[KeepingHost]:
    await host.ready()
    async with task_group() as group, contextlib.AsyncExitStack() as staging:
        keeper = KeepingHost(host, group, staging)
        try:
            yield keeper
        finally:
            group.cancel_scope.cancel()
            await keeper.dismiss()


class KeepingHost:
    occasion: Occasion

    def __init__(
        self, host: Host, group: anyio.abc.TaskGroup, staging: contextlib.AsyncExitStack
    ) -> None:
        self.bridge_problem = host.bridge_problem
        self._host, self._group, self._staging = host, group, staging
        self._formula: Formula | None = None
        self._folder = ""
        self._frozen: Cube = ()
        self._resting: list[_Kept] = []
        self._started = 0  # workers, in this run

    async def ready(self) -> None:
        await self._host.ready()

    def cpus(self) -> list[Cpu]:
        return self._host.cpus()

    @contextlib.asynccontextmanager
    async def staged(self, formula: Formula) -> AsyncIterator[str]:
        old, self._started = self._formula, 0
        if not (
            old
            and np.array_equal(old.names, formula.names)
            and np.array_equal(old.clauses.flat, formula.clauses.flat)
        ):
            self._formula, self._frozen = None, ()
            await self.dismiss()
            await self._staging.aclose()
            self._folder = await self._staging.enter_async_context(self._host.staged(formula))
            self._formula = formula
        if not set(formula.frozen) <= set(self._frozen):
            await self.dismiss()  # their solvers may have eliminated one
            self._frozen = tuple(sorted({*self._frozen, *formula.frozen}))
        try:
            yield self._folder
        finally:
            if self.occasion.troubled:
                await self.dismiss()

    async def start(self, node: str, load: Load) -> Link:
        self._started += 1
        if self._started == 1:
            while not self.occasion.all_cpus:  # noqa: ASYNC110 (another thread sets it)
                await anyio.sleep(_TICK)
        if self.occasion.troubled:
            await self.dismiss()
        seat = node, dataclasses.replace(load, frozen=self._frozen)
        if kept := next((kept for kept in self._resting if kept.seat == seat), None):
            self._resting.remove(kept)
            return kept
        return _Kept(self, self._group, seat, await self._host.start(*seat))

    async def rest(self, kept: _Kept) -> None:
        if self.occasion.troubled or not kept.can_rest:
            await kept.dismiss()
        elif kept not in self._resting:
            self._resting.append(kept)

    async def dismiss(self) -> None:
        while self._resting:
            with anyio.CancelScope(shield=True):
                await self._resting.pop().dismiss()


class _Kept:
    """A request goes on when its run has ended, so that the worker stays in step."""

    def __init__(
        self, host: KeepingHost, group: anyio.abc.TaskGroup, seat: tuple[str, Load], link: Link
    ) -> None:
        self.seat, self.link, self.can_rest = seat, link, True
        self._host, self._group = host, group
        self._asking, self._idle = anyio.CancelScope(), anyio.Event()
        self._idle.set()
        self._outcome: Reply | WorkerLost | None = None

    async def ask(self, request: Request) -> Reply:
        if isinstance(request, Slice) and (setup := request.launch):
            # These would run on between calls.
            self.can_rest &= setup.command is None and setup.traits.slices
        await self._idle.wait()
        if not isinstance(self._outcome, Failed | WorkerLost):
            self._asking, self._idle = anyio.CancelScope(), anyio.Event()
            self._group.start_soon(self._relay, request)
            await self._idle.wait()
        self.can_rest &= not isinstance(self._outcome, Failed | WorkerLost)
        if isinstance(self._outcome, WorkerLost):
            raise self._outcome
        assert self._outcome
        return self._outcome

    def memory(self, descendants: bool) -> int:
        return self.link.memory(descendants)

    async def stop(self) -> None:
        with anyio.CancelScope(shield=True):
            await self._host.rest(self)

    async def dismiss(self) -> None:
        self.can_rest = False
        self._asking.cancel()
        await self._idle.wait()
        await self.link.stop()

    async def _relay(self, request: Request) -> None:
        try:
            with self._asking:
                self._outcome = await self.link.ask(request)
        except WorkerLost as loss:
            self._outcome = loss
        finally:
            self._idle.set()
