"""What a session knows of one worker."""

from __future__ import annotations

import dataclasses
import enum

from covey_adapters.protocol.messages import Request, Setup, Slice, SliceResult, Statistics

from ..evidence.query import Query
from ..hosts.host import Cpu
from .lineup import WorkerConfig
from .slots import Slot, Slots
from .strategy import Strategy


class WorkerStatus(enum.Enum):
    """Each value is what the live view shows for a worker that has no request."""

    RUNNING = "starting"
    WAITING = "waiting for the simplified formula"
    RESTARTING = "restarting"
    NODE_LOST = "node lost"
    DROPPED = "dropped"


class Activity(enum.Enum):
    """What the solver that has the worker's slice is doing."""

    LOADING = "loading"
    SIMPLIFYING = "simplifying"
    SEARCHING = "searching"


@dataclasses.dataclass(eq=False)
class Post:
    """A worker's place in the search for one query."""

    query: Query
    strategy: Strategy
    # The worker has worked at its post for this many seconds.
    seconds: float = 0.0


class WorkerState:
    """A worker, across the restarts of its process."""

    def __init__(self, number: int, config: WorkerConfig, cpus: tuple[Cpu, ...]) -> None:
        self.number, self.config, self.cpus = number, config, cpus
        self.post: Post | None = None
        self.sent_from: Post | None = None  # The worker's request was made for this post.
        self.status = WorkerStatus.RUNNING
        self.activity = Activity.LOADING
        self.slots = Slots()
        self.request: Request | None = None
        self.slot: Slot | None = None  # If the request is a slice, it is for this solver.
        self.cube: int | None = None  # The slice lies in this cube of the question.
        self.easy_cubes: list[int | None] = []  # The slice's easy paths lie in these cubes.
        self.closing: list[Slot] = []  # The request closes these solvers.
        self.statistics = Statistics()
        self.exported = self.imported = self.restarts = self.memory = 0
        self.conflict_rate = 0.0  # This is a mean over about the last second.
        self.last_seconds = 0.0  # The worker's last slice was this long.
        self.variables_left: int | None = None
        self._forgiveness: list[float] = []

    def __str__(self) -> str:
        return f"worker {self.number} ({self.config.setup.engine})"

    @property
    def setup(self) -> Setup:
        """The setup of the solver that the worker's request is for."""
        return self.slot.setup if self.slot else self.config.setup

    @property
    def is_at_work(self) -> bool:
        return self.status in (WorkerStatus.RUNNING, WorkerStatus.WAITING)

    @property
    def side_slot(self) -> Slot | None:
        """The solver that has its request, if that is of another engine than the worker's own."""
        is_own = not self.slot or self.slot.is_main or self.setup.source == self.config.setup.source
        return None if is_own else self.slot

    @property
    def unforgiven(self) -> list[float]:
        """For each recent failure, the seconds of work at which it will be forgiven."""
        return [seconds for seconds in self._forgiveness if seconds > self.statistics.seconds]

    def stop(self, status: WorkerStatus) -> None:
        self.slots.keep(())
        self.slots = Slots()
        self.status = status
        self.request = self.slot = None
        self.conflict_rate = 0.0

    def count_restart(self, forgiven_after: float) -> None:
        self.restarts += 1
        self._forgiveness = [
            *self.unforgiven,
            max([self.statistics.seconds, *self.unforgiven]) + forgiven_after,
        ]

    def change_engine(self, setup: Setup) -> None:
        self.config = dataclasses.replace(self.config, setup=setup, leading=None)

    def note_request(
        self, request: Request | None, slot: Slot | None = None, imported: int = 0
    ) -> None:
        self.request, self.slot, self.sent_from = request, slot, self.post
        self.status = WorkerStatus.RUNNING if request else WorkerStatus.WAITING
        self.imported += imported
        if isinstance(request, Slice) and request.launch and request.launch.traits.pauses:
            self.activity = Activity.LOADING
        elif not (slot and slot.is_main and self.activity is Activity.SIMPLIFYING):
            self.activity = Activity.SEARCHING

    def note_result(self, result: SliceResult) -> None:
        assert self.slot
        self.activity = Activity.SIMPLIFYING if result.simplifies_next else Activity.SEARCHING
        if self.slot.is_main:
            self.variables_left = result.variables_left
        self.statistics.add(result.statistics)
        self.last_seconds = seconds = result.statistics.seconds
        if self.sent_from:
            self.sent_from.seconds += seconds
        if seconds:
            weight = min(1.0, seconds / min(1.0, self.statistics.seconds))
            rate = result.statistics.conflicts / seconds
            self.conflict_rate += weight * (rate - self.conflict_rate)
