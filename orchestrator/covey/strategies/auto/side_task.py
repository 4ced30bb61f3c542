"""Work that takes a worker of `auto` away from its own solver for a slice."""

from __future__ import annotations

from collections.abc import Mapping

from covey_adapters.protocol.messages import SliceResult, Traits

from ..strategy import Search, StrategyContext, SymmetryBrokenSlice


class SideTask:
    def __init__(self, context: StrategyContext) -> None:
        self.context = context

    def joined(self, worker: int, solvers: Mapping[str, Traits]) -> None:
        """The worker has started, and can launch these solvers, by slot."""

    def lost(self, worker: int) -> None:
        """The worker is gone, and its solvers with it."""

    def searched(self, worker: int, solver: str, result: SliceResult) -> None:
        """A slice has ended. A side task hears of every slice, not only of its own."""

    def due(self, worker: int) -> Search | SymmetryBrokenSlice | None:
        """What the worker should do next for this task, if anything."""
        raise NotImplementedError
