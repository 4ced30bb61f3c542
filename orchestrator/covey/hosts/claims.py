"""Chooses idle CPUs, and keeps other runs of Covey on this machine off them."""

from __future__ import annotations

import contextlib
import socket
from collections.abc import AsyncIterator

import anyio
import psutil

# Idle time is measured for this long, which is a few ticks of the kernel's accounting.
_WATCH_SECONDS = 0.04


@contextlib.asynccontextmanager
async def idle_first(cpus: list[int], wanted: int) -> AsyncIterator[list[int]]:
    """Claim up to `wanted` of `cpus` until the block ends, idle ones first.

    Yields all of `cpus`, with the claimed ones in front.
    """
    if wanted < len(cpus):
        before = psutil.cpu_times(percpu=True)
        await anyio.sleep(_WATCH_SECONDS)
        pairs = enumerate(zip(before, psutil.cpu_times(percpu=True), strict=False))
        busy = {cpu for cpu, (old, new) in pairs if new.idle - old.idle < _WATCH_SECONDS / 4}
        cpus = sorted(cpus, key=busy.__contains__)
    with contextlib.ExitStack() as held:
        claimed: list[int] = []
        for cpu in cpus:
            if len(claimed) < wanted and _claim(cpu, held):
                claimed.append(cpu)
        yield list(dict.fromkeys([*claimed, *cpus]))


def _claim(cpu: int, held: contextlib.ExitStack) -> bool:
    """Try to lock a CPU against other runs of Covey, until `held` is closed.

    The lock is the name of an abstract socket. It holds across users, leaves no file, and ends with
    the process.
    """
    try:
        held.enter_context(socket.socket(socket.AF_UNIX)).bind(f"\0covey-core-{cpu}")
    except OSError:
        return False
    return True
