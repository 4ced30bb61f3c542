"""The Python interface.

The runtime is imported inside the functions: `import covey` stays quick, and the command line can
start its launcher while numpy and anyio are still loading.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import IO, Any

from ..config.settings import SPECS, Settings
from ..result import Result
from ..ui.python import OnProgress, check, observing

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
    chosen, source, answer = _begin(formula, assumptions, progress, settings)
    return answer if answer is not None else await _run(source, chosen, progress)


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
    import anyio.from_thread

    chosen, source, answer = _begin(formula, assumptions, progress, settings)
    if answer is not None:
        return answer
    with anyio.from_thread.start_blocking_portal() as portal:
        result: Result = portal.call(_run, source, chosen, progress)
    return result


solve.__doc__ = (solve.__doc__ or "").rstrip(" ") + "".join(
    f"    {name}: {spec.described()}\n" for name, spec in SPECS.items()
)


def _begin(
    formula: FormulaLike,
    assumptions: Iterable[int] | None,
    progress: OnProgress,
    settings: dict[str, Any],
) -> tuple[Settings, Any, Result | None]:
    """Check the arguments. Returns the settings, the question, and a tiny formula's result."""
    from ..io import outputs
    from ..io.inputs import assuming, path_of
    from ..tasks.shortcut import try_shortcut

    check(progress)
    chosen = Settings.gather(settings)
    outputs.check(outputs.reads(chosen, path_of(formula)), outputs.writes(chosen))
    source = assuming(formula, assumptions)
    literals = None if assumptions is None else source.literals
    return chosen, source, try_shortcut(formula, literals, chosen)


async def _run(source: Any, chosen: Settings, progress: OnProgress) -> Result:
    from ..events import Observer
    from ..hosts.opening import open_host
    from ..io.inputs import path_of
    from ..tasks.solving import solve_on

    with observing(progress, path_of(source) or "", Observer()) as observer:
        async with open_host(chosen) as host:
            return await solve_on(host, source, chosen, observer)
