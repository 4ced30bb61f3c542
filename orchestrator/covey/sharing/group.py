"""The solvers that work on one formula, and what passes between them."""

from __future__ import annotations

from collections.abc import Hashable

from covey_adapters.protocol.clauses import Clauses, Cube

from .eliminations import Eliminations
from .pool import Pool


class SharingGroup:
    """A circle on a strengthened formula also reads the pool of the original, and never adds."""

    def __init__(self, pool: Pool, original: SharingGroup | None = None) -> None:
        self.pool, self.eliminations = pool, Eliminations()
        self._read = [pool, original.pool] if original else [pool]

    def subscribe(self, reader: Hashable, budget: int) -> Clauses:
        return Clauses.join([pool.subscribe(reader, budget) for pool in self._read])

    def unsubscribe(self, reader: Hashable) -> None:
        for pool in self._read:
            pool.unsubscribe(reader)

    def take(self, reader: Hashable, budget: int, inside: Cube) -> Clauses:
        return Clauses.join([pool.take(reader, budget, inside) for pool in self._read])
