"""Opens the host that the settings ask for."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import AsyncIterator

from ..config.settings import Settings
from . import machine
from .bootstrap import Launcher
from .claims import idle_first
from .host import Host
from .local import LocalHost

# Each host other than this machine has the setting that asks for it, and the module whose `connect`
# opens it from that setting's value. A module is imported late, since it may need an extra.
_REMOTE_HOSTS = {"cluster": ".cluster.client"}


@contextlib.asynccontextmanager
async def open_host(
    settings: Settings, launcher: Launcher | None = None, parallel: int = 1, preload: bool = False
) -> AsyncIterator[Host]:
    """`launcher` was started early, and is closed here. `parallel` formulas run at once.

    With `preload`, the host takes longer to open, and then starts every kind of worker quickly.
    """
    for setting, module in _REMOTE_HOSTS.items():
        if (address := getattr(settings, setting)) is not None:
            if launcher:
                launcher.close()
            async with importlib.import_module(module, __package__).connect(address) as host:
                yield host
            return
    with contextlib.closing(launcher or Launcher(preload=preload)) as own:
        if not settings.pin:
            yield LocalHost(own, pin=False)
            return
        cpus = machine.cpus()
        async with idle_first(cpus, (settings.jobs or len(cpus)) * parallel) as chosen:
            yield LocalHost(own, cpus=chosen)
