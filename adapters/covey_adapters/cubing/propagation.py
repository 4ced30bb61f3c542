"""Unit propagation in Python, for the DPLL engines and for look-ahead."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..formula.clauses import Bools, Clauses, Cube


class Propagator:
    """A trail over a fixed set of clauses.

    Occurrence lists are built when a literal is first falsified, so that a short look at a huge
    formula costs little.
    """

    def __init__(self, clauses: Clauses, variables: int) -> None:
        self.clauses, self.variables = clauses, variables
        self.true = bytearray(2 * variables + 1)  # A negative literal indexes from the end.
        self.trail: list[int] = []
        # This counts how often a longer clause was cut down to two free literals.
        self.binaries = 0
        self.visits = 0  # The count of visited clauses is the clock of a deterministic run.
        self._order = clauses.flat.argsort()
        self._sorted = clauses.flat[self._order]
        self._occurrences: dict[int, list[Cube]] = {}

    def start(self, path: Iterable[int] = ()) -> bool:
        """Propagate the unit clauses and `path`. False on a conflict."""
        clauses = self.clauses
        units = clauses.flat[clauses.starts[clauses.sizes == 1]].tolist()
        if not clauses.sizes.all():
            return False  # The formula has the empty clause.
        return all(self.assume(literal) for literal in (*units, *path))

    def add(self, clause: Cube) -> bool:
        """Add a clause, which `undo` does not remove. False if it leads to a conflict now."""
        for lit in clause:
            self._containing(lit).append(clause)
        free = [lit for lit in clause if not self.true[-lit]]
        if len(free) == 1:
            return self.assume(free[0])
        return bool(free)

    def free(self, literal: int) -> bool:
        return not (self.true[literal] or self.true[-literal])

    def values(self) -> Bools:
        """Whether each literal is true, indexed like `true`."""
        return np.frombuffer(self.true, bool)

    def assume(self, literal: int) -> bool:
        """Make `literal` true and propagate. False on a conflict, which the caller must undo."""
        true, trail = self.true, self.trail
        if not self.free(literal):
            return bool(true[literal])
        head = len(trail)
        true[literal] = 1
        trail.append(literal)
        while head < len(trail):
            shortened = self._containing(-trail[head])
            head += 1
            self.visits += len(shortened)
            for clause in shortened:
                free = last = 0
                for lit in clause:
                    if true[lit]:
                        break
                    if not true[-lit]:
                        free += 1
                        last = lit
                else:
                    if free == 1:
                        true[last] = 1
                        trail.append(last)
                    elif free == 2:
                        self.binaries += 1
                    elif not free:
                        return False
        return True

    def undo(self, size: int) -> None:
        for literal in self.trail[size:]:
            self.true[literal] = 0
        del self.trail[size:]

    def _containing(self, literal: int) -> list[Cube]:
        if (found := self._occurrences.get(literal)) is None:
            low, high = self._sorted.searchsorted(np.array([literal, literal + 1], np.int32))
            index = np.unique(self.clauses.ends.searchsorted(self._order[low:high]))
            found = [tuple(dict.fromkeys(clause)) for clause in self.clauses.take(index)]
            self._occurrences[literal] = found
        return found
