"""`covey.optimise`."""

from __future__ import annotations

import operator
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from covey_adapters.errors import InputError

from ..io.literals import flattened
from ..result import Result
from ..ui.python import OnImproved, OnProgress
from .solve import FormulaLike, begin, run_to_the_end

if TYPE_CHECKING:
    from covey_adapters.formula.formula import Formula


def optimise(
    formula: FormulaLike,
    soft: Iterable[Iterable[int]] | None = None,
    weights: Iterable[int] | None = None,
    *,
    assumptions: Iterable[int] | None = None,
    improved: OnImproved = None,
    progress: OnProgress = None,
    **settings: Any,
) -> Result:
    """Find the model of least cost. The result has `model`, `cost`, `lower_bound` and `optimal`.

    >>> result = optimise([[1, 2]], soft=[[-1], [-2]], weights=[3, 2])
    >>> result.model, result.cost, result.optimal
    ([-1, 2], 2, True)

    formula: A WCNF or OPB file, by its path or open; a PySAT WCNF; or the hard clauses.
    soft: With hard clauses, these may be false. Each then costs its weight, which is 1 by default.
    improved: It is called with the cost and the model of each improvement, on a thread of Covey's,
        and stops the run by returning True.

    The other keywords are those of `covey.solve`.
    """
    source: Any = formula
    if hasattr(source, "wght"):
        hard = _Hard(source.hard, getattr(source, "atms", ()), source.nv)
        source = _weighted(hard, source.soft, source.wght)
    elif soft is not None:
        source = _weighted(source, soft, weights)
    result = run_to_the_end(begin(source, assumptions, progress, settings, improved))
    if "variables" in result.report and "lower_bound" not in result.report:
        raise InputError("the formula has no objective; `covey.solve` is for that")
    return result


class _Hard(list[list[int]]):
    """The hard part of a PySAT WCNF, in the shape of a CNFPlus."""

    def __init__(self, clauses: list[list[int]], atmosts: Any, variables: int) -> None:
        super().__init__(clauses)
        self.clauses, self.atmosts, self.nv = clauses, atmosts, variables


def _weighted(hard: Any, soft: Iterable[Iterable[int]], weights: Iterable[int] | None) -> Formula:
    import numpy as np

    from covey_adapters.formula.clauses import Clauses
    from covey_adapters.formula.objective import Objective, checked_weights

    from ..io.inputs import from_lists

    flat, largest = flattened(soft)
    clauses = Clauses(np.array(flat, np.int32))
    try:
        given = [1] * len(clauses) if weights is None else list(map(operator.index, weights))
    except TypeError as error:
        raise InputError(f"weights are whole numbers: {error}") from None
    if len(given) != len(clauses):
        raise InputError(f"{len(clauses)} soft clauses have {len(given)} weights")
    return from_lists(hard, Objective.of(clauses, checked_weights(given)), largest)
