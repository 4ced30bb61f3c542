"""A worker's process, with the solvers that it holds. It can outlive the run that started it."""

from __future__ import annotations

import anyio
import anyio.abc

from covey_adapters.protocol.messages import Failed, Load, Reply, Request, Slice, SliceResult

from ..hosts.host import Link, WorkerLost
from .slots import Slots


class WorkerProcess:
    """A request is carried by a task of the session, not of the run. So a run can end at any
    moment, and the process still gets one request and gives one reply."""

    def __init__(self, tasks: anyio.abc.TaskGroup, link: Link, node: str, load: Load) -> None:
        self.node, self.load, self.slots = node, load, Slots()
        self._tasks, self._link = tasks, link
        self._asking = anyio.CancelScope()
        self._replied = anyio.Event()
        self._replied.set()
        self._reply: Reply | None = None  # It stays here until somebody has taken it.

    async def ask(self, request: Request) -> Reply:
        """The death of the process comes back as a Failed reply."""
        self._asking, self._replied = anyio.CancelScope(), anyio.Event()
        self._tasks.start_soon(self._carry, request)
        await self._replied.wait()
        reply, self._reply = self._reply, None
        return reply or Failed("it was stopped")

    async def resume(self) -> bool:
        """Wait for the slice that the last run has left behind. False if the process has failed."""
        await self._replied.wait()
        reply, self._reply = self._reply, None
        self.slots.keep_reusable()
        return not isinstance(reply, Failed)

    def memory(self) -> int:
        return self._link.memory(descendants=not self.slots.rest)

    async def stop(self) -> None:
        """Cannot be cancelled."""
        self.slots.keep(())
        self._asking.cancel()
        with anyio.CancelScope(shield=True):
            await self._replied.wait()
            await self._link.stop()

    async def _carry(self, request: Request) -> None:
        try:
            with self._asking:
                self._reply = reply = await self._link.ask(request)
                # The slot learns of a model here, since the run may end without hearing the reply.
                found = isinstance(reply, SliceResult) and (
                    reply.model is not None or reply.extending
                )
                if (
                    found
                    and isinstance(request, Slice)
                    and (slot := self.slots.get(request.solver))
                ):
                    slot.reusable = False  # Kissat would give the same model to every question.
        except WorkerLost as loss:
            self._reply = loss.failure
        finally:
            self._replied.set()
