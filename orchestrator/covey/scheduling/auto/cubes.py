"""The search of a question with cubes, which the hybrid takes as its paths.

It stands in the place of plain search, and so gets all the time that no other technique has.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections import Counter

from covey_adapters.protocol.messages import SliceResult

from ..strategies.hybrid import Hybrid
from ..strategy import Command, Search
from .technique import Technique

# While a worker's paths take less than so many seconds each, it gets more and more of them at once.
_EASY, _MOST_EASY = 0.005, 512


class CubeSearch(Technique):
    def __init__(self, hybrid: Hybrid) -> None:
        self._hybrid, self._easy = hybrid, Counter[int]()

    def command(self, worker: int, credit: float) -> Command:
        command = self._hybrid.next(worker)
        if not isinstance(command, Search):
            return command
        easy = tuple(itertools.islice(self._hybrid.ahead(worker), self._easy[worker]))
        return dataclasses.replace(command, easy=easy)

    def heard(self, worker: int, result: SliceResult) -> float:
        hybrid = self._hybrid
        hybrid.searched(worker, result)
        is_easy = result.statistics.seconds < _EASY * len(result.claims.cores)
        # In a proof, a core must stand before the deletions that its solver makes afterwards.
        can = hybrid.workers[worker].assumptions and not hybrid.settings.proving
        self._easy[worker] = min(_MOST_EASY, 2 * self._easy[worker] + 1) if is_easy and can else 0
        return 0.0

    def lost(self, worker: int, in_slice: bool) -> None:
        self._easy[worker] = 0
