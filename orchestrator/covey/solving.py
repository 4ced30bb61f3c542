"""One formula solved, and learnt from if arms compete for it."""

from __future__ import annotations

import contextlib
from collections.abc import AsyncIterator, Sequence
from typing import Any

from .answers.history import History
from .events import Observer
from .hosts.host import Cpu, Host
from .result import Result
from .runtime.run import Run
from .settings import Settings


@contextlib.asynccontextmanager
async def solving(
    host: Host,
    source: Any,
    settings: Settings,
    observer: Observer,
    cpus: Sequence[Cpu] | None = None,
    history: History | None = None,
) -> AsyncIterator[Result]:
    """Learns from the result only after the block, so that the block can record it first."""
    if settings.learning == "off" and not settings.arms:
        yield await Run(host, source, settings, observer, cpus, history=history).result()
        return
    from .learning.trial import Trial  # a plain run loads no database

    trial = await Trial.begin(settings)
    result = await Run(host, source, settings, observer, cpus, trial.allot, history).result()
    trial.describe(result.report)
    yield result
    await trial.learn(result.report)


async def solve_on(host: Host, source: Any, settings: Settings, observer: Observer) -> Result:
    async with solving(host, source, settings, observer) as result:
        return result
