"""What the runtime knows of one worker."""

from __future__ import annotations

from dataclasses import dataclass, field

from covey_adapters.protocol.clauses import Cube
from covey_adapters.protocol.messages import Request, Setup, Slice, Statistics

from ..hosts.host import Cpu
from ..strategies.strategy import MAIN
from .lineup import WorkerConfig


@dataclass(eq=False)
class WorkerState:
    """A worker, across its restarts."""

    number: int
    config: WorkerConfig
    cpus: tuple[Cpu, ...]
    state: str = "starting"
    request: Request | None = None
    paths: dict[str, Cube] = field(default_factory=dict)  # of its running solvers, by name
    strengthened: set[str] = field(default_factory=set)  # those on a strengthened formula
    conflicts: int = 0
    decisions: int = 0
    exported: int = 0
    imported: int = 0
    restarts: int = 0
    busy: float = 0.0
    rate: float = 0.0
    memory: int = 0
    variables_left: int | None = None
    last_seconds: float = 0.0

    @property
    def solver(self) -> str:
        """The one that its request is for."""
        return self.request.solver if isinstance(self.request, Slice) else MAIN

    @property
    def setup(self) -> Setup:
        return self.config.solvers[self.solver]

    def count(self, statistics: Statistics) -> None:
        self.conflicts += statistics.conflicts
        self.decisions += statistics.decisions
        self.busy += statistics.seconds
        self.last_seconds = statistics.seconds
        # A mean over about the last second.
        weight = min(1.0, statistics.seconds / min(1.0, self.busy)) if statistics.seconds else 0.0
        self.rate += weight * (statistics.conflicts / (statistics.seconds or 1) - self.rate)
