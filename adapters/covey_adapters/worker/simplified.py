"""A worker's side of a simplified formula: making one whole, and extending its models."""

from __future__ import annotations

import contextlib

import numpy as np

from ..engines import kissat
from ..engines.engine import Launch, launched
from ..protocol.clauses import Bools, Clauses, Cube, Ints
from ..protocol.messages import Budget, Setup, Simplified, Traits

# With nearly every value given, a search needs none of Kissat's preparations.
_KISSAT = Setup("kissat", "engines.kissat", Traits(), options={"preprocess": 0, "lucky": 0})
_CADICAL = Setup("cadical", "engines.pysat", Traits(slices=False), "cadical300")


def completed(own: Simplified, earlier: Clauses, frozen: Cube, variables: int) -> Simplified:
    """What an engine has given, as a formula that answers the question by itself.

    If the engine was launched on a simplified formula, it knows nothing of what was fixed
    `earlier`. A frozen variable must remain, even if it has been fixed or replaced by an equivalent
    one, so the clauses that say so go into the formula.
    """
    fixed = Clauses.join([earlier, own.fixed])
    needed = _marked(np.array(frozen, np.int32), variables)
    defining = Clauses.of()
    while len(more := fixed.where(_defines(fixed, needed))) > len(defining):
        defining = more
        needed[np.abs(defining.flat)] = True
    needed[own.variables] = needed[0] = False
    return Simplified(
        clauses=Clauses(np.concatenate([own.clauses.flat, defining.flat])),
        variables=np.concatenate([own.variables, needed.nonzero()[0].astype(np.int32)]),
        fixed=fixed,
    )


def _defines(fixed: Clauses, variables: Bools) -> Bools:
    """Which of the clauses give the value of one of the variables. That one stands first."""
    return variables[np.abs(fixed.flat[fixed.starts])]


def _marked(literals: Ints, variables: int) -> Bools:
    marks = np.zeros(variables + 1, bool)
    marks[np.abs(literals)] = True
    return marks


class SimplifiedFormula:
    """What a worker remembers of a simplified formula that one of its solvers has loaded.

    The clauses are not kept, since that would add a fifth to the memory that the solver takes.
    """

    def __init__(self, simplified: Simplified, original: Clauses, variables: int) -> None:
        self.fixed, self._remaining = simplified.fixed, simplified.variables
        self._original, self._variables = original, variables
        self._gone = ~_marked(simplified.variables, variables)
        self._gone[0] = False

    def usable(self, lemmas: Clauses) -> Clauses:
        """The lemmas that name no variable that is gone."""
        return lemmas.where(~lemmas.having(self._gone[np.abs(lemmas.flat)]))

    def extend(self, model: Bools) -> Bools:
        """A model of the input that agrees with `model` on the variables that have remained.

        A solver finds it, from the input with those values as units. If there is none, `model` is
        false. It is then returned as it is, so that the gate catches the engine that has given it.
        """
        remaining = self._remaining
        values = Clauses.units(np.where(model[remaining], remaining, -remaining))
        parts = values, self.fixed, self._original
        setup = _KISSAT if kissat.is_loaded() else _CADICAL
        launch = Launch(setup, self._variables, parts, Clauses.of(), folder="")
        with contextlib.closing(launched(launch)) as extender:
            extended = extender.search((), Budget()).model
        return model if extended is None else extended
