"""Search of derived formulas that the workers' own solvers do not move on to."""

from __future__ import annotations

from collections.abc import Mapping

from covey_adapters.protocol.messages import Setup, SliceResult, Traits

from ...evidence.formulas.tree import Branch
from ..strategy import Search
from .technique import NEARLY_ALL, Demand, Technique

# A strengthened formula that pays gets at most the first part of all workers, and at least the
# second.
_MOST, _LEAST = 0.75, 0.125
# If a strengthened formula has lost no more than this part of its parent's variables, it is
# speculative, unless it is estimated to halve the search so many times.
_REMOVED, _CONVINCING_WORTH = 0.01, 4.0
_SPECULATIVE_SHARE = 0.2
# A strengthened formula's share has halved after so many seconds. That time doubles for each
# halving of the search that it promises.
_PATIENCE = 4.0
# A candidate gets so many seconds of search, besides the simplification before that.
_TRIAL_SECONDS = 0.5


class StrengthenedSearch(Technique):
    """The more a strengthened formula is worth, the more of the time it gets, and the longer it
    keeps that without an answer. It can make a model harder to find, so the trunk keeps a part."""

    name = "strengthened search"

    def __init__(self, branch: Branch, team: Mapping[int, Traits], spare: Setup) -> None:
        self.solver = f"strengthened {branch.base.id}"
        self._branch, self._team, self._spare = branch, team, spare
        # The search is over once it has found a model, which may be beside the question.
        self._over = False
        self._spent = 0.0
        self.is_speculative = branch.removed <= _REMOVED and branch.worth < _CONVINCING_WORTH

    def demand(self, workers: int, seconds: float) -> Demand:
        if self._over:
            return Demand()
        if self.is_speculative:
            return Demand(_SPECULATIVE_SHARE, _SPECULATIVE_SHARE, turn=_TRIAL_SECONDS)
        left = 0.5**self._branch.worth  # This is the estimated part of the search that remains.
        part = min(_MOST, 1 - left) / (1 + self._spent * left / _PATIENCE)
        # The share is rounded, since each change of it may move workers to another formula.
        share = max(_LEAST, round(8 * part) / 8) * workers
        return Demand(share, share)

    def command(self, worker: int, credit: float) -> Search:
        setup = None if self._team[worker].live_import else self._spare
        return Search((), self.solver, setup, self._branch)

    def heard(self, worker: int, result: SliceResult) -> float:
        self._over = self._over or result.gave_up
        self._spent += result.statistics.whole_seconds
        return 0.0


class CandidateSimplification(Technique):
    """Simplifies a branch's candidate as the leader would, to see whether it ends up smaller."""

    name = solver = "trial"
    is_speculative, first = True, 0.01

    def __init__(self, branch: Branch, setup: Setup) -> None:
        self._branch, self.setup = branch, setup
        self._searched = 0.0

    def demand(self, workers: int, seconds: float) -> Demand:
        return Demand(NEARLY_ALL, NEARLY_ALL, turn=0.0) if self._branch.candidate else Demand()

    def command(self, worker: int, credit: float) -> Search:
        return Search((), self.solver, self.setup, self._branch.candidate, offers=True)

    def heard(self, worker: int, result: SliceResult) -> float:
        self._searched += result.statistics.searching_seconds
        if self._searched >= _TRIAL_SECONDS or result.gave_up or not self._branch.candidate:
            self._branch.candidate, self._searched = None, 0.0
        return result.statistics.whole_seconds

    def lost(self, worker: int, in_slice: bool) -> None:
        if in_slice:
            self._branch.candidate = None
