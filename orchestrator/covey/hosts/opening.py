"""Opens the host that the settings ask for."""

from __future__ import annotations

import contextlib
from collections.abc import AsyncIterator

from ..settings import Settings
from . import machine
from .bootstrap import Launcher
from .claims import idle_first
from .host import Host
from .local import LocalHost


@contextlib.asynccontextmanager
async def open_host(
    settings: Settings, launcher: Launcher | None = None, parallel: int = 1
) -> AsyncIterator[Host]:
    """`launcher` was started early, and is closed here. `parallel` formulas run at once."""
    if settings.cluster is None:
        with contextlib.closing(launcher or Launcher()) as own:
            cpus = machine.cpus()
            wanted = (settings.jobs or len(cpus)) * parallel
            if not settings.pin:
                yield LocalHost(own, pin=False)
                return
            async with idle_first(cpus, wanted) as chosen:
                yield LocalHost(own, cpus=chosen)
        return
    from .cluster.client import connect  # needs the extra

    if launcher:
        launcher.close()
    async with connect(settings.cluster) as host:
        yield host
