"""The formula in dense numbering, and the check that every model must pass."""

from __future__ import annotations

import dataclasses
import hashlib
import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .clauses import Bools, Clauses, Cube, Index, Ints
from .constraints import Constraints
from .objective import Objective

_BLOCK = 1 << 18


@dataclass(frozen=True)
class Formula:
    """Clauses over the variables 1..`variables`, each of which occurs.

    `names[v]` is the input's number for variable v, and `declared` is how many variables a
    printed model covers. A model is an array of truth values indexed by variable.

    The input's clauses come first. Those that encode its constraints follow, on further variables
    whose names are above `declared`.
    """

    clauses: Clauses
    names: Ints
    declared: int
    # This counts the input's own clauses.
    count: int
    cubes: tuple[Cube, ...] = ()
    # The file has the cubes, and so asks only whether one of them has a model.
    owns_cubes: bool = False
    # If clauses and cubes alternate, each cube is a call on the first so many of the own clauses.
    trace: tuple[int, ...] = ()
    # The first empty clause is on this line of the file.
    empty_at: int | None = None
    # The file projects on these variables, which are in the input's numbering.
    shown: Cube | None = None
    # This says what is wrong with a line of that projection.
    projection_fault: str = ""
    constraints: Constraints = field(default_factory=Constraints)
    # The user calls these variables important. They are in the input's numbering.
    chosen: Cube = ()
    # A printed model has only the shown variables.
    hides: bool = False
    # So many tautologies follow the input's own clauses, for variables that the question names.
    padding: int = 0
    # The last clauses are these assumptions, as units.
    assumed: Cube = ()
    objective: Objective | None = None
    # The other formats are "wcnf" and "opb". Models are written as the format has them.
    format: str = "dimacs"

    @classmethod
    def build(
        cls,
        flat: Ints,
        declared: int = 0,
        cubes: Clauses | None = None,
        constraints: Constraints | None = None,
        objective: Objective | None = None,
    ) -> Formula:
        """Renumber the arrays in place, so that memory follows the variables that occur."""
        count, constraints = len(flat) - int(np.count_nonzero(flat)), constraints or Constraints()
        others = [*constraints.arrays, *([cubes.flat] if cubes else [])]
        others += [objective.soft.flat] if objective else []
        others.append(Clauses.of(limit.literals for limit in constraints.heavy).flat)
        declared = max(declared, *map(_largest, (flat, *others)))
        if constraints or cubes or objective:
            encoded, offsets = constraints.encoded(declared)
            constraints = dataclasses.replace(constraints, offsets=offsets + len(flat))
            flat = np.concatenate([flat, encoded])
            named = np.unique(np.abs(np.concatenate(others)))
            flat = np.concatenate([flat, tautologies(named[~np.isin(named, np.abs(flat))])])
        largest = _largest(flat)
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
            for block in (*blocks, *others):
                old = np.abs(block)
                new = names.searchsorted(old) if table is None else table[old]
                block[:] = np.sign(block) * new
        formula = cls(Clauses(flat), names, declared, count, _as_paths(cubes))
        return dataclasses.replace(formula, constraints=constraints, objective=objective)

    @property
    def variables(self) -> int:
        return len(self.names) - 1

    @property
    def top(self) -> int:
        """The largest name of a variable, those of the encoded constraints included."""
        return max(self.declared, int(self.names[-1]))

    @property
    def own_clauses(self) -> Clauses:
        """The clauses without those that Covey has added."""
        end = self.clauses.ends[self.count - 1] + 1 if self.count else 0
        return Clauses(self.clauses.flat[:end])

    @property
    def cited_clauses(self) -> tuple[Clauses, Clauses]:
        """The clauses that a proof refers to, in its order: the input's own, and the encoding."""
        own = self.own_clauses
        return own, Clauses(self.clauses.flat[len(own.flat) + 3 * self.padding :])

    @cached_property
    def important(self) -> Cube:
        """Those of the chosen variables that occur."""
        return self._occurring(self.chosen)

    @cached_property
    def likely_inputs(self) -> Cube:
        return self.important or self._occurring(self.shown or ())

    def _occurring(self, names: Cube) -> Cube:
        known = np.array([name for name in names if name <= self.declared], np.int32)
        return tuple(self.numbered(known[np.isin(known, self.names)]).tolist())

    def digest(self, assumptions: Cube) -> str:
        """Tells this formula under these assumptions from any other.

        Checkpoints store it, so it must never change.
        """
        digest = hashlib.sha256(self.clauses.flat.astype("<i4", copy=False).data)
        digest.update(json.dumps(self.cubes).encode())
        digest.update(np.array(assumptions, "<i4").data)
        digest.update(self.names.astype("<i4", copy=False).data)
        if objective := self.objective:
            digest.update(objective.soft.flat.astype("<i4", copy=False).data)
            digest.update(objective.weights.astype("<u8", copy=False).data)
        return digest.hexdigest()

    def within(self, cubes: Clauses) -> Formula:
        """The same formula with these cubes, which are in the input's numbering."""
        formula = self.with_variables(np.unique(np.abs(cubes.flat)))
        return dataclasses.replace(formula, cubes=_as_paths(Clauses(formula.numbered(cubes.flat))))

    def with_variables(self, literals: Ints) -> Formula:
        """The same formula, but so that the variables of `literals` occur."""
        if _largest(literals) <= self.declared and np.isin(np.abs(literals), self.names).all():
            return self
        cubes = Clauses(self.named(Clauses.of(self.cubes).flat)) if self.cubes else None
        padded = self.clauses.flat[: len(self.own_clauses.flat) + 3 * self.padding]
        flat = np.concatenate([self.named(padded), tautologies(abs(literals))])
        xors, limits = (Clauses(self.named(array)) for array in self.constraints.arrays)
        constraints = dataclasses.replace(self.constraints, xors=xors, limits=limits)
        if objective := self.objective:
            soft = Clauses(self.named(objective.soft.flat))
            objective = dataclasses.replace(objective, soft=soft)
        built = self.build(flat, self.declared, cubes, constraints, objective)
        renumbered = "clauses", "names", "declared", "cubes", "constraints", "objective"
        changes = {name: getattr(built, name) for name in renumbered}
        return dataclasses.replace(self, **changes, padding=built.count - self.count)

    def with_units(self, literals: Cube) -> Formula:
        """What a proof under these assumptions refutes: they follow the cited clauses as units."""
        if not literals:
            return self
        parts = *self.cited_clauses, Clauses.units(literals)
        flat = np.concatenate([part.flat for part in parts])
        return dataclasses.replace(self, clauses=Clauses(flat), padding=0, assumed=literals)

    def numbered(self, literals: Ints) -> Ints:
        """Translate from the input's numbering to the dense one. Each variable must occur."""
        return self.names.searchsorted(np.abs(literals)).astype(np.int32) * np.sign(literals)

    def named(self, literals: Ints) -> Ints:
        """Translate from the dense numbering to the input's."""
        return self.names[np.abs(literals)] * np.sign(literals)

    def falsified(self, model: Bools, assigned: Bools | None = None) -> tuple[str, Ints] | None:
        """The kind and the literals of a clause or a constraint that `model` does not satisfy.

        If `assigned` is given, the model is in the user's terms: only the variables that it marks
        count, and the encoding of the constraints does not. A tautology is always satisfied.
        """
        # `true` is indexed by literal, and a negative literal indexes from the end.
        true = np.concatenate([[False], model[1:], ~model[:0:-1]])
        if assigned is not None:
            true &= np.concatenate([assigned, assigned[:0:-1]])
        if violated := self.constraints.violated(true):
            return violated[0], self.named(np.array(next(iter(violated[1])), np.int32))
        for literals, weights, bound in self.constraints.heavy:
            may_be_true = ~true[-self.numbered(np.array(literals, np.int32))]
            if sum(itertools.compress(weights, may_be_true)) > bound:
                return "constraint", np.array(literals, np.int32)
        for block in (self.clauses if assigned is None else self.own_clauses).blocks():
            satisfied = block.having(true.take(block.flat))
            for clause in block.take((~satisfied).nonzero()[0]):
                if set(clause).isdisjoint(-lit for lit in clause):
                    return "clause", self.named(np.array(clause, np.int32))
        return None

    def literals(self, model: Bools, partial: bool = False) -> Iterator[Ints]:
        """The model over every declared variable, in the input's numbering, block by block.

        If `partial`, the model covers only the variables that occur.
        """
        true = np.sort(self.names[1:][model[1:]])  # A clause log names new variables in any order.
        if self.hides:
            shown = np.array(self.shown, np.int32)
            yield np.where(np.isin(shown, true), shown, -shown)
            return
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

    @cached_property
    def printed(self) -> tuple[Ints, Index]:
        """The names that a printed model has, and the variable of each, or 0 if it has none."""
        blocks = self.literals(np.zeros(len(self.names), bool))
        names = -np.concatenate([np.zeros(0, np.int32), *blocks])
        variables = self.names.searchsorted(names).clip(max=self.variables)
        return names, variables * (self.names[variables] == names)

    def literals_of_each(self, models: Bools) -> Ints:
        """Like `literals`, for the rows of `models`."""
        names, variables = self.printed
        return np.where(models[:, variables], names, -names)


def _largest(literals: Ints) -> int:
    return max(int(literals.max(initial=0)), -int(literals.min(initial=0)))


def _as_paths(cubes: Clauses | None) -> tuple[Cube, ...]:
    return tuple(map(tuple, map(dict.fromkeys, cubes or ())))


def tautologies(variables: Ints) -> Ints:
    """A clause (v, -v) for each variable, so that every engine knows it even if no other has it."""
    variables = variables[variables != 0].astype(np.int32)
    return np.column_stack([variables, -variables, 0 * variables]).ravel()


def assignment(literals: Ints, names: Ints) -> tuple[Bools, Bools]:
    """The model that `literals`, in the input's numbering, give, and which variables they set."""
    place = names.searchsorted(np.abs(literals)).clip(max=len(names) - 1)
    occurs = names[place] == np.abs(literals)
    model, assigned = np.zeros(len(names), bool), np.zeros(len(names), bool)
    model[place[occurs & (literals > 0)]] = True
    assigned[place[occurs]] = True
    return model, assigned
