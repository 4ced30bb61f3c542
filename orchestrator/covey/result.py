"""What a run returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from covey_adapters.errors import CoveyError
from covey_adapters.formula.status import Status as Status

if TYPE_CHECKING:
    from covey_adapters.formula.clauses import Ints


WORDS = {Status.SAT: "SATISFIABLE", Status.UNSAT: "UNSATISFIABLE", Status.UNKNOWN: "UNKNOWN"}


def status_words(report: Mapping[str, Any]) -> str:
    """What the `s` line says."""
    return "OPTIMUM FOUND" if report.get("optimal") else WORDS[Status(report["status"])]


class _Undecided(CoveyError, TypeError):
    """An unknown result was used as a Boolean."""


class Result:
    """The answer, and in `report` the JSON report of docs/reference.md."""

    def __init__(
        self, report: dict[str, Any], literals: Callable[..., Iterator[Ints]] | None = None
    ) -> None:
        self.report = report
        self._literals = literals

    @property
    def status(self) -> Status:
        return Status(self.report["status"])

    @property
    def seconds(self) -> float:
        return float(self.report["seconds"])

    @cached_property
    def model(self) -> list[int] | None:
        """After SAT, one signed integer for each declared variable. It has been checked."""
        if self._literals is None:
            return None
        return [lit for block in self._literals() for lit in block.tolist()]

    @property
    def core(self) -> list[int] | None:
        """After UNSAT under `assumptions`, those of them that suffice for it."""
        core: list[int] | None = self.report.get("core")
        return core

    @property
    def cost(self) -> int | None:
        """The model's cost, if the formula has an objective. It is computed from the input."""
        cost: int | None = self.report.get("cost")
        return cost

    @property
    def lower_bound(self) -> int | None:
        """No model costs less."""
        bound: int | None = self.report.get("lower_bound")
        return bound

    @property
    def optimal(self) -> bool:
        return bool(self.report.get("optimal"))

    def __bool__(self) -> bool:
        """True for SAT and false for UNSAT. Unknown is neither, and raises."""
        if self.status is Status.UNKNOWN:
            raise _Undecided(f"the answer is unknown ({self.report['reason']}); look at `status`")
        return self.status is Status.SAT

    def __repr__(self) -> str:
        return f"<covey.Result {self.status.name} in {self.seconds:.2f} s>"


def model_blocks(result: Result, partial: bool = False) -> Iterator[Ints]:
    """The model in pieces, since a sparse formula's may be too long to hold."""
    return result._literals(partial) if result._literals else iter(())
