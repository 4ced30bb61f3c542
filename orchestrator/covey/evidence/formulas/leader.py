"""One worker, the leader, simplifies a branch's formula for all that search it.

When the leader's formula has shrunk by enough, it offers it, and the others start again on that.
Between two such formulas they eliminate the variables that the leader does, and no others, since a
lemma is useless to a solver that has eliminated one of its variables.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from covey_adapters.formula.clauses import Ints
from covey_adapters.formula.derived import NO_VARIABLES
from covey_adapters.protocol.messages import SliceResult


class Leadership:
    def __init__(self) -> None:
        self.worker: int | None = None
        self._begun = False  # The leader is through its first round of simplification.
        # The leader has eliminated these variables since the newest formula.
        self._eliminated = NO_VARIABLES
        self._told: dict[Hashable, int] = {}

    @property
    def pending(self) -> bool:
        """Whether the leader's first simplified formula may still be on its way."""
        return self.worker is not None and not self._begun

    def apply(self, worker: int) -> None:
        """The worker is appointed, if there is no leader. It stays so until it is dismissed."""
        if self.worker is None:
            self.worker = worker

    def dismiss(self, worker: int) -> None:
        if self.worker == worker:
            self.worker = None

    def orders(self, follower: Hashable) -> Ints | None:
        """What a solver should eliminate next, or None if there is no leader to follow."""
        if self.worker is None:
            return None
        told, self._told[follower] = self._told.get(follower, 0), len(self._eliminated)
        return self._eliminated[told:]

    def hear(self, result: SliceResult) -> None:
        """Take in the result of the leader's own slice."""
        self._begun = self._begun or not result.simplifies_next
        if result.eliminated.size:
            self._eliminated = np.concatenate([self._eliminated, result.eliminated])

    def start_over(self) -> None:
        """There is a new formula."""
        self._eliminated, self._told, self._begun = NO_VARIABLES, {}, False

    def forget(self, follower: Hashable) -> None:
        self._told.pop(follower, None)
