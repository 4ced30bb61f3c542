"""The hybrid's guiding paths, as a technique. Nobody can tell from a formula whether they will pay.

They wait while the formula keeps shrinking. That shows that plain search is on its way to an end:
its units feed the leader's simplification, and lemmas that hold only under a path feed it far less.

Refuting earns credit in proportion to the part of the open space that it closes. So paths keep all
the time while their pace would finish the job within a few times what the run has taken.

But a path earns no more than a multiple of the time that it has taken. Most splits leave some paths
that fall at once, and however much of the space those cover, they say nothing about the hard ones.

The leader needs better evidence, since a run is slower than one solver if it goes astray. For that
evidence the multiple is much smaller, so a hard path that stays open outweighs many easy ones.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

from covey_adapters.formula.clauses import Cube
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import SliceResult

from ..strategies.hybrid import Hybrid
from ..strategy import Command, Search
from .technique import Demand, Technique

# So many workers may be on paths at once. Each path that pays lets two more join.
_FEW = 4
# Paths begin with so many seconds of credit for each worker.
_FIRST = 1.5
# Paths get at least the first part of the followers' time, and the second while they yield.
_LEAST, _WANTED = 0.1, 0.25
# Followers beyond so many do not add to the paths' share.
_FOLLOWERS = 10
# Paths keep their time while their pace would finish the search within so many times the run's age.
_HORIZON = 3.0
# Paths wait for a turn until their credit is this part of all that their least share has earned, so
# turns grow with the run.
_TURN = 0.6
# The leader takes paths once the evidence for them is this part of the run's time.
_CONVINCING = 0.1
# A refuted path earns credit, and is evidence, for at most so many times the seconds that it took.
_MOST_CREDIT, _MOST_EVIDENCE = 10.0, 2.0
# A split is reconsidered each time that the run has grown older by the first factor. It is taken
# back if less than the second part of the time on paths has gone into paths that were refuted.
_RETHINK, _FRUITFUL = 4, 0.1
# The formula counts as shrinking if it has come down to this part of the variables that it had when
# the run was so many times younger.
_SHRUNK, _LATELY = 0.9, 2.0


class Paths(Technique):
    name = "paths"

    def __init__(self, hybrid: Hybrid, leader: Callable[[], int]) -> None:
        # These workers reason mostly in variables of their own, and paths would only mislead them.
        self.on_extension_variables: set[int] = set()
        self._hybrid, self._leader = hybrid, leader
        self._on: dict[int, Cube] = {}  # This has the path that each worker is on.
        # This has the seconds that each open path has taken.
        self._efforts: defaultdict[Cube, float] = defaultdict(float)
        # The paths that have fallen since the split was last reconsidered took this many seconds.
        self._fruitful = 0.0
        self._most = _FEW
        self._evidence, self._convincing = 0.0, False
        self._total = self._rethought = 0.0  # Both count the seconds of all workers.
        self._variables, self._shrunk_at = math.inf, 0.0

    @property
    def first(self) -> float:  # type: ignore[override]
        return _FIRST * min(_FEW, len(self._hybrid.workers))

    def demand(self, workers: int, seconds: float) -> Demand:
        able = sum(map(self.suits, self._hybrid.workers)) if workers > 1 else 0
        followers, self._total = min(able, workers - 1, _FOLLOWERS), seconds * workers
        if self._total < _LATELY * self._shrunk_at and not self._convincing:
            return Demand()
        self._most = max(_FEW, min(able, self._most))
        able = min(able, self._most)
        return Demand(
            _LEAST * followers, _WANTED * followers, able, _TURN * _LEAST * followers * seconds
        )

    def note_variables(self, left: int) -> None:
        """The leader has so many variables left."""
        if left < _SHRUNK * self._variables:
            self._shrunk_at = self._total if self._variables < math.inf else 0.0
            self._variables = left

    def suits(self, worker: int) -> bool:
        if worker not in self._hybrid.workers or worker in self.on_extension_variables:
            return False
        # Until the first split the hybrid's only path is the whole formula, on which it wants to
        # hear of the leader's active variables.
        return self._convincing or not self._hybrid.has_split or worker != self._leader()

    def command(self, worker: int, credit: float) -> Command:
        if self._total > _RETHINK * self._rethought:
            spent = sum(self._efforts.values()) + self._fruitful
            if spent > self.first and self._fruitful < _FRUITFUL * spent:
                self._hybrid.abandon()
                self._most = _FEW
            self._rethought, self._fruitful = self._total, 0.0
            self._efforts.clear()
        command = self._hybrid.next(worker)
        if isinstance(command, Search):
            self._on[worker] = command.path
        return command

    def name_of_slice(self, worker: int) -> str:
        return self.name if self._on[worker] else Technique.name

    def heard(self, worker: int, result: SliceResult) -> float:
        self._hybrid.searched(worker, result)
        statistics, path = result.statistics, self._on.pop(worker)
        if not path:
            return statistics.whole_seconds
        self._efforts[path] += statistics.searching_seconds
        effort = self._efforts.pop(path) if result.status is Status.UNSAT else 0.0
        earned = min(result.yielded.closed * _HORIZON * self._total, _MOST_CREDIT * effort)
        self._fruitful += effort
        if effort:
            self._most += 2 if earned > effort else -1
        gain = min(earned, _MOST_EVIDENCE * effort) - statistics.searching_seconds
        self._evidence = max(-self.first, min(self._evidence + gain, self.first + self._total))
        self._convincing = self._evidence > (0 if self._convincing else _CONVINCING * self._total)
        return earned + statistics.simplifying_seconds + statistics.loading_seconds
