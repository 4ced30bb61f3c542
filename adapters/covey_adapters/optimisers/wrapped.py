"""Runs an installed MaxSAT or pseudo-Boolean solver. Its model counts when it has ended."""

from __future__ import annotations

import re

import numpy as np

from ..dimacs.weighted import as_dimacs, write_opb, write_wcnf
from ..engines.engine import Launch, Outcome
from ..engines.wrapped import Wrapped
from ..formula.clauses import Clauses, Cube, Ints
from ..formula.status import Status
from ..protocol.messages import Budget


class WrappedOptimiser(Wrapped):
    def __init__(self, launch: Launch) -> None:
        assert launch.objective
        self._objective, self._is_optimal = launch.objective, False
        super().__init__(launch)

    def _write(self, launch: Launch) -> str:
        """The constraints are there as their encoding, whose variables a model must have."""
        assert launch.setup.command
        format, variables = launch.setup.command.optimises, max(1, launch.variables)
        hard = Clauses(np.concatenate([part.flat for part in launch.parts]))
        path = self._folder / f"formula.{format.removeprefix('old-')}"
        with path.open("wb") as file:
            if format == "opb":
                write_opb(file, variables, hard, launch.constraints.each_limit(), self._objective)
            else:
                write_wcnf(file, variables, hard, self._objective, format == "old-wcnf")
        return str(path)

    def _read(self, answer: bytes) -> tuple[Status | None, Ints]:
        self._is_optimal = bool(re.search(rb"(?m)^s\s+OPTIMUM FOUND", answer))
        return super()._read(as_dimacs(answer))

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        outcome = super().search(assumptions, budget)
        if outcome.model is not None:
            outcome.status, outcome.gave_up = Status.UNKNOWN, True
            outcome.lower_bound = self._objective.cost(outcome.model) if self._is_optimal else 0
        return outcome


launch = WrappedOptimiser
