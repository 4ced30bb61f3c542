"""How long a slice lasts, and how many literals of lemmas go in and out with it."""

from __future__ import annotations

from collections.abc import Sequence

from covey_adapters.protocol.messages import Budget, Traits

from .plan import Plan
from .slots import Slot
from .worker_state import WorkerState

# Slices begin with so many seconds. Kissat pauses for free,
# while other engines begin their schedules anew in each slice.
_FREE_SLICE, _COSTLY_SLICE = 0.1, 0.5
# With so many workers, most lemmas come from others, and it pays to hear of them sooner.
_MANY, _BRIEF_SLICE = 4, 0.04
# An exchange costs milliseconds, and its delay matters less the longer a run is. So a slice grows
# to this part of the time that its worker has had, up to so many seconds.
_PART_OF_RUN, _GROWN_SLICE = 1 / 40, 0.25
# A reader takes as many literals as this many workers export.
_PRODUCERS_HEARD = 4
_LAUNCH_LITERALS = 50_000
_NO_LIMIT = Budget()


class Budgets:
    def __init__(self, plan: Plan, workers: Sequence[WorkerState]) -> None:
        self._settings, self._host = plan.settings, plan.host
        self._workers = workers

    def slice(self, worker: WorkerState, traits: Traits, asked: Budget = _NO_LIMIT) -> Budget:
        """What a strategy has asked for, cut down to the usual slice and to the query's limits."""
        assert worker.post
        workers = len(self._workers)
        free = _FREE_SLICE if workers < _MANY else _BRIEF_SLICE
        usual = self._settings.slice_seconds or max(
            _COSTLY_SLICE if traits.assumptions and not traits.pauses else free,
            min(_GROWN_SLICE, _PART_OF_RUN * worker.post.seconds),
            workers / self._host.replies_per_second,
            self._host.shortest_slice,
        )
        conflicts, decisions = (
            None if left is None else max(1, left // workers) for left in worker.post.query.left()
        )
        if asked.conflicts:
            conflicts = min(asked.conflicts, conflicts or asked.conflicts)
        return Budget(min(usual, asked.seconds or usual), conflicts, decisions)

    def export_rate(self, slot: Slot) -> int:
        settings, workers = self._settings, len(self._workers)
        # A lone worker's main solver has no reader, but is one for the worker's other solvers.
        has_reader = settings.share and (workers > 1 or not slot.is_main)
        if not (slot.setup.traits.export and (has_reader or settings.checkpoint)):
            return 0
        # Together the workers need offer no more than twice what a reader takes.
        return max(1, int(settings.share_rate * min(1, 2 * _PRODUCERS_HEARD / workers)))

    def import_literals(self, worker: WorkerState, slot: Slot) -> int:
        # Imports that a solver cannot forget slow down every later propagation.
        producers = _PRODUCERS_HEARD if slot.setup.traits.forgets else 0.5
        return int(self._settings.share_rate * producers * max(worker.last_seconds, 0.02))

    def launch_literals(self, inherited: int) -> int:
        """`inherited` is the size of what the solver should get even if nothing is shared."""
        return max(inherited, _LAUNCH_LITERALS if self._settings.share else 0)
