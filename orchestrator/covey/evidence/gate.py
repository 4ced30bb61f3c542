"""The one gate for models. It knows the clauses, the constraints and the question."""

from __future__ import annotations

import itertools

import numpy as np

from covey_adapters.formula.clauses import Bools, Cube
from covey_adapters.formula.formula import Formula

from .query import Question, holds

_LITERALS_SHOWN = 12
# The check of many models works on so many at a time.
_WORDS = 1 << 18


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


def flaw_among(formula: Formula, assumptions: Cube, models: Bools) -> str | None:
    """The flaw of one of the models, which are the rows, or None if none has any."""
    suspects = models[~_surely_sound(formula, assumptions, models)] if len(models) else models
    flaws = (flaw(formula, Question(assumptions), model) for model in suspects)
    return next(filter(None, flaws), None)


def _surely_sound(formula: Formula, assumptions: Cube, models: Bools) -> Bools:
    """Looks at 64 models at once, which are the bits of a word."""
    given, count = formula.constraints, len(models)
    if given.heavy:
        return np.zeros(count, bool)
    packed = np.packbits(np.ascontiguousarray(models.T), axis=1)
    words = np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8))).view(np.uint64)
    true = np.concatenate([0 * words[:1], words[1:], ~words[:0:-1]])  # This is indexed by literal.
    passed = np.bitwise_and.reduce(true[list(assumptions)])
    for rows, join in (formula.clauses, np.bitwise_or), (given.xors, np.bitwise_xor):
        for block in rows.blocks(1 + _WORDS // true.shape[1]):
            passed &= np.bitwise_and.reduce(join.reduceat(true[block.flat], block.starts))
    sound = np.unpackbits(passed.view(np.uint8), count=count).view(bool)
    start = 0
    for block in given.limits.blocks(1 + _WORDS // count):
        weights = given.weights[start : (start := start + len(block.flat))]
        values = np.unpackbits(true[block.flat].view(np.uint8), axis=1, count=count)
        sums = np.add.reduceat(values * weights[:, None], block.starts, dtype=np.int64)
        sound &= (sums <= weights[block.ends, None]).all(axis=0)
    return sound


def miss(question: Question, model: Bools, cube: int | None = None) -> str | None:
    """Why a model of the clauses is beside the question, if it is.

    `cube` is the number of the cube to look at first, which saves going through them all.
    """
    cubes = itertools.chain(() if cube is None else [question.cubes[cube]], question.cubes)
    if question.cubes and not any(holds(each, model) for each in cubes):
        return "lies in none of the cubes"
    return None if holds(question.assumptions, model) else "contradicts an assumption"
