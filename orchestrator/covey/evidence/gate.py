"""The one gate for models. It knows the clauses, the constraints and the question."""

from __future__ import annotations

import itertools

from covey_adapters.formula.clauses import Bools
from covey_adapters.formula.formula import Formula

from .query import Question, holds

_LITERALS_SHOWN = 12


def flaw(
    formula: Formula,
    question: Question,
    model: Bools,
    assigned: Bools | None = None,
    cube: int | None = None,
) -> str | None:
    """Why `model` is no answer to the question, or None if it is one.

    With `assigned`, the model is partial, and only those variables count. `cube` is as in `miss`.
    """
    if falsified := formula.falsified(model, assigned):
        kind, clause = falsified
        shown = " ".join(map(str, clause[:_LITERALS_SHOWN]))
        return f"fails the {kind} [{shown}{' ...' * (len(clause) > _LITERALS_SHOWN)}]"
    return miss(question, model, cube)


def miss(question: Question, model: Bools, cube: int | None = None) -> str | None:
    """Why a model of the clauses is beside the question, if it is.

    `cube` is the number of the cube to look at first, which saves going through them all.
    """
    cubes = itertools.chain(() if cube is None else [question.cubes[cube]], question.cubes)
    if question.cubes and not any(holds(each, model) for each in cubes):
        return "lies in none of the cubes"
    return None if holds(question.assumptions, model) else "contradicts an assumption"
