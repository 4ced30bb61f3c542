"""The one gate for models. It knows the whole question: clauses, constraints, cubes and
assumptions."""

from __future__ import annotations

import itertools

import numpy as np

from covey_adapters.formula.clauses import Bools, Cube, Ints
from covey_adapters.formula.formula import Formula

_LITERALS_SHOWN = 12


def flaw(
    question: Formula, model: Bools, assigned: Bools | None = None, cube: int | None = None
) -> str | None:
    """Why `model` is no answer to the question, or None if it is one.

    With `assigned`, the model is partial, and only those variables count. `cube` is the number of
    the cube to look at first, which saves going through them all.
    """
    if falsified := question.falsified(model, assigned):
        kind, clause = falsified
        shown = " ".join(map(str, clause[:_LITERALS_SHOWN]))
        return f"fails the {kind} [{shown}{' ...' * (len(clause) > _LITERALS_SHOWN)}]"
    cubes = itertools.chain(() if cube is None else [question.cubes[cube]], question.cubes)
    if question.cubes and not any(holds(each, model) for each in cubes):
        return "lies in none of the cubes"
    if len(question.assumptions) and not holds(question.assumptions, model):
        return "contradicts an assumption"
    return None


def holds(cube: Cube | Ints, model: Bools) -> bool:
    literals = np.asarray(cube, np.int32)
    return model.take(np.abs(literals)).tobytes() == (literals > 0).tobytes()
