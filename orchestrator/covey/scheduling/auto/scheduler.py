"""One account of CPU time, which decides the technique that each worker works for.

Every second that a worker spends pays each technique its share as credit, and a technique's own
slices are charged to it, with the time that its solver takes to load. It can also earn credit by
what it yields. The whole part of a share is served by workers that stay with the technique. For the
remainder it takes one more in turns, from when its credit is worth a turn until that is spent.

A technique that has not shown that it pays is *speculative*. All those share one small budget,
however many they are, in proportion to their shares. What one of them spends beyond its credit is a
debt of them all, which half of the budget goes to repay.

No decision holds for good. The share of a technique that yields nothing falls towards its least,
and is restored by the next yield. Shares are reviewed at growing intervals, since a worker that
moves may have to load another formula.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from covey_adapters.protocol.messages import SliceResult

from ...report import TechniqueReport
from ..strategy import MAIN
from .technique import Demand, Technique

# The speculative techniques together get this part of all time.
_SPECULATION = 0.02
# Work that is underway comes before all else for so many seconds.
_SHORT_WORK = 0.5
# A share halves after so many seconds without a yield, for each worker that it has.
_GRACE = 2.0
# The next review comes when the run is so many times older.
_REVIEW = 1.25
# If a worker dies in a technique's slice, the technique rests for so many seconds. Each further
# death doubles the rest, unless the technique has worked soundly for the second number of seconds.
_LEAST_REST, _FORGIVEN_AFTER = 1.0, 60.0


@dataclass(eq=False)
class _Account:
    technique: Technique
    credit: float
    share: float = 0.0
    spent: float = 0.0
    # The technique has spent this many seconds since its last yield.
    barren: float = 0.0
    barren_at_last_review: float = 0.0
    in_turn: bool = False
    # The technique has spent this many seconds since its last fault.
    sound: float = math.inf
    # The technique's last rest was this long.
    rest: float = 0.0
    rests_until: float = 0.0
    # The technique prefers these workers, in this order.
    home: list[int] = field(default_factory=list)

    def precedence(self) -> tuple[bool, float, float]:
        technique = self.technique
        is_short = technique.is_underway and self.spent < _SHORT_WORK
        had = -1.0 if is_short else self.spent
        return technique.solver == MAIN, had if technique.is_speculative else math.inf, self.share

    def settle(self, workers: int, seconds: float) -> tuple[int, int]:
        """Bring the share up to date. Returns how many workers it wants now, and at most."""
        demand = self.technique.demand(workers, seconds)
        least, wanted, most, turn = demand if seconds >= self.rests_until else Demand()
        grace = _GRACE * max(1.0, wanted)
        self.share = max(least, wanted * grace / (grace + self.barren_at_last_review))
        has_credit = self.credit > 0 if self.in_turn else self.credit >= turn
        self.in_turn = has_credit and self.share > 0
        most = max(most, math.ceil(self.share))
        return most if self.in_turn else int(self.share), most


class Scheduler:
    def __init__(self, plain: Technique, totals: dict[str, TechniqueReport]) -> None:
        """`plain` gets the time that no other technique has."""
        self.seconds = 0.0  # This is the mean of the workers' seconds.
        self._totals = totals  # The totals are kept under each technique's name.
        self._plain = _Account(plain, 0.0)
        self._accounts: dict[Technique, _Account] = {}
        self._assigned: dict[int, _Account] = {}
        self._working: dict[int, _Account] = {}  # This says whose slice each worker has.
        self._assigned_for: object = None
        self._next_review = 0.0
        self._debt = 0.0  # The speculative techniques owe this many seconds.

    def run(self, techniques: Iterable[Technique]) -> None:
        """These are the techniques from now on, besides plain search."""
        known = self._accounts
        self._accounts = {
            each: known.get(each) or _Account(each, each.first) for each in techniques
        }

    def next(self, worker: int, team: tuple[int, ...]) -> tuple[Technique, float, frozenset[str]]:
        """What the worker does next, that technique's credit, and the solvers it should keep.

        `team` has all workers, with the one that is best left undisturbed last.
        """
        accounts = self._accounts.values()
        counts = {account: account.settle(len(team), self.seconds) for account in accounts}
        assigned = self._assigned.get(worker)
        if (team, counts) != self._assigned_for or (
            assigned and not assigned.technique.suits(worker)
        ):
            self._assigned_for = team, counts
            self._assign(team, counts)
        self._working[worker] = account = self._assigned.get(worker, self._plain)
        homes = [each for each in accounts if worker in each.home]
        solvers = {each.technique.solver for each in homes}
        # A worker that stays with a technique has no use for its own solver.
        if not any(each.home.index(worker) < int(each.share) for each in homes):
            solvers.add(MAIN)
        return account.technique, account.credit, frozenset(solvers)

    def idles(self, worker: int) -> None:
        self._working.pop(worker, None)

    def heard(self, worker: int, result: SliceResult, team: int) -> Technique:
        # Only busy workers count, so that time passes as quickly while others wait for the leader.
        workers = len(self._working)
        is_spare = workers < team  # The time of those that wait is free for speculation.
        own, seconds, yielded = (
            self._working.pop(worker),
            result.statistics.whole_seconds,
            result.yielded,
        )
        name = own.technique.name_of_slice(worker)
        self.seconds += seconds / workers
        earned = own.technique.heard(worker, result)
        own.credit += earned - seconds
        if own.technique.is_speculative:
            self._debt += 0.0 if is_spare else earned + max(0.0, -own.credit)
            own.credit, own.in_turn = max(0.0, own.credit), own.credit > 0
        own.spent += seconds
        own.sound += seconds
        own.barren = 0.0 if yielded else own.barren + seconds
        review = self.seconds >= self._next_review
        if review:
            self._next_review, self._assigned_for = _REVIEW * self.seconds, None
        afforded = 1.0 if is_spare else self._afford(seconds, workers)
        for account in self._accounts.values():
            share = account.share * (afforded if account.technique.is_speculative else 1.0)
            most = account.technique.first + self.seconds * workers
            account.credit = min(most, account.credit + share * seconds / workers)
            account.barren_at_last_review = (
                account.barren if review else account.barren_at_last_review
            )
        total = self._totals.setdefault(
            name,
            TechniqueReport(seconds=0.0, units=0, variables_removed=0, space_closed=0.0),
        )
        total["seconds"] += seconds
        total["units"] += yielded.units
        total["variables_removed"] += yielded.removed
        total["space_closed"] += yielded.closed * (1 - total["space_closed"])
        return own.technique

    def lost(self, worker: int) -> None:
        working = self._working.pop(worker, None)
        if working and working.technique.solver != MAIN and working.rests_until <= self.seconds:
            working.rest = _LEAST_REST if working.sound > _FORGIVEN_AFTER else 2 * working.rest
            working.sound, working.rests_until = 0.0, self.seconds + working.rest
        for account in (self._plain, *self._accounts.values()):
            account.technique.lost(worker, account is working)

    def _afford(self, seconds: float, workers: int) -> float:
        """What part of the speculative shares the budget pays for so many seconds of work."""
        repaid = min(self._debt, (budget := _SPECULATION * seconds) / 2)
        self._debt -= repaid
        asked = sum(each.share for each in self._accounts.values() if each.technique.is_speculative)
        return min(1.0, (budget - repaid) * workers / (asked * seconds)) if asked * seconds else 0.0

    def _assign(self, team: tuple[int, ...], counts: dict[_Account, tuple[int, int]]) -> None:
        """Speculative techniques go first, and of those the one that has had least, so that none
        is starved. Then come the others, by their shares, and last what needs no own solver."""
        self._assigned = {}
        for account in sorted(counts, key=_Account.precedence):
            (now, most), technique = counts[account], account.technique
            able = [worker for worker in team if technique.suits(worker)]
            if technique.solver == MAIN:
                able = [worker for worker in able if worker not in self._assigned]
            home = [worker for worker in account.home if worker in able]
            if len(home) < most:
                others = (worker for worker in able if worker not in home)
                home += sorted(others, key=lambda worker: (worker == team[-1], self._load(worker)))
            account.home = home[:most]
            for worker in account.home[:now]:
                self._assigned.setdefault(worker, account)

    def _load(self, worker: int) -> float:
        homes = (each for each in self._accounts.values() if worker in each.home)
        return sum(each.share / len(each.home) for each in homes if each.technique.solver != MAIN)
