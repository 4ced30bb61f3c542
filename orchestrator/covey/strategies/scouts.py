"""Scouts: solvers that win at once on the formulas that suit them, and borrow one worker's time.

A scout keeps its state between turns. It gets a first turn, and then a small part of what the
worker's own search has had, until it gives up.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from covey_adapters.protocol.messages import Budget, SliceResult, Traits
from covey_adapters.protocol.status import Status

from .side_task import SideTask
from .strategy import Search, StrategyContext


@dataclass(frozen=True)
class _Terms:
    setting: str  # turns it off
    first: float  # seconds
    part: float
    after: float = 0.0  # seconds of the worker's own search, so that easy formulas pay nothing
    until: float = math.inf


SCOUTS = {
    "gauss": _Terms("parity", 0.05, 0.03),
    "kissat@walk": _Terms("scouts", 0.2, 0.05, until=20.0),
    "circuit": _Terms("circuits", 0.05, 0.25, after=0.2),
    "symmetry": _Terms("symmetry", 0.03, 0.03, after=0.2),
    "counting": _Terms("counting", 0.03, 0.06, after=0.4),
}
FINDERS = ("kissat@walk",)  # of models: their lemmas are not worth a place in a proof
_PROMISING = 1.0  # the part of a scout that has found something and goes on
_SHORTEST_TURN = 0.03
# Loading cannot be cut short, so on a large formula it waits until the search has had more.
_SECONDS_AN_ENTRY, _SMALL = 3e-6, 200_000


@dataclass(eq=False)
class _Scout:
    name: str
    terms: _Terms
    part: float
    spent: float = 0.0


class Scouts(SideTask):
    def __init__(self, context: StrategyContext) -> None:
        super().__init__(context)
        self._scouts: list[_Scout] = []
        self._host: int | None = None
        self._own_seconds = 0.0
        self._delay = _SECONDS_AN_ENTRY * max(0, context.entries - _SMALL)
        self._finished: list[str] = []

    def joined(self, worker: int, solvers: Mapping[str, Traits]) -> None:
        settings = self.context.settings
        if self._host is not None or not (settings.scouts and solvers.keys() >= SCOUTS.keys()):
            return
        self._host = worker
        for name, terms in SCOUTS.items():
            # A solver in a process of its own would run on between its turns.
            if not (getattr(settings, terms.setting) and solvers[name].repeatable):
                continue
            if settings.proving and not (solvers[name].proofs or name in FINDERS):
                self.context.findings[name] = "skipped, since it logs no proof"
            else:
                self._scouts.append(_Scout(name, terms, terms.part))

    def lost(self, worker: int) -> None:
        if worker == self._host:  # a scout may have been the cause
            self._scouts, self._finished = [], []

    def searched(self, worker: int, solver: str, result: SliceResult) -> None:
        if worker != self._host:
            return
        scout = next((scout for scout in self._scouts if scout.name == solver), None)
        if not scout:
            self._own_seconds += result.statistics.seconds
            own = self._own_seconds - self._delay
            self._dismiss([scout for scout in self._scouts if own > scout.terms.until])
        elif result.offer:
            self._scouts.remove(scout)  # its solver stays, for whoever takes the offer up
        elif result.gave_up or result.status is Status.UNSAT:
            self._dismiss([scout])
        else:
            scout.spent += result.statistics.seconds
            scout.part = _PROMISING if result.finding else scout.part

    def due(self, worker: int) -> Search | None:
        own = self._own_seconds - self._delay
        for scout in self._scouts if worker == self._host else ():
            owed = scout.terms.first + scout.part * own - scout.spent
            if own >= scout.terms.after and owed >= _SHORTEST_TURN:
                return Search(solver=scout.name, budget=Budget(owed))
        return None

    def finished(self, worker: int) -> tuple[str, ...]:
        """The solvers that the worker can close, each once."""
        if worker != self._host:
            return ()
        finished, self._finished = tuple(self._finished), []
        return finished

    def _dismiss(self, scouts: list[_Scout]) -> None:
        self._finished += [scout.name for scout in scouts]
        self._scouts = [scout for scout in self._scouts if scout not in scouts]
