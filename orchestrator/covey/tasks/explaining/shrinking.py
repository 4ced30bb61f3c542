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

# Clauses of this group are always there.
HARD = -1
# Each call is much like the last, so the solver keeps its phases and does not stop to simplify.
_OPTIONS = {"stabilizeonly": 1, "inprocessing": 0}
# If the first call takes longer, a proof gives the first core.
_EASY_SECONDS = 0.5
# Once the subset is down to this part, a new solver gets only that.
_RESTART = 0.5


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
            try:
                self._round()
            except CutShort:
                if self.status is not Status.UNKNOWN:
                    raise
                self._prove()
            while self.status is Status.UNSAT and not self.is_minimal:
                self._round()

    def _prove(self) -> None:
        from .first_core import used_clauses  # An easy formula never loads the session.

        if (used := used_clauses(self._clauses, self._patience)) is None:
            self.status = Status.SAT
        else:
            self.status, self.kept[:HARD] = Status.UNSAT, False
            self.kept[self._groups[used]] = True

    def _round(self) -> None:
        """Shrinks with one solver, until the subset is minimal or has halved."""
        here = self.kept[self._groups]
        groups, clauses = self._groups[here], self._clauses.where(here)
        used, inverse = np.unique(np.abs(np.append(clauses.flat, 0)), return_inverse=True)
        clauses = Clauses((inverse[:-1] * np.sign(clauses.flat)).astype(np.int32))
        left = guarded = np.unique(groups[~self._needed[groups]])
        self.kept[:] = self._needed
        self.kept[guarded] = True
        first, selectors = len(used), np.zeros(len(self.kept), np.int32)
        selectors[guarded] = first + np.arange(len(guarded))
        has_one = selectors[groups] > 0
        flat = np.insert(clauses.flat, clauses.ends[has_one], -selectors[groups][has_one])
        series = Series(Clauses(flat), first - 1 + len(guarded), self._patience, options=_OPTIONS)
        rotation = _Rotation(clauses, groups, self.kept, self._needed)

        def keep_core() -> None:
            self.kept[left] = False
            self.kept[guarded[series.core - first]] = True

        with contextlib.closing(series):
            if self.status is Status.UNKNOWN:
                if series.solve(selectors[left], _EASY_SECONDS):
                    self.status = Status.SAT
                    return
                self.status = Status.UNSAT
                keep_core()
            while True:
                is_open = self.kept[left] & ~self._needed[left]
                decided, left = left[~is_open], left[is_open]
                self.is_minimal = not len(left)
                if self.is_minimal or self.kept[guarded].sum() < _RESTART * len(guarded):
                    return
                units = np.where(self.kept[decided], 1, -1) * selectors[decided]
                series.add(Clauses.units(units).flat.tolist())
                if series.solve(selectors[left[:-1]]):
                    rotation.rotate(series.model[:first], int(left[-1]), self._patience)
                else:
                    keep_core()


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
