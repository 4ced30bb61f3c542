"""The pool through which solvers share lemmas.

Units and equivalences (binary clauses marked with an LBD of 0) are "essential": every reader gets
them all. Of the other lemmas, a reader gets the shortest that fit its budget of literals. They wait
in a queue for the solvers that are running, and the best stay in an archive for those that start
later.
"""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Hashable

import numpy as np

from covey_adapters.formula.clauses import Clauses, Cube, Ints

# A reader that lags by more than so many literals misses the oldest lemmas.
_WAITING_LITERALS = 1_000_000
_WAITING_BATCHES = 4096
_ARCHIVE_LITERALS = 600_000
# Each of the duplicate filter's two generations holds so many hashes.
_REMEMBERED = 100_000


class Pool:
    """An author is a solver that adds lemmas, and a reader one that takes them.

    Any hashable value can name them.
    """

    def __init__(self) -> None:
        self._seen: set[int] = set()
        self._seen_before: set[int] = set()
        self.units = 0
        self._essential_keys: set[int] = set()
        self._essentials: list[tuple[Hashable, Clauses]] = []
        self._essentials_read: dict[Hashable, int] = {}
        self._archive: list[Clauses] = []
        self._archive_literals = 0
        self._waiting: deque[tuple[Hashable, Clauses]] = deque()
        self._waiting_literals = 0
        self._posted = 0
        self._read: dict[Hashable, int] = {}

    def add(self, author: Hashable, lemmas: Clauses) -> int:
        """Keep those of the lemmas that are new to the pool, and return how many they are."""
        if not len(lemmas):
            return 0
        essential = (lemmas.sizes == 1) | ((lemmas.sizes == 2) & (lemmas.glue == 0))
        new = self._add_essentials(author, lemmas.where(essential))
        fresh = self._unseen(lemmas.where(~essential))
        if len(fresh):
            self._keep(fresh)
            self._post(author, fresh)
        return len(fresh) + new

    def take(self, reader: Hashable, budget: int, inside: Cube = ()) -> Clauses:
        """The lemmas that other solvers have added since this reader's last call.

        `inside` is the reader's path. Lemmas that it satisfies are of no use there, and are left
        out unless they are essential.
        """
        unread = self._essentials[self._essentials_read[reader] :]
        self._essentials_read[reader] = len(self._essentials)
        essentials = Clauses.join(batch for author, batch in unread if author != reader)
        return Clauses.join([essentials, self._deliver(reader, budget, inside)])

    def subscribe(self, reader: Hashable, budget: int) -> Clauses:
        """Register a new solver. Returns all essential lemmas, and the best of the archive."""
        self._essentials_read[reader] = len(self._essentials)
        self._read[reader] = self._posted
        return self.best(budget)

    def has_reader(self, reader: Hashable) -> bool:
        return reader in self._read

    def unsubscribe(self, reader: Hashable) -> None:
        self._essentials_read.pop(reader, None)
        self._read.pop(reader, None)

    def best(self, budget: int = _ARCHIVE_LITERALS) -> Clauses:
        self._compact()
        kept = Clauses.join(self._archive).best(budget)
        return Clauses.join([*(batch for _, batch in self._essentials), kept])

    def restrict(self, variables: Ints) -> None:
        """Drop from the archive the lemmas that name any other variable, since it is eliminated."""
        kept = Clauses.join(self._archive[::-1])
        gone = ~np.isin(np.abs(kept.flat), variables) & (kept.flat != 0)
        self._archive = [kept.where(~kept.having(gone))]
        self._compact()

    def begin_round(self, number: int) -> None:
        """Hear that a strategy has begun a round. Only `TieredPool` acts on that."""

    def _add_essentials(self, author: Hashable, lemmas: Clauses) -> int:
        """A large formula has them by the hundred thousand, so no Python loop goes over them."""
        if not len(lemmas):
            return 0
        keys, firsts = np.unique(lemmas.hashes(), return_index=True)
        listed = keys.tolist()
        known = np.fromiter(map(self._essential_keys.__contains__, listed), bool, len(listed))
        self._essential_keys.update(listed)
        new = lemmas.take(np.sort(firsts[~known])).essential()
        if len(new):
            self._essentials.append((author, new))
            self.units += int(np.count_nonzero(new.sizes == 1))
        return len(new)

    def _unseen(self, lemmas: Clauses) -> Clauses:
        if len(self._seen) > _REMEMBERED:
            self._seen, self._seen_before = set(), self._seen
        keys, firsts = np.unique(lemmas.hashes(), return_index=True)
        new = set(listed := keys.tolist()) - self._seen - self._seen_before
        self._seen.update(listed)
        return lemmas.take(np.sort(firsts[np.fromiter(map(new.__contains__, listed), bool)]))

    def _keep(self, lemmas: Clauses) -> None:
        self._archive.append(lemmas)
        self._archive_literals += len(lemmas.flat)
        if self._archive_literals > 1.5 * _ARCHIVE_LITERALS or len(self._archive) > 1000:
            self._compact()

    def _compact(self) -> None:
        # The newest come first, so that among clauses of equal length the oldest are dropped.
        kept = Clauses.join(self._archive[::-1]).best(_ARCHIVE_LITERALS)
        self._archive, self._archive_literals = [kept], len(kept.flat) - len(kept)

    def _post(self, author: Hashable, lemmas: Clauses) -> None:
        self._waiting.append((author, lemmas))
        self._waiting_literals += len(lemmas.flat)
        self._posted += 1
        unread = min(_WAITING_BATCHES, self._posted - min(self._read.values(), default=0))
        while len(self._waiting) > unread or self._waiting_literals > _WAITING_LITERALS:
            self._waiting_literals -= len(self._waiting.popleft()[1].flat)

    def _deliver(self, reader: Hashable, budget: int, inside: Cube) -> Clauses:
        unread = itertools.islice(reversed(self._waiting), self._posted - self._read[reader])
        self._read[reader] = self._posted
        lemmas = Clauses.join(batch for author, batch in unread if author != reader)
        if inside:
            lemmas = lemmas.where(~lemmas.having(np.isin(lemmas.flat, inside)))
        return lemmas.best(budget)
