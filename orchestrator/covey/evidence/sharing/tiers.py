"""Dissolve's pool: the union of each round's lemmas, in three tiers of quality.

Binary clauses make the first tier. The other lemmas go to the second if they are among the shortest
of their reply, and otherwise to the third. A lemma is delivered only once its round is over. A
reader gets the first tier of all the rounds that it has missed, then the second, then the third,
until its budget is spent. Units are delivered at once, as in the plain pool.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

from covey_adapters.formula.clauses import Clauses, Cube

from .pool import Pool
from .ubtree import UBTree

_TIERS = 3
# So many of a reply's shortest lemmas stay out of the third tier.
_IMPORTANT = 100
# Once a round holds this many literals, its third tier takes no more lemmas. The second tier closes
# at twice as many, and the first at three times as many.
_ROUND_LITERALS = 100_000
_ROUNDS_KEPT = 64


class TieredPool(Pool):
    def __init__(self) -> None:
        super().__init__()
        self._round = 0
        self._trees = [UBTree() for _ in range(_TIERS)]
        self._literals = 0
        # The lemmas of closed rounds are kept by round, tier and author.
        self._closed: list[list[dict[Hashable, Clauses]]] = []
        self._credit: defaultdict[Hashable, int] = defaultdict(int)

    def begin_round(self, number: int) -> None:
        if number <= self._round:
            return
        tiers = []
        for tree in self._trees:
            by_author = defaultdict(list)
            for clause, author in tree:
                by_author[author].append(clause)
            tiers.append({author: Clauses.of(found) for author, found in by_author.items()})
        self._round, self._literals = number, 0
        self._trees = [UBTree() for _ in range(_TIERS)]
        self._closed.append(tiers)
        self._posted += 1
        unread = self._posted - min(self._read.values(), default=0)
        del self._closed[: -min(unread, _ROUNDS_KEPT)]

    def _post(self, author: Hashable, lemmas: Clauses) -> None:
        for place, clause in enumerate(sorted(map(sorted, lemmas), key=len)):
            if len(clause) <= 2:
                tier = 0
            elif place < _IMPORTANT:
                tier = 1
            else:
                tier = 2
            if self._literals > _ROUND_LITERALS * (_TIERS - tier):
                break
            if not any(tree.subsumes(clause) for tree in self._trees[: tier + 1]):
                self._trees[tier].add(clause, author)
                self._literals += len(clause)

    def _deliver(self, reader: Hashable, budget: int, inside: Cube) -> Clauses:
        # A reader brings a budget with every slice, but lemmas come only at the end of a round. So
        # its unused budgets add up until then.
        self._credit[reader] = min(self._credit[reader] + budget, _ROUND_LITERALS)
        missed = self._posted - self._read[reader]
        if not missed:
            return Clauses.of()
        self._read[reader] = self._posted
        budget, parts = self._credit.pop(reader), []
        for tier in range(_TIERS):
            for closed in self._closed[-missed:]:
                others = (found for author, found in closed[tier].items() if author != reader)
                part = Clauses.join(others).best(budget)
                parts.append(part)
                budget -= len(part.flat) - len(part)
        return Clauses.join(parts)
