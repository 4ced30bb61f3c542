"""The solvers that work on one formula, and what passes between them."""

from __future__ import annotations

from collections.abc import Hashable

from covey_adapters.protocol.clauses import Clauses, Cube

from .pool import Pool
from .simplification import Simplification


class SharingGroup:
    """A group on a formula with added clauses also reads the pool of the `original` group, since
    those lemmas hold for it too. It never writes to that pool."""

    def __init__(
        self, pool: Pool, inherited: Clauses | None = None, original: SharingGroup | None = None
    ) -> None:
        self.pool, self.simplification = pool, Simplification()
        self._read = [pool, original.pool] if original else [pool]
        # The size of what a checkpoint or an earlier question has left to the group.
        self.inherited_literals = len(inherited.flat) if inherited else 0
        if inherited:
            pool.add(None, inherited)

    def simplify_anew(self) -> None:
        """Forget the simplified formula, which may lack a variable that a new question names."""
        self.simplification = Simplification()

    def subscribe(self, reader: Hashable, budget: int) -> Clauses:
        return Clauses.join([pool.subscribe(reader, budget) for pool in self._read])

    def unsubscribe(self, reader: Hashable) -> None:
        for pool in self._read:
            pool.unsubscribe(reader)

    def take(self, reader: Hashable, budget: int, inside: Cube) -> Clauses:
        return Clauses.join([pool.take(reader, budget, inside) for pool in self._read])
