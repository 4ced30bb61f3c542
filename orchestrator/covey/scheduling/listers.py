"""The strategy of an enumeration: each worker lists the models of one guiding path.

One worker first consults the circuit lister, whose offer the task may take up later.
"""

from __future__ import annotations

import dataclasses

from covey_adapters.formula.guiding import GuidingPath
from covey_adapters.protocol.messages import Advice, Budget, Setup, SliceResult, Traits

from .auto.warm import WarmSearch
from .strategy import MAIN, Search, Strategy, StrategyContext

_TRAITS = Traits(assumptions=True, reads_on=True, pauses=True, smallest=False, repeatable=True)
_BACKTRACKING = Setup("backtracking", "listers.backtracking", _TRAITS)
_CIRCUITS = dataclasses.replace(_BACKTRACKING, engine="circuit", adapter="listers.circuits")
_LISTING_INPUTS = "listing inputs"
_KEPT = frozenset([MAIN, WarmSearch.solver, _LISTING_INPUTS])
# A path can be divided only between slices, so they are this short while a worker lacks one.
_SHORT_SLICE = 0.01


class Listers(Strategy):
    def __init__(self, context: StrategyContext) -> None:
        super().__init__(context)
        assert context.listing
        self._listing, self._has_listed = context.listing, False
        # This has each worker's path, or None while it consults the circuit lister.
        self._held: dict[int, GuidingPath | None] = {}

    def next(self, worker: int) -> Search:
        listing, taken = self._listing, set(self._held.values())
        may_consult = self._has_listed if len(self.workers) == 1 else worker == max(self.workers)
        path = None
        if listing.is_consulted or listing.within or not may_consult:
            # If all paths are taken, the worker doubles one. The first reply counts.
            free = (each for each in reversed(listing.paths) if each not in taken)
            path = next(free, next(reversed(listing.paths)))
        self._held[worker] = path
        is_circuit = not path or (listing.within and listing.has_circuit)
        is_scarce = len(listing.paths) < len(self.workers)
        return Search(
            solver=_LISTING_INPUTS if is_circuit else MAIN,
            setup=_CIRCUITS if is_circuit else _BACKTRACKING,
            formula=self.context.formulas.trunk.base,
            keep=_KEPT,
            budget=Budget(_SHORT_SLICE if is_scarce else listing.slice_seconds),
            advice=Advice(listing=listing.request(path)),
        )

    def searched(self, worker: int, result: SliceResult) -> None:
        self._has_listed, listing = True, self._listing
        self._held.pop(worker)
        if result.offer or result.gave_up:
            listing.is_consulted, listing.offer = True, result.offer
            listing.has_circuit = not result.gave_up

    def idles(self, worker: int) -> None:
        self._held.pop(worker, None)

    def lost(self, worker: int) -> None:
        """The circuit lister may have been the cause, so the other takes over."""
        super().lost(worker)
        if worker in self._held and (not self._held.pop(worker) or self._listing.within):
            self._listing.is_consulted, self._listing.has_circuit = True, False
