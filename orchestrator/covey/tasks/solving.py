"""One formula solved, and learnt from if arms compete for it."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import AsyncIterator
from typing import Any

from ..config.settings import Settings
from ..events import Observer
from ..hosts.host import Host
from ..result import Result
from ..session.session import Session, open_session
from .decide import Allocation, Conclusion, Run


@contextlib.asynccontextmanager
async def solving(
    session: Session,
    source: Any,
    settings: Settings,
    observer: Observer,
    allocation: Allocation | None = None,
    kind: type[Run] = Run,
) -> AsyncIterator[Conclusion]:
    """Learns from the conclusion only after the block, so that the block can record it first."""
    allocation = allocation or Allocation()
    if not settings.has_arms:
        yield await kind(session, source, settings, observer, allocation).conclusion()
        return
    from ..scheduling.learning.draw import ArmDraw  # A run without arms loads no database.

    trial = await ArmDraw.begin(settings)
    allocation = dataclasses.replace(allocation, allot=trial.allot)
    conclusion = await kind(session, source, settings, observer, allocation).conclusion()
    yield dataclasses.replace(conclusion, report=conclusion.report | trial.report_fields())
    if conclusion.arm:
        await trial.reward(conclusion.arm)


async def solve_on(host: Host, source: Any, settings: Settings, observer: Observer) -> Result:
    """One run in a session of its own."""
    async with open_session(host) as session, solving(session, source, settings, observer) as end:
        return end.result()
