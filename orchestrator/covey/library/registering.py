"""PySAT has no registry: its tools all go through `Solver.new` and `SolverNames`."""

from __future__ import annotations

import functools
import inspect
import math
import warnings
from collections.abc import Iterable
from typing import Any

from covey_adapters.errors import CoveyError

from ..config.settings import Settings
from ..report import Reason
from .solver import Solver

_NAME = "covey"


class _Backend(Solver):
    """A Solver with the meanings that tools built on PySAT rely on.

    Those tools test an answer for truth, so None would read as UNSAT. They expect it only from a
    limited call that they have given a budget or have interrupted themselves.
    """

    def solve(self, assumptions: Iterable[int] = ()) -> bool:
        return self._decided(super().solve(assumptions))

    def solve_limited(
        self,
        assumptions: Iterable[int] = (),
        expect_interrupt: bool = False,
        time_limit: float | None = None,
    ) -> bool | None:
        budgets = self._conflicts, self._propagations
        try:
            status = super().solve_limited(assumptions, expect_interrupt, time_limit)
        finally:
            self._conflicts, self._propagations = budgets  # Budgets hold until they are reset.
        asked_to_stop = time_limit is not None or self._reason() is Reason.INTERRUPTED
        if asked_to_stop or min(budgets) < math.inf:
            return status
        return self._decided(status)

    def _decided(self, status: bool | None) -> bool:
        if status is None:
            raise CoveyError(f"the answer is unknown ({self._reason()})")
        return status

    def _reason(self) -> Reason | None:
        return self._answer.reason if self._answer else None

    def _unsupported(self, *_: Any, **__: Any) -> None:
        raise NotImplementedError("Covey does not support this")

    dec_budget = get_proof = start_mode = _unsupported


def register_with_pysat(**settings: Any) -> None:
    """Make `name="covey"` work in `pysat.solvers.Solver`, with these settings."""
    from pysat import solvers

    Settings.gather(settings)
    original_new, original_configure, original_activate = (
        inspect.unwrap(getattr(solvers.Solver, name))
        for name in ("new", "configure", "activate_atmost")
    )

    @functools.wraps(original_new)
    def new(
        self: Any,
        name: str = "m22",
        bootstrap_with: Any = None,
        use_timer: bool = False,
        **more: Any,
    ) -> None:
        if name.lower() != _NAME:
            original_new(self, name, bootstrap_with, use_timer, **more)
        elif not self.solver:
            # Only solvers that add variables of their own need this keyword.
            more.pop("sync_with", None)
            self.solver = _Backend(bootstrap_with, use_timer, **settings | more)

    @functools.wraps(original_configure)
    def configure(self: Any, parameters: Any) -> None:
        if isinstance(self.solver, _Backend) and parameters:
            advice = "give Covey's settings to register_with_pysat, or as keywords of the Solver"
            warnings.warn(f"Covey ignores configure(); {advice}", stacklevel=2)
        original_configure(self, parameters)

    @functools.wraps(original_activate)
    def activate_atmost(self: Any) -> None:
        if not isinstance(self.solver, _Backend):
            original_activate(self)

    solvers.Solver.new, solvers.Solver.configure = new, configure
    solvers.Solver.activate_atmost = activate_atmost
    solvers.SolverNames.covey = (_NAME,)
