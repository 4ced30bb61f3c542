"""The formula in dense numbering, and the check that every model must pass."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .clauses import Bools, Clauses, Cube, Ints

_BLOCK = 1 << 18


@dataclass(frozen=True)
class Formula:
    """Clauses over the variables 1..`variables`, each of which occurs.

    `names[v]` is the input's number for variable v, and `declared` is how many variables a
    printed model covers. A model is an array of truth values indexed by variable.
    """

    clauses: Clauses
    names: Ints
    declared: int
    count: int  # the input's clauses, without the tautologies that are added for unused variables
    cubes: tuple[Cube, ...] = ()
    empty_at: int | None = None  # the file's line with the first empty clause
    assumptions: Cube = ()
    shown: Cube | None = None  # the variables that the file projects on, in the input's numbering

    @classmethod
    def build(cls, flat: Ints, declared: int = 0, cubes: Clauses | None = None) -> Formula:
        """Renumber `flat` in place, so that memory follows the variables that occur."""
        count = len(flat) - int(np.count_nonzero(flat))
        if cubes:
            extra = np.setdiff1d(np.abs(cubes.flat), np.abs(flat))
            flat = np.concatenate([flat, _tautologies(extra)])
        largest = max(int(flat.max(initial=0)), -int(flat.min(initial=0)))
        blocks = [flat[i : i + _BLOCK] for i in range(0, len(flat), _BLOCK)]
        table = None
        if largest > len(flat):  # A table with an entry for each number would outgrow the formula.
            names = np.union1d(np.abs(flat), [0]).astype(np.int32)
        else:
            occurs = np.zeros(largest + 1, bool)
            occurs[0] = True
            for block in blocks:
                occurs[np.abs(block, dtype=np.intp)] = True
            names = occurs.nonzero()[0].astype(np.int32)
            table = occurs.cumsum(dtype=np.int32) - 1
        if len(names) <= largest:
            if cubes:
                blocks.append(cubes.flat)
            for block in blocks:
                old = np.abs(block)
                new = names.searchsorted(old) if table is None else table[old]
                block[:] = np.sign(block) * new
        paths = tuple(tuple(dict.fromkeys(cube)) for cube in cubes or ())
        return cls(Clauses(flat), names, max(declared, largest), count, paths)

    @property
    def variables(self) -> int:
        return len(self.names) - 1

    @cached_property
    def frozen(self) -> Cube:
        """The variables of the cubes and the assumptions."""
        return tuple(sorted({abs(lit) for cube in (*self.cubes, self.assumptions) for lit in cube}))

    def assuming(self, literals: Ints) -> Formula:
        """The same formula under `literals`, which are in the input's numbering."""
        formula = self
        if not np.isin(np.abs(literals), self.names).all():
            cubes = Clauses(self.named(Clauses.of(self.cubes).flat)) if self.cubes else None
            known = _tautologies(np.abs(literals))
            built = self.build(np.concatenate([self.named(self.clauses.flat), known]), 0, cubes)
            formula = dataclasses.replace(
                self,
                clauses=built.clauses,
                names=built.names,
                cubes=built.cubes,
                declared=max(self.declared, built.declared),
            )
        assumptions = tuple(dict.fromkeys(formula.numbered(literals).tolist()))
        return dataclasses.replace(formula, assumptions=assumptions)

    def numbered(self, literals: Ints) -> Ints:
        """Translate from the input's numbering to the dense one. Each variable must occur."""
        return self.names.searchsorted(np.abs(literals)).astype(np.int32) * np.sign(literals)

    def named(self, literals: Ints) -> Ints:
        """Translate from the dense numbering to the input's."""
        return self.names[np.abs(literals)] * np.sign(literals)

    def falsified(self, model: Bools, assigned: Bools | None = None) -> list[int] | None:
        """The first clause that `model` does not satisfy, in the input's numbering.

        If `assigned` is given, only the variables that it marks can satisfy a clause. A tautology
        always counts as satisfied.
        """
        # `true` is indexed by literal, and a negative literal indexes from the end.
        true = np.concatenate([[False], model[1:], ~model[:0:-1]])
        if assigned is not None:
            true &= np.concatenate([assigned, assigned[:0:-1]])
        for block in self.clauses.blocks():
            satisfied = block.having(true.take(block.flat))
            for clause in block.take((~satisfied).nonzero()[0]):
                if set(clause).isdisjoint(-lit for lit in clause):
                    return list(self.named(np.array(clause, np.int32)).tolist())
        return None

    def literals(self, model: Bools, partial: bool = False) -> Iterator[Ints]:
        """The model over every declared variable, in the input's numbering, block by block.

        If `partial`, the model covers only the variables that occur.
        """
        true = self.names[1:][model[1:]]
        for first in range(1, self.declared + 1, _BLOCK):
            last = min(first + _BLOCK, self.declared + 1)
            block = -np.arange(first, last, dtype=np.int32)
            true_here = true[true.searchsorted(first) : true.searchsorted(last)]
            block[true_here - first] *= -1
            if partial:
                low, high = self.names.searchsorted([first, last])
                block = block[self.names[low:high] - first]
            if block.size:
                yield block


def _tautologies(variables: Ints) -> Ints:
    """A clause (v, -v) for each variable, so that every engine knows it even if no other has it."""
    return Clauses.of((v, -v) for v in variables if v).flat


def assignment(literals: Ints, names: Ints) -> tuple[Bools, Bools]:
    """The model that `literals`, in the input's numbering, give, and which variables they set."""
    place = names.searchsorted(np.abs(literals)).clip(max=len(names) - 1)
    occurs = names[place] == np.abs(literals)
    model, assigned = np.zeros(len(names), bool), np.zeros(len(names), bool)
    model[place[occurs & (literals > 0)]] = True
    assigned[place[occurs]] = True
    return model, assigned
