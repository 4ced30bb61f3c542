"""Whether cubes cover the space: that is, whether every assignment lies in one of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from covey_adapters.formula.clauses import Cube, negated

# Arbitrary cubes can be as hard as any formula.
_CONFLICTS, _CONFLICTS_A_CUBE = 20_000, 4


class Cover(NamedTuple):
    # This is None if it is too hard to tell whether the cubes cover the space.
    covers: bool | None
    # If the cubes cover, these lemmas lead by unit propagation from the negated cubes to the empty
    # clause.
    lemmas: tuple[Cube, ...] = ()
    # Without these assumptions the cubes may leave a gap.
    core: Cube = ()


def cover(cubes: Sequence[Cube], assumptions: Cube = (), proving: bool = False) -> Cover:
    """Only the assignments that agree with `assumptions` count."""
    left, merged = _merged(cubes)
    lemmas = list(map(negated, merged)) if proving else []
    if () in left:
        return Cover(True, tuple(lemmas))
    from pysat.solvers import Glucose3

    with Glucose3(bootstrap_with=map(negated, left), with_proof=proving) as solver:
        solver.conf_budget(_CONFLICTS + _CONFLICTS_A_CUBE * len(left))
        # With `expect_interrupt`, PySAT lets other threads run meanwhile.
        gap = solver.solve_limited(list(assumptions), expect_interrupt=True)
        if gap is not False:
            return Cover(None if gap is None else False)
        added = (line.split() for line in solver.get_proof() or () if not line.startswith("d"))
        lemmas += (tuple(map(int, words[:-1])) for words in added)
        core = tuple(solver.get_core() or ()) if assumptions else ()
    return Cover(True, (*filter(None, lemmas), ()) if proving else (), core)


def are_leaves(cubes: Sequence[Cube]) -> bool:
    """Whether the cubes are the leaves of one whole tree, and so cannot overlap."""
    left, merged = _merged(cubes)
    return list(left) == [()] and len(merged) == len(cubes) - 1


def _merged(cubes: Sequence[Cube]) -> tuple[dict[Cube, None], list[Cube]]:
    """Join cubes that differ only in the sign of their last literal, as siblings in a tree do.

    Returns the cubes that are left, and those that were made, each after its two halves.
    """
    left: dict[Cube, None] = {}
    made = []
    for each in cubes:
        cube = each
        while cube and (sibling := (*cube[:-1], -cube[-1])) in left:
            del left[sibling]
            made.append(cube := cube[:-1])
        left[cube] = None
    return left, made
