"""Work that takes a worker of `auto` away from its own solver for a slice."""

from __future__ import annotations

from collections.abc import Mapping

from covey_adapters.protocol.messages import SliceResult, Traits

from .strategy import Search, StrategyContext, SymmetryBrokenSlice


class SideTask:
    def __init__(self, context: StrategyContext) -> None:
        self.context = context

    def joined(self, worker: int, solvers: Mapping[str, Traits]) -> None:
        """The worker holds these solvers."""

    def lost(self, worker: int) -> None:
        """Its solvers are gone."""

    def searched(self, worker: int, solver: str, result: SliceResult) -> None:
        """Any slice of any worker, whoever asked for it."""

    def due(self, worker: int) -> Search | SymmetryBrokenSlice | None:
        raise NotImplementedError
