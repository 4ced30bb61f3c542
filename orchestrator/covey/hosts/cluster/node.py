"""The node's side: a local host inside a Dask worker, driven by calls from the client.

The functions run on the Dask worker's event loop, which only passes frames along. A client holds
its session by a lease, so its solvers stop a few seconds after it dies.
"""

from __future__ import annotations

import asyncio
import dataclasses
import shutil

from covey_adapters import __version__
from covey_adapters.protocol.clauses import Ints
from covey_adapters.protocol.messages import Failed, Load

from ..bootstrap import Launcher
from ..host import WorkerLost
from ..local import LocalHost, LocalLink

# The lease is counted in ticks of this loop, so that a stall of the node does not use it up.
_LEASE_TICKS, _TICK_SECONDS = 10, 0.5


class _Session:
    def __init__(self, name: str) -> None:
        self.launcher = Launcher(preload=True)
        # Several Dask workers may share a machine, so placing them is the cluster's business.
        self.host = LocalHost(self.launcher, pin=False)
        self.folders: dict[str, str] = {}
        self.links: dict[int, LocalLink] = {}
        self.asking: dict[int, asyncio.Task[bytearray]] = {}
        self.lease = _LEASE_TICKS
        self.ready = asyncio.Event()
        self.watchdog = asyncio.create_task(self._expire(name))

    async def _expire(self, name: str) -> None:
        try:
            await self.ready.wait()  # nobody renews a lease before `begin` has returned
            while self.lease:
                self.lease -= 1
                await asyncio.sleep(_TICK_SECONDS)
        finally:
            del _sessions[name]
            try:
                for number in list(self.links):
                    await self.stop(number)
            finally:
                self.launcher.close()

    async def stop(self, number: int) -> None:
        if asking := self.asking.get(number):
            asking.cancel()
            await asyncio.wait([asking])
        if link := self.links.pop(number, None):
            await link.stop()


_sessions: dict[str, _Session] = {}


def version() -> str:
    return __version__


async def begin(session: str) -> str:
    """Returns what keeps the Kissat bridge from working here, if anything."""
    state = _sessions[session] = _Session(session)
    try:
        await state.host.ready()
    finally:
        state.ready.set()
    return state.host.bridge_problem


async def renew(session: str) -> None:
    if session not in _sessions:
        raise TimeoutError("its lease ran out")
    _sessions[session].lease = _LEASE_TICKS


async def end(session: str) -> None:
    (watchdog := _sessions[session].watchdog).cancel()
    await asyncio.wait([watchdog])


async def stage(session: str, formula: str, flat: Ints, names: Ints) -> None:
    state = _sessions[session]
    state.folders[formula] = await state.host.stage(flat, names)


async def unstage(session: str, formula: str) -> None:
    shutil.rmtree(_sessions[session].folders.pop(formula), ignore_errors=True)


async def start(session: str, number: int, load: Load) -> None:
    state = _sessions[session]
    here = dataclasses.replace(load, folder=state.folders[load.folder])
    state.links[number] = await state.host.start("", here)


async def ask(session: str, number: int, frame: bytes) -> bytes | Failed | None:
    """The body of the reply, or the cause of the worker's death, or None if it was stopped."""
    state = _sessions[session]
    asking = state.asking[number] = asyncio.create_task(state.links[number].exchange(frame))
    await asyncio.wait([asking])
    del state.asking[number]
    try:
        return None if asking.cancelled() else bytes(asking.result())
    except WorkerLost as cause:
        return cause.failure


async def stop(session: str, number: int) -> None:
    await _sessions[session].stop(number)
