"""The symmetries found so far that still hold, and the orbits that they give.

As literals are fixed one after the other, these follow a chain of stabilisers. A swap of two rows
that was found for one column so serves all later columns, without another search.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...engines.stepping import Resumable
from ...formula.clauses import Ints
from .graph import Graph

# A symmetry is the literals that it moves, and their images.
Symmetry = tuple[Ints, Ints]
# A search may take so much work for each entry of the formula, between these bounds.
_WORK_AN_ENTRY, _LEAST_WORK, _MOST_WORK = 500, 2_000_000, 40_000_000
# After so many searches in a row have failed, the rest of a cell is given up.
_FAILURES = 3
# One move may break so many families of swaps at once: those of rows, of columns and of layers.
_FAMILIES = 3
# The oldest symmetries are forgotten beyond this size.
_MOST_ENTRIES = 2_000_000


class Orbit:
    """Literals that symmetries take an anchor to, as a tree of the steps that reach them."""

    def __init__(self, anchor: int, literals: int) -> None:
        self.anchor, self._literals = anchor, literals
        # Each literal that has been reached has the literal that it was reached from, and the
        # symmetry that leads there.
        self.reached: dict[int, tuple[int, Symmetry]] = {}
        self._moves: defaultdict[int, list[tuple[int, Symmetry]]] = defaultdict(list)

    def grow(self, moves: Sequence[tuple[int, int, Symmetry]]) -> None:
        """Each move is a literal, its image, and a symmetry that does that."""
        for literal, image, symmetry in moves:
            self._moves[literal].append((image, symmetry))
        queue = [literal for literal, _, _ in moves if literal in self.reached]
        queue.insert(0, self.anchor)
        for literal in queue:
            for image, symmetry in self._moves.pop(literal, ()):
                if image not in self.reached and image != self.anchor:
                    self.reached[image] = literal, symmetry
                    queue.append(image)

    def symmetry(self, literal: int) -> Symmetry:
        """A symmetry that takes the anchor to the literal."""
        steps = []
        while literal != self.anchor:
            literal, step = self.reached[literal]
            steps.append(step)
        return composed(steps[::-1], self._literals)

    def moved(self) -> int:
        """How many literals its symmetries move."""
        used = {id(step): step for _, step in self.reached.values()}
        return len(_support(list(used.values()), self._literals))


def _support(some: Sequence[Symmetry], literals: int) -> Ints:
    moves = np.zeros(literals, bool)
    for moved, _ in some:
        moves[moved] = True
    return np.flatnonzero(moves).astype(np.int32)


def composed(steps: Sequence[Symmetry], literals: int) -> Symmetry:
    """The symmetry that makes these steps in their order."""
    if len(steps) == 1:
        return steps[0]
    support = _support(steps, literals)
    images, table = support, np.empty(literals, np.int32)
    for moved, step in steps:
        table[support] = support
        table[moved] = step
        images = table[images]
    return support[images != support], images[images != support]


class Generators:
    def __init__(self) -> None:
        self.symmetries: list[Symmetry] = []
        self.failed_work = 0

    def orbit(self, graph: Graph, anchor: int, wanted: Sequence[int]) -> Resumable[Orbit]:
        """The part of the anchor's orbit that is found among the literals of `wanted`."""
        orbit, inside = Orbit(anchor, graph.literals), np.zeros(graph.literals, bool)
        inside[[anchor, *wanted]] = True

        def add(symmetries: Sequence[Symmetry]) -> None:
            moved, images, owners = _flattened(symmetries)
            both = inside[moved] & inside[images]
            moves = zip(*(each[both].tolist() for each in (moved, images, owners)), strict=True)
            orbit.grow([(literal, image, symmetries[owner]) for literal, image, owner in moves])

        add(self.symmetries)
        work = min(_MOST_WORK, max(_LEAST_WORK, _WORK_AN_ENTRY * graph.entries))
        # Most symmetries that take a literal to another of its column keep that column in its
        # place. With it held there, each search has far less to refine.
        for image_lists in ([m for m in graph.column(anchor)[0] if inside[m]], wanted):
            if not (images := [m for m in image_lists if m not in orbit.reached]):
                continue
            mark = None if image_lists is wanted else (yield from graph.hold_column(anchor))
            failures = 0
            for image in images:
                apart = graph.cell[image] != graph.cell[anchor]
                if image in orbit.reached or failures == _FAILURES or apart:
                    continue
                before, found = graph.work, graph.find_symmetry(anchor, image, work)
                failures = 0 if found else failures + 1
                if found:
                    self.symmetries.append(found)
                    add([found])
                else:
                    self.failed_work += graph.work - before
                yield 30 + graph.microseconds()
            if mark is not None:
                graph.release(mark)
        return orbit

    def stabilise(self, graph: Graph) -> None:
        """Keep the symmetries that respect the graph's cells, which have just been split.

        The swaps of one row with all others are lost together when that row is fixed. Conjugating
        them by one of their own gives the swaps of another row, which still hold.
        """
        holding, lost = self._sorted_out(self.symmetries, graph)
        for _ in range(_FAMILIES):
            if len(lost) < 2:
                break
            by, *lost = lost
            conjugates = [composed([by[::-1], each, by], graph.literals) for each in lost]
            broken = self._broken(conjugates, graph)
            holding += [each for number, each in enumerate(conjugates) if number not in broken]
            lost = [lost[number] for number in sorted(broken)]
        self.symmetries = holding
        sizes = np.cumsum([len(moved) for moved, _ in reversed(self.symmetries)])
        del self.symmetries[: int(np.count_nonzero(sizes > _MOST_ENTRIES))]

    def restrict(self, graph: Graph) -> None:
        """Go on with the graph of what is left of the formula, whose symmetries they are too."""
        left = ((m[graph.occurs[m]], i[graph.occurs[m]]) for m, i in self.symmetries)
        self.symmetries = self._sorted_out([each for each in left if each[0].size], graph)[0]

    def _sorted_out(
        self, some: list[Symmetry], graph: Graph
    ) -> tuple[list[Symmetry], list[Symmetry]]:
        broken = self._broken(some, graph)
        holding = [each for number, each in enumerate(some) if number not in broken]
        return holding, [some[number] for number in sorted(broken)]

    @staticmethod
    def _broken(some: list[Symmetry], graph: Graph) -> set[int]:
        """The numbers of the symmetries that take a literal out of its cell."""
        moved, images, owners = _flattened(some)
        return set(owners[graph.cell[moved] != graph.cell[images]].tolist())


def _flattened(some: Sequence[Symmetry]) -> tuple[Ints, Ints, Ints]:
    """All moved literals, their images, and the number of the symmetry that moves each."""
    moved, images = (np.concatenate([np.zeros(0, np.int32), *(s[i] for s in some)]) for i in (0, 1))
    return moved, images, np.arange(len(some), dtype=np.int32).repeat([len(s[0]) for s in some])
