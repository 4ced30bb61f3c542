"""Dilemma rounds: split, learn what you can in each case, merge, and split somewhere else.

A round is 2^k queries under a budget. Lemmas hold outside the case they were learnt in, so merging
is their union. Rounds overlap: a new one begins whenever a worker finds the queue empty. The
formula is UNSAT when one round is wholly refuted.

The method is Dissolve's, after Stalmarck's dilemma rule. Its pool is covey.evidence.sharing.tiers.
docs/papers.md lists the departures from the paper.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from covey_adapters.formula.clauses import Cube, Ints
from covey_adapters.protocol.messages import (
    CONFLICTS_PER_SECOND,
    Advice,
    Budget,
    CubeResult,
    SliceResult,
)

from ...config.settings import Settings
from ...evidence.sharing.tiers import TieredPool
from ...evidence.space.ledger import PathNode
from ...evidence.space.splits import most_active, split_on
from ..strategy import (
    VOTED,
    Command,
    Search,
    Sharing,
    ShownPath,
    Strategy,
    StrategyContext,
    WorkerRequest,
)

_VOTES = 10
# Workers that have the same query make this part of their decisions at random.
_RANDOM = 0.05
_PER_SECOND = {"seconds": 1, "conflicts": CONFLICTS_PER_SECOND, "propagations": 2_000_000}


def luby(index: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, ... from index 1."""
    while index & (index + 1):
        index -= (1 << index.bit_length() - 1) - 1
    return (index + 1) // 2


@dataclass(eq=False)
class _Round:
    number: int
    root: PathNode
    paths: list[PathNode]
    advice: Advice
    unfinished: int


@dataclass
class _Query:
    round: _Round
    node: PathNode
    left: float
    seed: int
    begun: bool = False


class Dilemma(Strategy):
    pool = TieredPool

    def __init__(self, context: StrategyContext) -> None:
        super().__init__(context)
        self._queue: deque[_Query] = deque()
        self._running: dict[int, _Query] = {}
        self._rounds: list[_Round] = []
        self._number = 0
        self._ballots: dict[int, Cube] = {}  # Each worker has last voted for these variables.
        # This has each worker's latest phases since the round began.
        self._phases: dict[int, Ints] = {}
        self._seeds = itertools.count(self.settings.seed % 2**30)
        self._looking: int | None = None  # This worker chooses the next round's variables.

    @classmethod
    def requests(cls, cpus: int, settings: Settings) -> list[WorkerRequest]:
        return [WorkerRequest(cls, "kissat")] * cpus

    def lost(self, worker: int) -> None:
        super().lost(worker)
        if query := self._running.pop(worker, None):
            query.begun = False
            self._queue.appendleft(query)
        if self._looking == worker:
            self._looking = None

    def searched(self, worker: int, result: SliceResult) -> None:
        if result.ranking:
            self._ballots[worker] = result.ranking
        if result.phases is not None:
            self._phases[worker] = result.phases
        if query := self._running.get(worker):
            unit = self.settings.budget_unit
            query.left -= (
                getattr(result.statistics, unit) or result.statistics.seconds * _PER_SECOND[unit]
            )

    def cubes_chosen(self, worker: int, result: CubeResult) -> None:
        self._looking = None
        self._begin_round([literal for (literal,) in result.cubes])

    def next(self, worker: int) -> Command:
        query = self._running.pop(worker, None)
        while not query or query.node.refuted or query.left <= 0:
            if query:
                self._finish(query)
            if not self._queue:
                if self._looking is not None:
                    # The worker searches the whole formula until the next round is ready.
                    return Search(sharing=Sharing(round=self._number))
                if request := self._plan_round(worker):
                    return request
            query = self._queue.popleft()
        self._running[worker] = query
        advice = Advice(seed=query.seed, random=query.round.advice.random)
        if not query.begun:
            advice = dataclasses.replace(query.round.advice, seed=query.seed)
        query.begun = True
        if (unit := self.settings.budget_unit) == "conflicts":
            budget = Budget(conflicts=int(query.left) + 1)
        else:
            budget = Budget(seconds=max(0.001, query.left / _PER_SECOND[unit]))
        return Search(
            query.node.path,
            budget=budget,
            rank=_VOTES,
            phases=self.settings.inherit,
            advice=advice,
            sharing=Sharing(round=self._number),
        )

    def shown(self) -> Iterator[ShownPath]:
        for round_ in self._rounds:
            yield ShownPath(0, round_.root, f"round {round_.number}")
            yield from (ShownPath(1, node) for node in round_.paths if node.path)

    def _exponent(self) -> int:
        return self.settings.round_variables or max(1, (len(self.workers) - 1).bit_length())

    def _plan_round(self, worker: int) -> Command | None:
        """Begin a round, or send this worker to choose its variables."""
        k, method = self._exponent(), self.settings.split or "activity"
        count = {"split": k, "mix": (k + 1) // 2, "portfolio": 0}[self.settings.distribution]
        voted = tuple(most_active(self._ballots.values(), _VOTES))
        if not (count and self._number):  # Before the first round, no worker has a vote to give.
            self._begin_round([])
        elif method in VOTED and voted:
            self._begin_round(voted[:count])
        else:
            self._looking = worker
            return self.cube_request(self.ledger.root, method, (1,) * count, voted)
        return None

    def _begin_round(self, literals: Sequence[int]) -> None:
        settings = self.settings
        self._number += 1
        budget = settings.budget or _PER_SECOND[settings.budget_unit]
        if settings.budget_schedule == "luby":
            budget *= luby(self._number)
        root = self.ledger.new_root()
        paths = split_on(self.ledger, root, literals)
        copies = 2 ** self._exponent() // len(paths) or 1
        advice = Advice(random=_RANDOM if copies > 1 else 0.0)
        if settings.inherit:
            hints = tuple(most_active(self._ballots.values(), _VOTES))
            advice = Advice(random=advice.random, hints=hints, phases=self._merged_phases())
        round_ = _Round(self._number, root, paths, advice, copies * len(paths))
        self._rounds.append(round_)
        self._queue += [_Query(round_, node, budget, next(self._seeds)) for node in paths * copies]
        if literals:
            self.counts.count_split()

    def _merged_phases(self) -> Ints | None:
        """The literals that most of the replies since the last round have favoured."""
        heard, self._phases = list(self._phases.values()), {}
        if not heard:
            return None
        votes = np.zeros(self.context.formulas.position.variables + 1, np.int32)
        for literals in heard:
            votes[np.abs(literals)] += np.sign(literals)
        decided: Ints = votes.nonzero()[0].astype(np.int32)
        return np.where(votes[decided] > 0, decided, -decided)

    def _finish(self, query: _Query) -> None:
        query.round.unfinished -= 1
        if not query.round.unfinished:
            self._rounds.remove(query.round)
            self.ledger.drop(query.round.root)
