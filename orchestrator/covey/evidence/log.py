"""The clause log: a session's formula, which only grows.

A variable keeps its number for good, so adding clauses leaves every lemma true. A solver and a
derived formula each know the position that they rest on, and need only what has come after it.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

import numpy as np

from covey_adapters.formula.clauses import Clauses, Cube, Ints
from covey_adapters.formula.derived import Position
from covey_adapters.formula.formula import Formula, tautologies
from covey_adapters.protocol import staging


class ClauseLog:
    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        self._later: list[Ints] = []  # `_formula` does not have these clauses yet.
        # This maps the names of the variables that have come later to their numbers.
        self._numbers: dict[int, int] = {}
        self._first_names = formula.names
        self._frozen: dict[int, None] = {}

    @property
    def formula(self) -> Formula:
        """All of the log. Variables that have come later have the next numbers, in any order."""
        if self._later:
            flat = np.concatenate([self._formula.clauses.flat, *self._later])
            names = np.concatenate([self._first_names, np.array(list(self._numbers), np.int32)])
            self._formula = dataclasses.replace(self._formula, clauses=Clauses(flat), names=names)
            self._later = []
        return self._formula

    @property
    def position(self) -> Position:
        formula = self.formula
        return Position(len(formula.clauses.flat), formula.variables, len(self._frozen))

    def add(self, flat: Ints) -> None:
        """Append clauses, each ended by 0, in the user's numbering."""
        if flat.size:
            self._later.append(self.known(flat))

    def numbered(self, literals: Ints) -> Cube:
        """Translate from the user's numbering, for a question."""
        first_new = len(self._first_names) + len(self._numbers)
        numbered = self.known(literals)
        if (new := np.unique(np.abs(numbered[np.abs(numbered) >= first_new]))).size:
            self._later.append(tautologies(new))
        return tuple(dict.fromkeys(numbered.tolist()))

    def freeze(self, variables: Iterable[int]) -> None:
        """A question names these variables, so no solver may eliminate them from now on."""
        self._frozen |= dict.fromkeys(sorted(variables))

    def since(self, position: Position | None) -> staging.Arrays:
        """What workers must be given to read on from `position`, or with None to begin."""
        formula, (entries, variables, frozen) = self.formula, position or (0, -1, 0)
        arrays = {
            "clauses": formula.clauses.flat[entries:],
            "names": formula.names[variables + 1 :],
            "frozen": np.array(list(self._frozen)[frozen:], np.int32),
        }
        if not position:
            given = formula.constraints
            constraints = *given.arrays, given.weights, given.offsets
            arrays |= zip(staging.CONSTRAINTS, constraints, strict=True)
            if objective := formula.objective:
                soft = objective.soft.flat, objective.weights.view(np.int32)
                arrays |= zip(staging.OBJECTIVE, soft, strict=True)
            arrays[staging.INTERRUPTIONS] = np.zeros(1, np.int32)
        return arrays

    def known(self, literals: Ints) -> Ints:
        """Translate from the user's numbering. A new variable must then get a clause."""
        names, inverse = np.unique(np.abs(literals), return_inverse=True)
        first, later = self._first_names, self._numbers
        numbers = first.searchsorted(names).astype(np.int32)
        is_later = first.take(numbers, mode="clip") != names
        numbers[is_later] = [
            later.setdefault(name, len(first) + len(later)) for name in names[is_later].tolist()
        ]
        return numbers[inverse] * np.sign(literals)
