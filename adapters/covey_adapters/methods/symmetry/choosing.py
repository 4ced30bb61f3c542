"""Chooses the literal whose symmetry is broken next. Any choice is sound, but uses up symmetry.

Best is a column: a clause with interchangeable literals, of which a true one makes the others false
or useless. All of them but one become false, and if the clause has no more, that one becomes true.
That is orbitopal fixing. What is left gets only binary clauses, and there it pays to take small
orbits inside the last one: among a graph's edges, that sorts the edges of one vertex.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...engines.stepping import Resumable
from ...formula.clauses import Ints
from .cliques import largest_clique
from .graph import Graph

# These are the kinds of move, from the best down.
WHOLE, PART, ORDER = 2, 1, 0
_PROBE_WORK = 20_000
# A clique is sought among at most so many columns.
_MOST_COLUMNS = 3000


class Move(NamedTuple):
    kind: int
    # Among moves of one kind, a higher rank is better.
    rank: tuple[int, ...]
    anchor: int
    # The anchor is compared with these literals. None means its whole cell.
    others: Sequence[int] | None


def move_at(graph: Graph, anchor: int, last_orbit: set[int]) -> Move:
    column, strangers = graph.column(anchor)
    rivals = graph.probe([anchor], _PROBE_WORK) or []
    busy = int(graph.degrees[anchor ^ 1])  # The anchor shortens this many clauses.
    if column and (column[0] in rivals or graph.dominates(anchor, column[0])):
        if not strangers:
            return Move(WHOLE, (len(column), busy), anchor, column)
        rivals = list(dict.fromkeys(rivals + column))
    if rivals:
        return Move(PART, (len(rivals), -strangers, busy), anchor, rivals)
    return _ordering(graph, anchor, last_orbit, bool(column) and not strangers)


def _ordering(graph: Graph, anchor: int, last_orbit: set[int], in_column: bool) -> Move:
    size, busy = graph.cell_size(anchor), int(graph.degrees[anchor ^ 1])
    if last_orbit:
        return Move(ORDER, (anchor in last_orbit, -size, busy), anchor, None)
    return Move(ORDER, (0, in_column, size, busy), anchor, None)


def ranked(
    graph: Graph, failed: Counter[tuple[int, int]], last_orbit: set[int]
) -> Resumable[list[Move]]:
    """A move for each cell, the best first. `failed` counts the failures by cell and size: after
    one the anchor is compared with its whole cell, and after two the cell is left alone."""
    movable, moves = graph.movable(), []
    for anchor in movable[np.unique(graph.cell[movable], return_index=True)[1]].tolist():
        failures = failed[int(graph.cell[anchor]), graph.cell_size(anchor)]
        if failures == 1:
            moves.append(_ordering(graph, anchor, last_orbit, in_column=False))
        elif not failures:
            moves.append(move_at(graph, anchor, last_orbit))
            yield 15 + graph.microseconds()
    return sorted(moves, key=lambda move: move[:2], reverse=True)


def clique_of_columns(graph: Graph, anchor: int, rows: int) -> Resumable[list[Ints]]:
    """Columns that exclude each other in every row, like a clique's vertices in a colouring.

    Taken first, each of them has one row left that it may use, and so is fixed wholly.
    """
    literals, places, columns, adjacent = [anchor], {anchor: 0}, [], []
    for literal in literals:
        clauses = graph.neighbours(literal)
        columns.append(graph.neighbours(int(clauses.max())))
        own, mask = set(columns[-1].tolist()), 0
        implied = graph.neighbours(literal ^ 1)
        for rival in (implied[implied < graph.literals] ^ 1).tolist():
            is_new = rival not in places and rival not in own and len(literals) < _MOST_COLUMNS
            if is_new and graph.neighbours(rival).max(initial=0) >= graph.literals:
                places[rival] = len(literals)
                literals.append(rival)
            if rival in places and rival not in own:
                mask |= 1 << places[rival]
        adjacent.append(mask)
        yield 10 + len(implied) / 2
    return [columns[place] for place in (yield from largest_clique(adjacent, rows + 1))]
