"""The node's side: a local host inside a Dask worker, driven by calls from the client.

The functions run on the Dask worker's event loop, which only passes frames along. A client must
keep renewing its lease on the node, so its solvers stop a few seconds after it dies.
"""

from __future__ import annotations

import asyncio

from covey_adapters import __version__
from covey_adapters.protocol.messages import Failed, Load
from covey_adapters.protocol.staging import Arrays

from ..bootstrap import Launcher
from ..host import WorkerLost
from ..local import LocalHost, LocalLink

# The lease is counted in ticks of this loop, so that a stall of the node does not use it up.
_LEASE_TICKS, _TICK_SECONDS = 10, 0.5


class _Lease:
    def __init__(self, name: str) -> None:
        self.launcher = Launcher(preload=True)
        # Several Dask workers may share a machine, so placing them is the cluster's business.
        self.host = LocalHost(self.launcher, pin=False)
        self.links: dict[int, LocalLink] = {}
        self.asking: dict[int, asyncio.Task[bytearray]] = {}
        self.ticks_left = _LEASE_TICKS
        self.ready = asyncio.Event()
        self.watchdog = asyncio.create_task(self._expire(name))

    def renew(self) -> None:
        self.ticks_left = _LEASE_TICKS

    async def _expire(self, name: str) -> None:
        try:
            await self.ready.wait()  # Nobody renews a lease before `begin` has returned.
            while self.ticks_left:
                self.ticks_left -= 1
                await asyncio.sleep(_TICK_SECONDS)
        finally:
            del _leases[name]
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


_leases: dict[str, _Lease] = {}


def version() -> str:
    return __version__


async def begin(lease: str) -> str:
    """Returns what keeps the Kissat bridge from working here, if anything."""
    state = _leases[lease] = _Lease(lease)
    try:
        await state.host.ready()
    finally:
        state.ready.set()
    return state.host.bridge_problem


async def renew(lease: str) -> None:
    if lease not in _leases:
        raise TimeoutError("its lease ran out")
    _leases[lease].renew()


async def end(lease: str) -> None:
    (watchdog := _leases[lease].watchdog).cancel()
    await asyncio.wait([watchdog])


async def stage(lease: str, name: str, arrays: Arrays) -> None:
    await _leases[lease].host.stage(name, arrays)


async def interrupt(lease: str, name: str, count: int) -> None:
    _leases[lease].host.interrupt(name, count)


async def unstage(lease: str, name: str) -> None:
    _leases[lease].host.unstage(name)


async def start(lease: str, number: int, load: Load) -> None:
    state = _leases[lease]
    state.links[number] = await state.host.start("", load)


async def ask(lease: str, number: int, frame: bytes) -> bytes | Failed | None:
    """The body of the reply, or the cause of the worker's death, or None if it was stopped."""
    state = _leases[lease]
    asking = state.asking[number] = asyncio.create_task(state.links[number].exchange(frame))
    await asyncio.wait([asking])
    del state.asking[number]
    try:
        return None if asking.cancelled() else bytes(asking.result())
    except WorkerLost as cause:
        return cause.failure


async def stop(lease: str, number: int) -> None:
    await _leases[lease].stop(number)
