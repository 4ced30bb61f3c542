"""Guiding paths as in PSATO (Zhang, Bonacina and Hsiang, 1996): the work that is left of a search.

A path is a list of decisions. The search is below all of them. A decision is *open* if its negation
has yet to be searched, and closed if that is done or belongs to another path. So a path of n
literals stands for up to n + 1 disjoint cubes, and takes no more room as models are listed.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from .clauses import Bools, Cube

OPEN, CLOSED = b"\1", b"\0"


class GuidingPath(NamedTuple):
    literals: Cube = ()
    # This has OPEN or CLOSED for each literal.
    open: bytes = b""
    # The path lies in the question's cube that has this number.
    cube: int | None = None

    @property
    def volume(self) -> float:
        """The path's part of all assignments."""
        depths = itertools.compress(itertools.count(1), self.open)
        return sum(0.5**depth for depth in (*depths, len(self.literals)))

    def contains(self, models: Bools) -> Bools:
        """Which of the models, one to a row, lie in the path."""
        if not self.literals:
            return np.ones(len(models), bool)
        literals = np.array(self.literals)
        differs = models[:, np.abs(literals)] != (literals > 0)
        inside: Bools = np.frombuffer(self.open, bool)[differs.argmax(1)] | ~differs.any(1)
        return inside

    def halves(self) -> list[GuidingPath]:
        """Divide the path. The negation of its first open decision gets a path of its own."""
        return self._parted(self.open.index(OPEN))

    def without(self, model: Bools, shown: Cube) -> list[GuidingPath]:
        """Paths that cover this one but for one of its models. The last goes on beside that
        model."""
        place = self._departure(model)
        *others, own = [self] if place is None else self._parted(place)
        decided = set(map(abs, own.literals))
        more = tuple(v if model[v] else -v for v in shown if v not in decided)
        literals, marks = own.literals + more, own.open + OPEN * len(more)
        if (last := marks.rfind(OPEN)) < 0:
            return others
        return [*others, self._branch(literals, marks[:last], last)]

    def excuse(self, model: Bools) -> Cube:
        """For a model outside the path, literals of it that keep any other model outside too."""
        place = self._departure(model)
        assert place is not None
        return (*itertools.compress(self.literals[:place], self.open), -self.literals[place])

    def _departure(self, model: Bools) -> int | None:
        """The place of the first literal that the model makes false."""
        differing = (i for i, lit in enumerate(self.literals) if model[abs(lit)] != (lit > 0))
        return next(differing, None)

    def _parted(self, place: int) -> list[GuidingPath]:
        rest = self._replace(open=self.open[:place] + CLOSED + self.open[place + 1 :])
        return [rest, self._branch(self.literals, CLOSED * place, place)]

    def _branch(self, literals: Cube, before: bytes, place: int) -> GuidingPath:
        return GuidingPath((*literals[:place], -literals[place]), before + CLOSED, self.cube)
