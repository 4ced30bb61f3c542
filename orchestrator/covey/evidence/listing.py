"""What is left of an enumeration: guiding paths that have each unlisted model exactly once.

A lister's reply replaces one path by its rest, together with the models between the two. So a reply
that is lost loses nothing, and one for a path that is gone meanwhile is ignored.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from covey_adapters.formula.clauses import Bools, Clauses, Cube, negated
from covey_adapters.formula.guiding import CLOSED, OPEN, GuidingPath
from covey_adapters.protocol.messages import Listed, ListRequest, Offer

from .space.covering import are_leaves

_PATHS_A_WORKER = 2


@dataclass(frozen=True)
class SavedListing:
    paths: Sequence[GuidingPath]
    within: Sequence[GuidingPath]
    count: int
    # Unless the models were only counted, a journal has them. These are its length and its CRC-32.
    journal: tuple[int, int] | None


class Listing:
    def __init__(self, shown: Cube, entries: int, cubes: Sequence[Cube], own: Iterable[int]):
        """It lists the models of its `own` cubes. One that lies in several counts for the first."""
        self.count, self.wanted = 0, math.inf
        self.slice_seconds: float | None = None
        # The circuit lister may offer to try all inputs. Until it has answered, it is `consulted`.
        self.offer: Offer | None = None
        self.is_consulted, self.has_circuit = False, True
        # Once it has taken over, its paths cover the space anew, and only models in these count.
        self.within: Sequence[GuidingPath] = ()
        self._shown, self._entries = shown, entries
        self._shown_array = np.array(shown, np.int32)
        self._cubes = cubes
        self._overlapping = None if are_leaves(cubes) else Clauses.of(cubes)
        paths = [GuidingPath(cubes[number], CLOSED * len(cubes[number]), number) for number in own]
        self._begin_with(paths[::-1] or [GuidingPath()])
        self._whole = self._volume

    @property
    def done_share(self) -> float:
        whole = 1.0 if self.within else self._whole
        return max(0.0, 1 - self._volume / whole) if self.paths and whole else float(not self.paths)

    def request(self, start: GuidingPath | None) -> ListRequest:
        return ListRequest(start, self._shown_array, self._entries, self.wanted - self.count)

    def advance(self, listed: Listed, models: Bools, workers: int) -> Bools:
        """Take a lister's reply, with its models unpacked. Returns those that are new."""
        if listed.start not in self.paths:
            return models[:0]
        rests = [listed.rest] if listed.rest else []
        while rests and OPEN in rests[-1].open:
            if workers == 1 or len(self.paths) + len(rests) > _PATHS_A_WORKER * workers:
                break
            rests[-1:] = rests[-1].halves()[::-1]
        self._replace(listed.start, rests)
        if not self.within:
            return self._counted(models[self._are_first(listed.start, models)])
        inside = [path.contains(models) & self._are_first(path, models) for path in self.within]
        return self._counted(models[np.any(inside, axis=0)])

    def take(self, model: Bools) -> tuple[Bools, Cube]:
        """Take a model that a solver has found. Returns it as a row if it is new, and a clause that
        rules it out with no model that is still to be listed."""
        row, new = model[None], model[None][:0]
        for path in [path for path in self.paths if path.contains(row)[0]]:
            self._replace(path, path.without(model, self._shown))
            new = row if self._are_first(path, row)[0] else new
        excuses = {literal for path in self.paths for literal in path.excuse(model)}
        return self._counted(new), negated(sorted(excuses))

    def take_offer(self) -> None:
        self.within = list(self.paths)
        self._begin_with([GuidingPath()])

    def close(self) -> None:
        """A solver has shown that no model is left."""
        self._begin_with([])

    def saved(self, journal: tuple[int, int] | None) -> SavedListing:
        return SavedListing(list(self.paths), self.within, self.count, journal)

    def restore(self, saved: SavedListing) -> None:
        self._begin_with(saved.paths)
        self.within, self.count = saved.within, saved.count

    def _begin_with(self, paths: Sequence[GuidingPath]) -> None:
        self.paths = dict.fromkeys(paths)  # The newest, which should be taken first, come last.
        self._volume = sum(path.volume for path in paths)

    def _replace(self, path: GuidingPath, rests: Sequence[GuidingPath]) -> None:
        del self.paths[path]
        self.paths |= dict.fromkeys(rests)
        self._volume += sum(rest.volume for rest in rests) - path.volume

    def _counted(self, models: Bools) -> Bools:
        self.count += len(models)
        return models

    def _are_first(self, path: GuidingPath, models: Bools) -> Bools:
        """Which of the models lie in no cube before the path's own."""
        first = np.ones(len(models), bool)
        if (cubes := self._overlapping) and path.cube and len(models):
            clashing = cubes.having(np.isin(cubes.flat, negated(self._cubes[path.cube])))
            for number in (~clashing[: path.cube]).nonzero()[0].tolist():
                cube = self._cubes[number]
                first &= ~GuidingPath(cube, CLOSED * len(cube)).contains(models)
        return first
