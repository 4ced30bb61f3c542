"""The search of a question with cubes, which the hybrid takes as its paths.

It stands in the place of plain search, and so gets all the time that no other technique has.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections import Counter
from collections.abc import Sequence

from covey_adapters.protocol.messages import SliceResult

from ...evidence.space.ledger import PathNode
from ..strategies.hybrid import Hybrid
from ..strategy import Command, Search
from .technique import Technique

# While a worker's paths take less than so many seconds each, it gets more and more of them at once.
_EASY, _MOST_EASY = 0.005, 512
# A cube is hard once it has been searched for so many seconds.
_HARD = 0.2


class CubeSearch(Technique):
    def __init__(self, hybrid: Hybrid) -> None:
        self._hybrid, self._easy = hybrid, Counter[int]()
        self.hard: list[PathNode] = []  # These cubes have turned out hard, in this order.
        # This has how long each open cube has been searched.
        self.seconds: dict[PathNode, float] = {}
        self._on: dict[int, int | None] = {}  # This has the cube that each worker is on.

    def command(self, worker: int, credit: float) -> Command:
        command = self._hybrid.next(worker)
        if not isinstance(command, Search):
            return command
        self._on[worker] = command.cube
        easy = tuple(itertools.islice(self._hybrid.ahead(worker), self._easy[worker]))
        return dataclasses.replace(command, easy=easy)

    def heard(self, worker: int, result: SliceResult) -> float:
        hybrid = self._hybrid
        hybrid.searched(worker, result)
        if (number := self._on[worker]) is not None:
            before = self.seconds.pop(cube := hybrid.ledger.cubes[number], 0.0)
            if not cube.refuted:
                self.seconds[cube] = before + result.statistics.seconds
                self.hard += [cube] * (before < _HARD <= self.seconds[cube])
        is_easy = result.statistics.seconds < _EASY * len(result.claims.cores)
        # In a proof, a core must stand before the deletions that its solver makes afterwards.
        can = hybrid.workers[worker].assumptions and not hybrid.settings.proving
        self._easy[worker] = min(_MOST_EASY, 2 * self._easy[worker] + 1) if is_easy and can else 0
        return 0.0

    def lost(self, worker: int, in_slice: bool) -> None:
        self._easy[worker] = 0


class CubeCursor:
    """Goes through the open cubes for one technique, each once, and the hard ones first."""

    def __init__(self, search: CubeSearch, cubes: Sequence[PathNode]) -> None:
        self._sources, self._places = (search.hard, cubes), [0, 0]
        self._passed: set[PathNode] = set()

    def next(self, also_easy: bool) -> PathNode | None:
        for kind, cubes in enumerate(self._sources[: 1 + also_easy]):
            while self._places[kind] < len(cubes):
                cube = cubes[self._places[kind]]
                if not (cube.refuted or cube in self._passed):
                    return cube
                self._places[kind] += 1
        return None

    def pass_over(self, cube: PathNode) -> None:
        self._passed.add(cube)
