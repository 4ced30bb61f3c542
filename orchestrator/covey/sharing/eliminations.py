"""A lemma is useless to a solver that has eliminated one of its variables. So in a sharing group
one solver, the leader, chooses what to eliminate, and the others follow it."""

from __future__ import annotations

from collections.abc import Hashable

from covey_adapters.protocol.clauses import Cube


class Eliminations:
    def __init__(self) -> None:
        self._leader: Hashable | None = None
        self._variables: list[int] = []
        self._told: dict[Hashable, int] = {}

    def orders(self, solver: Hashable) -> Cube | None:
        """What the solver should eliminate next, or None if it leads. The first to ask does."""
        if self._leader in (None, solver):
            self._leader = solver
            return None
        told, self._told[solver] = self._told.get(solver, 0), len(self._variables)
        return tuple(self._variables[told:])

    def hear(self, solver: Hashable, eliminated: Cube) -> None:
        if solver == self._leader:
            self._variables += eliminated

    def forget(self, solver: Hashable) -> None:
        self._told.pop(solver, None)
        if solver == self._leader:
            self._leader = None
