"""`covey solve --enumerate`."""

from __future__ import annotations

import contextlib
import itertools
import time
from typing import Any

import anyio

from covey_adapters.formula.formula import Formula

from ..config.exclusions import Feature
from ..config.settings import Settings
from ..events import Observer
from ..io.inputs import Reading
from ..report import Reason, blank_report, formula_fields
from ..result import Result
from ..system.concurrency import watched
from ..tasks.enumerate import Enumerate
from .common import emit, say


def enumerate_models(
    source: Any, settings: Settings, most: int, observer: Observer, printed: bool
) -> Result:
    """Prints the `s` line and the models as they come. The report counts them."""
    settings.refuse_exclusions(Feature.INCREMENTAL)
    started = time.perf_counter()
    reading = Reading(source, settings)
    report, count, complete = blank_report(reading.path, settings.strategy), 0, False
    reason = Reason.TIME_LIMIT  # unless the formula is read in time
    if formula := anyio.run(_read, reading, settings, observer, report["warnings"]):
        enumeration = Enumerate(formula, reading.assumed(formula), settings)
        with contextlib.closing(enumeration.models(started, observer.interrupted)) as models:
            for count, model in enumerate(itertools.islice(models, most or None), 1):
                if not emit(
                    itertools.chain([b"s SATISFIABLE\n"] * (count == 1), model if printed else ())
                ):
                    break
        # Without a reason of the search's own, it is the reader of the models who has left.
        complete, reason = enumeration.complete, enumeration.reason or Reason.INTERRUPTED
        report |= formula_fields(formula)
        if complete and not count and reading.assumptions is not None:
            report["core"] = enumeration.core
    if not count:
        say("s UNSATISFIABLE" if complete else "s UNKNOWN")
    if not (complete or 0 < most == count):
        report["reason"] = (Reason.INTERRUPTED if observer.interrupted() else reason).value
    status = "SAT" if count else "UNSAT" if complete else "UNKNOWN"
    seconds = round(time.perf_counter() - started, 4)
    return Result(
        {**report, "status": status, "seconds": seconds, "models": count, "all": complete}
    )


async def _read(
    reading: Reading, settings: Settings, observer: Observer, warnings: list[str]
) -> Formula | None:
    async def attend() -> None:
        while not observer.interrupted():  # noqa: ASYNC110
            await anyio.sleep(0.1)

    formula = None
    async with watched(settings.time_limit, attend):
        formula, warnings[:] = await reading.formula()
    for warning in warnings:
        observer.warn(warning)
    return formula
