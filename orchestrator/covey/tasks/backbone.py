"""The task of finding the literals that hold in every model.

The literals of a first model are the candidates. Each call asks for a model that makes one of a
chunk of them false, and confirms the whole chunk if there is none. A model rules out every
candidate that it makes false or could do without. Chunks grow while they are confirmed, as in
CadiBack (Biere, Froleyks and Wang, 2023).
"""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np

from covey_adapters.errors import InputError
from covey_adapters.formula.clauses import Bools, Clauses, Cube, Ints
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status

from ..io.question import projection
from .calls.series import CutShort, Patience, Series

# A confirmed chunk makes the next so many times longer, and a model so many shorter.
_GROWTH = 4


@dataclass(frozen=True)
class Backbone:
    """If the status is SAT, each of the `literals` holds in every model."""

    status: Status
    literals: list[int]
    # No other literal holds in every model. A limit may have ended the search before that is known.
    complete: bool


def backbone(formula: Formula, assumptions: Cube, patience: Patience) -> Backbone:
    """Only the shown variables count, if the formula has a projection."""
    if formula.cubes:
        raise InputError("`backbone` takes a formula without cubes")
    shown, names = projection(formula), formula.names
    counts = names <= formula.declared if shown is None else np.isin(names, shown)
    variables = counts[1:].nonzero()[0].astype(np.int32) + 1
    clauses = Clauses(np.concatenate([formula.clauses.flat, Clauses.units(assumptions).flat]))
    status, confirmed, complete = Status.UNKNOWN, [variables[:0]], False
    series = Series(clauses, formula.variables, patience, formula.constraints)
    with contextlib.closing(series), contextlib.suppress(CutShort):
        if not series.solve([]):
            return Backbone(Status.UNSAT, [], True)
        status = Status.SAT
        _confirm(
            series, clauses, np.where(series.model[variables], variables, -variables), confirmed
        )
        complete = True
    return Backbone(
        status, sorted(formula.named(np.concatenate(confirmed)).tolist(), key=abs), complete
    )


def _confirm(series: Series, clauses: Clauses, candidates: Ints, confirmed: list[Ints]) -> None:
    size, candidates = 1, _needed(candidates, clauses, series.model)
    while candidates.size:
        chunk = candidates[:size]
        if _may_fail(series, chunk):
            size, candidates = max(1, size // _GROWTH), _needed(candidates, clauses, series.model)
        else:
            confirmed.append(chunk)
            series.add(Clauses.units(chunk).flat.tolist())
            size, candidates = size * _GROWTH, candidates[size:]


def _may_fail(series: Series, chunk: Ints) -> bool:
    if len(chunk) == 1:
        return series.solve(-chunk)
    switch = series.new_variable()
    series.add([-switch, *(-chunk).tolist(), 0])
    answer = series.solve([switch])
    series.add([-switch, 0])
    return answer


def _needed(candidates: Ints, clauses: Clauses, model: Bools) -> Ints:
    """The candidates that are the only true literal of some clause. Any other could be flipped."""
    true = np.concatenate([[False], model[1:], ~model[:0:-1]])  # This is indexed by literal.
    alone, holds = np.zeros(len(true), bool), true.take(clauses.flat)
    # A clause may repeat a literal, so the true ones are compared and not counted.
    if len(clauses):
        least = np.minimum.reduceat(np.where(holds, clauses.flat, len(true)), clauses.starts)
        most = np.maximum.reduceat(np.where(holds, clauses.flat, -len(true)), clauses.starts)
        alone[least[least == most]] = True
    return candidates[alone[candidates]]
