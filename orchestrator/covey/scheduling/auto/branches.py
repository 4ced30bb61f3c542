"""Search of derived formulas that the workers' own solvers do not move on to."""

from __future__ import annotations

from collections.abc import Mapping

from covey_adapters.protocol.messages import Setup, SliceResult, Traits

from ...evidence.formulas.tree import Branch
from ..strategy import Search
from .technique import NEARLY_ALL, Demand, Technique

_LEAST, _MOST = 0.5, 0.75  # of all workers
# A candidate gets so many seconds of search, besides the simplification before that.
_TRIAL_SECONDS = 0.5


class StrengthenedSearch(Technique):
    """The more a strengthened formula is worth, the more of the time it gets. It can make a model
    harder to find, so the trunk always keeps a part."""

    name = "strengthened search"

    def __init__(self, branch: Branch, team: Mapping[int, Traits], spare: Setup) -> None:
        self.solver = f"strengthened {branch.base.id}"
        self._branch, self._team, self._spare = branch, team, spare
        self._over = False  # It has found a model, which may be beside the question.

    def demand(self, workers: int, seconds: float) -> Demand:
        wanted = min(_MOST, 1 - 0.5**self._branch.worth)
        return Demand() if self._over else Demand(_LEAST * workers, wanted * workers)

    def command(self, worker: int, credit: float) -> Search:
        setup = None if self._team[worker].live_import else self._spare
        return Search((), self.solver, setup, self._branch)

    def heard(self, worker: int, result: SliceResult) -> float:
        self._over = self._over or result.gave_up
        return 0.0


class CandidateSimplification(Technique):
    """Simplifies a branch's candidate as the leader would, to see whether it ends up smaller."""

    name = solver = "trial"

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
        return result.statistics.seconds

    def lost(self, worker: int, in_slice: bool) -> None:
        if in_slice:
            self._branch.candidate = None
