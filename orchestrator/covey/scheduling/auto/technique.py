"""A technique is one kind of work on one formula, which asks the scheduler for time."""

from __future__ import annotations

from typing import NamedTuple

from covey_adapters.protocol.messages import Setup, SliceResult

from ..strategy import MAIN, Command, Search

# A technique asks for this much of one worker, since with all of it that worker would close its own
# solver.
NEARLY_ALL = 0.99


class Demand(NamedTuple):
    """Shares of the time, in workers: 0.03 is 3 % of one worker, and 6 is six whole ones."""

    # The technique gets this share however long it has yielded nothing.
    least: float = 0.0
    # The technique gets this share while it yields.
    wanted: float = 0.0
    # With credit to spend, the technique may take this many workers at once.
    most: int = 0
    # The technique does not start with less credit than this, in seconds.
    turn: float = 0.03


class Technique:
    """This class is plain search of the newest formula, which gets whatever time is left."""

    # The report calls the technique by this name.
    name = "search"
    # A technique with a solver of its own stays with the workers that hold it.
    solver = MAIN
    # This is the setup of that solver, unless it is the worker's own engine.
    setup: Setup | None = None
    # A speculative technique has yet to show that it pays, so its share is only a weight.
    is_speculative = False
    # A technique that is underway can see the end of its work, so other speculation waits for it.
    is_underway = False
    # The technique starts with this many seconds of credit.
    first = 0.0

    def demand(self, workers: int, seconds: float) -> Demand:
        """`seconds` is the time that the run has had, for each of its workers."""
        return Demand()

    def suits(self, worker: int) -> bool:
        return True

    def command(self, worker: int, credit: float) -> Command:
        return Search()

    def name_of_slice(self, worker: int) -> str:
        return self.name

    def heard(self, worker: int, result: SliceResult) -> float:
        """One of its own slices has ended. Returns the seconds of credit that this has earned.

        What a speculative technique earns is only lent to it.
        """
        return 0.0

    def lost(self, worker: int, in_slice: bool) -> None:
        """The worker is gone with its solvers, and was `in_slice` of this technique or not."""
