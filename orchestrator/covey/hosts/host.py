"""The seam between the runtime and the place where workers run: this machine, or a cluster."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from covey_adapters.protocol.messages import Failed, Load, Reply, Request
from covey_adapters.protocol.staging import Arrays

# Work waits this long for a lost node when it has no other.
RETURN_SECONDS = 30.0


class Cpu(NamedTuple):
    # The node's name is empty for this machine.
    node: str
    number: int


class HostTraits(NamedTuple):
    """What a host can do. The plan looks at these, never at the kind of host."""

    # The host's links tell their memory, which the limit is held against.
    measures_memory: bool = True
    # CPUs may join the host while a run goes on.
    elastic: bool = False
    # A slice lasts at least this many seconds. Longer slices hide a slow way to the workers.
    shortest_slice: float = 0.0
    # Slices grow with the number of workers, so that the event loop hears no more than this.
    replies_per_second: int = 500


class WorkerLost(Exception):
    """The worker's process has ended."""

    def __init__(self, failure: Failed) -> None:
        super().__init__(failure.cause or "an unknown fault")
        self.failure = failure


class NodeLost(WorkerLost):
    """The machine that the worker ran on cannot be reached."""


class Link(Protocol):
    """One worker process."""

    async def ask(self, request: Request) -> Reply:
        """Raises WorkerLost."""

    def memory(self, descendants: bool) -> int: ...

    async def stop(self) -> None:
        """Kill the worker and its descendants. Cannot be cancelled, and may be called twice."""


class Host(Protocol):
    # This is empty where the Kissat bridge works.
    bridge_problem: str
    traits: HostTraits

    async def ready(self) -> None:
        """Wait until workers can be started."""

    def cpus(self) -> list[Cpu]:
        """The CPUs on offer now, best first."""

    def room_for(self, workers: int) -> int:
        """How many of so many workers the host has the open files for."""

    def cpu_groups(self, count: int, width: int | None) -> list[tuple[Cpu, ...]]:
        """The CPUs in groups that each solve one formula of a batch. The user has asked for
        `count` formulas at once, with `width` workers each."""

    async def stage(self, name: str, arrays: Arrays) -> None:
        """Make a formula available to workers, under the name to put in `Load.folder`, or append to
        one that is. The name of a derived formula is that of the log, a slash, and its id."""

    def interrupt(self, name: str, count: int) -> None:
        """End soon the slices on this log that were requested before the `count`th interruption."""

    def unstage(self, name: str) -> None:
        """Remove a formula, and those that are derived from it."""

    async def start(self, node: str, load: Load) -> Link: ...
