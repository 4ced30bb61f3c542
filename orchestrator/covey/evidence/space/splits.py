"""Ways to split a path, and to choose the variables for that from several solvers' rankings."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from covey_adapters.formula.clauses import Cube

from .ledger import Ledger, PathNode


def split_on(ledger: Ledger, node: PathNode, literals: Sequence[int]) -> list[PathNode]:
    """One path for each way to set the variables of `literals`."""
    paths = [node]
    for literal in literals:
        paths = [child for path in paths for child in ledger.split(path, (literal,))]
    return paths


def scatter(ledger: Ledger, node: PathNode, cubes: Sequence[Cube]) -> list[PathNode]:
    """Child i is inside cube i and outside those before it. The last is outside them all."""
    children = []
    for cube in cubes:
        inside, node = ledger.split(node, cube)
        children.append(inside)
    return [*children, node]


def scatter_sizes(children: int) -> tuple[int, ...]:
    """Cube lengths that give the children about equal parts of the space."""
    return tuple(round(math.log2(left)) for left in range(children, 1, -1))


def most_active(rankings: Iterable[Cube], depth: int) -> list[int]:
    """Literals by summed rank, best first, each with the sign that most rankings give it.

    In each ranking the first variable scores `depth`, the second `depth - 1`, and so on down to 0.
    """
    scores: Counter[int] = Counter()
    signs: Counter[int] = Counter()
    for ranking in rankings:
        for rank, literal in enumerate(ranking[:depth]):
            scores[abs(literal)] += depth - rank
            signs[abs(literal)] += 1 if literal > 0 else -1
    return [v if signs[v] >= 0 else -v for v, _ in scores.most_common()]
