"""The Python interface.

The runtime is imported inside the functions: `import covey` stays quick, and the command line can
start its launcher while numpy and anyio are still loading.
"""

from __future__ import annotations

import os
from collections.abc import Awaitable, Callable, Iterable
from typing import IO, TYPE_CHECKING, Any

from ..config.settings import SPECS, Settings, SettingsError
from ..result import Result
from ..ui.python import Improvements, OnImproved, OnProgress, check, observing

if TYPE_CHECKING:
    from ..tasks.run import Choose

FormulaLike = str | os.PathLike[str] | IO[str] | IO[bytes] | Iterable[Iterable[int]]


async def solve_async(
    formula: FormulaLike,
    *,
    assumptions: Iterable[int] | None = None,
    progress: OnProgress = None,
    **settings: Any,
) -> Result:
    """`solve` as a coroutine. Cancelling the task stops every worker.

    A `progress` function is called in the caller's event loop.
    """
    return await begin(formula, assumptions, progress, settings)()


def solve(
    formula: FormulaLike,
    *,
    assumptions: Iterable[int] | None = None,
    progress: OnProgress = None,
    **settings: Any,
) -> Result:
    """Solve one formula. This works inside a running event loop too, as in a notebook.

    Raises SettingsError, InputError or, if the run itself fails, CoveyError.

    formula: A DIMACS file, by its path or open; lists of signed integers; or a PySAT CNF.
    assumptions: Literals that a model must have. After UNSAT, `core` has those to blame.
    progress: True shows the live view. A function is called with a `Progress` twice a second, on a
        thread of Covey's, and stops the run by returning True.
    """
    return run_to_the_end(begin(formula, assumptions, progress, settings))


solve.__doc__ = (solve.__doc__ or "").rstrip(" ") + "".join(
    f"    {name}: {spec.described()}\n" for name, spec in SPECS.items()
)


def run_to_the_end(run: Callable[[], Awaitable[Result]]) -> Result:
    """On a thread of its own, since the caller's may have an event loop already."""
    import anyio.from_thread

    with anyio.from_thread.start_blocking_portal() as portal:
        return portal.call(run)


def begin(
    formula: FormulaLike,
    assumptions: Iterable[int] | None,
    progress: OnProgress,
    settings: dict[str, Any],
    improved: OnImproved = None,
    choose: Choose | None = None,
) -> Callable[[], Awaitable[Result]]:
    """Check the arguments on the caller's own thread, and return the run."""
    from ..events import Observer
    from ..hosts.opening import open_host
    from ..io import outputs
    from ..io.inputs import assuming, path_of
    from ..resident.tiny import may_be_tiny
    from ..tasks.choosing import deciding
    from ..tasks.run import solve_on

    check(progress)
    if improved is not None and not callable(improved):
        raise SettingsError(f"improved must be a function, not {improved!r}")
    chosen = Settings.gather(settings)
    outputs.check(outputs.reads(chosen, path_of(formula)), outputs.writes(chosen))
    source = assuming(formula, assumptions)

    async def run() -> Result:
        with observing(progress, path_of(formula) or "", Observer()) as shown:
            observer = Improvements(shown, improved) if improved else shown
            if not choose and may_be_tiny(formula, chosen):
                return await solve_on(None, source, chosen, observer)
            async with open_host(chosen) as host:
                return await solve_on(host, source, chosen, observer, choose or deciding)

    return run
