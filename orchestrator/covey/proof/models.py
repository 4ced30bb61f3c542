"""Checks the models in a solver's output."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterator

import numpy as np

from covey_adapters.dimacs.solution import read_models
from covey_adapters.dimacs.text import decoded
from covey_adapters.dimacs.weighted import as_dimacs
from covey_adapters.formula.clauses import Bools, Ints
from covey_adapters.formula.formula import Formula, assignment
from covey_adapters.formula.status import Status

from ..evidence.gate import flaw
from ..evidence.query import Question

_COST_LINE = re.compile(rb"(?m)^o[ \t]+(-?\d{1,100})\s*$")


def check_models(formula: Formula, text: bytes) -> tuple[bool, str]:
    text = decoded(text).encode(errors="replace")
    try:
        status, models = read_models(text if formula.format == "dimacs" else as_dimacs(text))
    except ValueError as error:
        return False, f"the solution is malformed: {error}"
    if status is Status.UNSAT:
        return False, "a claim of UNSAT cannot be checked without a proof; see --proof"
    if status is Status.UNKNOWN or (status is None and not models[0].size):
        return False, "the solution holds no model"
    projected = formula.shown is not None and set(formula.shown) == set(np.abs(models[0]).tolist())
    question = Question(formula.assumed, formula.cubes)
    with _extender(formula) if projected else contextlib.nullcontext() as extend:
        for number, literals in enumerate(models, 1):
            name = f"model {number:,}" if len(models) > 1 else "the model"
            model, assigned = assignment(literals, formula.names)
            if extend and flaw(formula, question, model, assigned):
                model, assigned = assignment(extend(model, assigned), formula.names)
                if flaw(formula, question, model, assigned):
                    return False, f"{name} cannot be extended to the variables that are not shown"
            elif fault := flaw(formula, question, model, assigned):
                return False, f"{name} {fault}"
    subject = f"each of the {len(models):,} models" if len(models) > 1 else "the model"
    verb = "extends to one that satisfies" if projected else "satisfies"
    also = f" and {len(formula.constraints)} constraints" if formula.constraints else ""
    verdict = f"{subject} {verb} all {formula.count} clauses{also}"
    if not (objective := formula.objective):
        return True, verdict
    if not assigned[np.abs(objective.soft.flat[objective.soft.flat != 0])].all():
        return False, "the model lacks a variable that its cost depends on"
    cost, said = objective.offset + objective.cost(model), _COST_LINE.findall(text)
    if said and int(said[-1]) != cost:
        return False, f"the model costs {cost}, but the last `o` line says {int(said[-1])}"
    return True, f"{verdict}, and costs {cost}; whether that is the least is not checked"


@contextlib.contextmanager
def _extender(formula: Formula) -> Iterator[Callable[[Bools, Bools], Ints]]:
    """Gives a function from a partial model to the literals of a whole one, if there is one.

    The solver is not trusted: the given values are put back in, and the result passes the gate.
    """
    from pysat.solvers import Cadical195

    def extend(model: Bools, assigned: Bools) -> Ints:
        variables = np.arange(len(model), dtype=np.int32)
        solver.solve(np.where(model, variables, -variables)[assigned].tolist())
        found, _ = assignment(np.array(solver.get_model() or (), np.int32), variables)
        return np.where(np.where(assigned, model, found), formula.names, -formula.names)[1:]

    with Cadical195(bootstrap_with=formula.clauses) as solver:
        yield extend
