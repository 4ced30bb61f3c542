"""The order in which a proof adds up its constraints, which decides how long the proof gets."""

from __future__ import annotations

import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...engines.stepping import Resumable
from .constraints import AtMost


@dataclass(frozen=True, eq=False)
class Sum:
    """The factors of the true variables add up to `bound` at most. A factor may be negative.

    It is either one row with a weight, or the sum of two `parts`.
    """

    factors: dict[int, int]
    bound: int
    row: AtMost | None = None
    parts: tuple[Sum, ...] = ()
    # About this many lemmas derive the sum from the rows.
    cost: int = 0

    @classmethod
    def of(cls, row: AtMost, weight: int) -> Sum:
        factors = {abs(lit): weight if lit > 0 else -weight for lit in row.literals}
        return cls(factors, weight * (row.bound - sum(lit < 0 for lit in row.literals)), row)

    @cached_property
    def width(self) -> int:
        """About how many nodes its decision diagram has for each variable."""
        least = sum(min(0, factor) for factor in self.factors.values())
        most = sum(max(0, factor) for factor in self.factors.values())
        return max(1, min(self.bound - least + 1, most - self.bound))

    def plus(self, other: Sum) -> Sum:
        factors = Counter(self.factors)
        factors.update(other.factors)
        cost = self.cost + other.cost + len(factors) * self.width * other.width
        kept = {variable: factor for variable, factor in factors.items() if factor}
        return Sum(kept, self.bound + other.bound, None, (self, other), cost)

    def in_order(self) -> Iterator[Sum]:
        """All its partial sums, each after its own parts."""
        backwards, pending = [], [self]
        while pending:
            backwards.append(partial := pending.pop())
            pending += partial.parts
        return reversed(backwards)


def cheapest_plan(rows: Sequence[Sum]) -> Resumable[Sum]:
    """The sum of all rows, by the cheaper of two ways."""
    plans = (yield from _by_neighbours(rows)), (yield from _by_signs(rows))
    return min(plans, key=lambda plan: plan.cost)


def _by_neighbours(rows: Sequence[Sum]) -> Resumable[Sum]:
    """Always adds the two sums with a variable in common whose result is shortest. That suits a
    formula such as a chessboard, where a region has far fewer variables on its edge than inside."""
    naming: defaultdict[int, dict[Sum, None]] = defaultdict(dict)
    live: dict[Sum, None] = {}
    queue: list[tuple[int, int, Sum]] = []
    serial = itertools.count()

    def enter(new: Sum) -> Resumable[None]:
        for other in dict.fromkeys(o for v in new.factors for o in naming[v] if o in live):
            both = other.plus(new)
            heapq.heappush(queue, (len(both.factors), next(serial), both))
            yield 5 + len(new.factors) + len(other.factors)
        live[new] = None
        for variable in new.factors:
            naming[variable][new] = None

    for row in rows:
        yield from enter(row)
    while queue:
        *_, both = heapq.heappop(queue)
        if all(part in live for part in both.parts):
            for part in both.parts:
                del live[part]
            yield from enter(both)
        yield 1
    return (yield from _in_pairs(list(live)))


def _by_signs(rows: Sequence[Sum]) -> Resumable[Sum]:
    """First adds up groups of rows in which nothing cancels, such as all pigeons and all holes.
    Their sums are long, but their diagrams are narrow."""
    groups: list[tuple[set[int], list[Sum]]] = []
    # Rows that are alike tend to belong together.
    for row in sorted(rows, key=lambda row: row.row.bound if row.row else 0):
        literals = {v if factor > 0 else -v for v, factor in row.factors.items()}
        fitting = (g for g in groups if g[0].isdisjoint(-lit for lit in literals))
        if not (group := next(fitting, None)):
            groups.append(group := (set(), []))
        group[0].update(literals)
        group[1].append(row)
        yield len(literals)
    # The first group sets the order of the variables, so its rows can be added one by one at little
    # cost. The others are added in halves, since the diagram of a whole group is the largest of
    # all.
    total, *later = groups[0][1]
    for _, members in groups[1:]:
        half = len(members) // 2
        for some in filter(None, (members[:half], members[half:])):
            later.append((yield from _in_pairs(some)))
    for part in later:
        total = total.plus(part)
        yield len(total.factors)
    return total


def _in_pairs(sums: list[Sum]) -> Resumable[Sum]:
    while len(sums) > 1:
        pairs = zip(sums[::2], sums[1::2], strict=False)
        sums = sums[-1:] if len(sums) % 2 else []
        for first, second in pairs:
            sums.append(first.plus(second))
            yield len(first.factors) + len(second.factors)
    return sums[0]
