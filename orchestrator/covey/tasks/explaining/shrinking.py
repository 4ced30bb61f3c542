"""Shrinks a set of groups of clauses until no group can go (Belov, Lynce and Marques-Silva, 2012).

Each group has a selector. A call leaves one group out. If there is still no model, only the groups
of that call's core stay. If there is one, the group is needed, and flipping single variables of the
model often shows that others are needed too. That is *model rotation*.
"""

from __future__ import annotations

import contextlib
import functools

import numpy as np

from covey_adapters.formula.clauses import Bools, Clauses, Index, Ints
from covey_adapters.formula.status import Status

from ..calls.series import CutShort, Patience, Series

HARD = -1  # Clauses of this group are always there.
_RESTART = 0.5  # Once the subset is down to this part, a new solver gets only that.


class Shrinking:
    def __init__(self, clauses: Clauses, groups: Ints, patience: Patience) -> None:
        """`groups` has the number of each clause's group."""
        self._clauses, self._groups, self._patience = clauses, groups, patience
        self.status, self.is_minimal = Status.UNKNOWN, False
        # Both are indexed by group, and have a last entry for HARD.
        self.kept = np.ones(groups.max(initial=HARD) + 2, bool)
        self._needed = np.zeros(len(self.kept), bool)
        self._needed[HARD] = True

    def run(self) -> None:
        """After UNSAT, the `kept` groups have no model, even if the patience has run out."""
        with contextlib.suppress(CutShort):
            while self.status is not Status.SAT and not self.is_minimal:
                self._round()

    def _round(self) -> None:
        here = self.kept[self._groups]
        groups, clauses = self._groups[here], self._clauses.where(here)
        used, inverse = np.unique(np.abs(np.append(clauses.flat, 0)), return_inverse=True)
        clauses = Clauses((inverse[:-1] * np.sign(clauses.flat)).astype(np.int32))
        open_groups = np.unique(groups[~self._needed[groups]])
        self.kept[:] = self._needed
        self.kept[open_groups] = True
        selectors = np.zeros(len(self.kept), np.int32)
        selectors[open_groups] = len(used) + np.arange(len(open_groups))
        guarded = selectors[groups] > 0
        flat = np.insert(clauses.flat, clauses.ends[guarded], -selectors[groups][guarded])
        series = Series(Clauses(flat), len(used) - 1 + len(open_groups), self._patience)
        rotation = _Rotation(clauses, groups, self.kept, self._needed)
        left, first = open_groups, len(used)
        with contextlib.closing(series):
            while self.status is Status.UNKNOWN or len(left):
                trying = left[:0] if self.status is Status.UNKNOWN else left[-1:]
                if not series.solve(selectors[left[: len(left) - len(trying)]]):
                    self.status = Status.UNSAT
                    self.kept[left] = False
                    self.kept[open_groups[series.core - first]] = True
                elif self.status is Status.UNKNOWN:
                    self.status = Status.SAT
                    return
                else:
                    rotation.rotate(series.model[:first], int(trying[0]), self._patience)
                is_open = self.kept[left] & ~self._needed[left]
                decided, left = left[~is_open], left[is_open]
                units = np.where(self.kept[decided], 1, -1) * selectors[decided]
                series.add(Clauses.units(units).flat.tolist())
                if len(left) and self.kept[open_groups].sum() < _RESTART * len(open_groups):
                    return
        self.is_minimal = True


class _Rotation:
    def __init__(self, clauses: Clauses, groups: Ints, kept: Bools, needed: Bools) -> None:
        self._clauses, self._groups, self._kept, self._needed = clauses, groups, kept, needed
        self._with = functools.cache(self._clauses_with)

    @functools.cached_property
    def _index(self) -> tuple[Ints, Index]:
        """All literals in order, and the clause of each."""
        order = self._clauses.flat.argsort(kind="stable")
        return self._clauses.flat[order], self._clauses.ends.searchsorted(order)

    def _clauses_with(self, literal: int) -> list[tuple[int, list[int]]]:
        literals, owners = self._index
        start, end = literals.searchsorted(np.array([literal, literal + 1], np.int32))
        numbers = np.unique(owners[start:end])
        return list(zip(self._groups[numbers].tolist(), self._clauses.take(numbers), strict=True))

    def rotate(self, model: Bools, group: int, patience: Patience) -> None:
        """`model` satisfies all the kept groups but this one. Marks what that shows as needed."""
        self._needed[group] = True
        numbers = np.arange(len(model))
        true = set(np.where(model, numbers, -numbers).tolist())
        own = self._clauses.take((self._groups == group).nonzero()[0])
        # Each entry has the literals that are left to try, and the one to take back after those.
        pending = [(_common(list(filter(true.isdisjoint, own))), 0)]
        while pending:
            literals, flipped = pending[-1]
            if not literals:
                pending.pop()
                true ^= {flipped, -flipped}
                continue
            true ^= {(literal := literals.pop()), -literal}
            broken = [
                (each, clause)
                for each, clause in self._with(-literal)
                if true.isdisjoint(clause) and self._kept[each]
            ]
            if len({each for each, _ in broken}) == 1 and not self._needed[broken[0][0]]:
                patience.seconds_left()
                self._needed[broken[0][0]] = True
                pending.append((_common([clause for _, clause in broken]), literal))
            else:
                true ^= {literal, -literal}


def _common(clauses: list[list[int]]) -> list[int]:
    """Making any of these literals true satisfies all the clauses."""
    return sorted(set(clauses[0]).intersection(*clauses[1:])) if clauses else []
