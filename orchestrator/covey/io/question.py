"""Adds to a formula what the settings say about it: named variables, and cubes."""

from __future__ import annotations

import dataclasses

import numpy as np

from covey_adapters.errors import InputError
from covey_adapters.formula.clauses import Clauses, Cube
from covey_adapters.formula.formula import Formula

from ..config.settings import Settings


def posed(formula: Formula, settings: Settings, cubes: Clauses | None) -> Formula:
    for option, variables in ("--important", settings.important), ("--show", settings.show):
        _refuse_beyond(formula, option, max(variables, default=0))
    if cubes:
        if formula.cubes:
            raise InputError("the formula has cubes of its own, so it takes no --cubes")
        _refuse_beyond(formula, "a cube", int(np.abs(cubes.flat).max()))
        formula = formula.within(cubes)
    if settings.show:
        formula = dataclasses.replace(formula, shown=settings.show, projection_fault="", hides=True)
    return dataclasses.replace(formula, chosen=settings.important)


def projection(formula: Formula) -> Cube | None:
    """The variables that models are projected on, for a command whose result depends on them."""
    if formula.projection_fault:
        raise InputError(formula.projection_fault)
    _refuse_beyond(formula, "the projection", max(formula.shown or [0]))
    return formula.shown


def _refuse_beyond(formula: Formula, what: str, variable: int) -> None:
    if variable > formula.declared:
        raise InputError(f"{what} names {variable}, but there are {formula.declared} variables")
