"""A method is an engine that reasons about its formula once, in steps, and then gives up."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

from ..engines.engine import Engine, Launch, Outcome
from ..engines.stepping import Resumable, advance
from ..formula.clauses import Clauses, Cube
from ..protocol import clock
from ..protocol.messages import CONFLICTS_PER_SECOND, Budget

_Item = TypeVar("_Item")
_BATCH = 500


def batches(items: Sequence[_Item]) -> Iterator[Sequence[_Item]]:
    """A long list in pieces, each of which is a short step's worth of work."""
    return (items[start : start + _BATCH] for start in range(0, len(items), _BATCH))


def why_too_large(launch: Launch, most: float) -> str:
    """The reason to decline a formula of over `most` array entries. It is empty otherwise."""
    entries = len(launch.parts[0].flat)
    return f"{entries:,} literals and clauses; at most {most:,}" if entries > most else ""


class Method(Engine):
    # On a formula of more array entries than this, the method would need too much memory.
    largest = math.inf
    # The method's lemmas still hold when the negated path is added to each.
    proves_under_paths = True

    def __init__(self, launch: Launch) -> None:
        self.variables, self.proving = launch.variables, launch.prove
        self.constraints, self.finding = launch.constraints, ""
        self.underway = False  # This has the meaning of `Yield.underway`.
        # The method asks to be let finish only until the seconds that it has spent pass this
        # allowance.
        self.seconds, self.allowance = 0.0, math.inf
        self._steps = self._to_the_end(Clauses.join(launch.parts))
        too_large = why_too_large(launch, self.largest)
        on_path = any(part.flat.size for part in launch.parts[1:])
        unprovable = self.proving and on_path and not self.proves_under_paths
        reason = too_large or (unprovable and "its proof does not hold under a path")
        self._ended = Outcome(gave_up=True, declined=reason) if reason else None

    def reason(self, clauses: Clauses) -> Resumable[Outcome]:
        raise NotImplementedError

    def _to_the_end(self, clauses: Clauses) -> Resumable[Outcome]:
        outcome = yield from self.reason(clauses)
        outcome.gave_up = True
        return outcome

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        if self._ended:
            return self._ended
        started = clock.now()
        outcome, statistics = advance(self._steps, budget)
        self.seconds += statistics.conflicts / CONFLICTS_PER_SECOND or clock.now() - started
        underway = self.underway and self.seconds <= self.allowance
        outcome = outcome or Outcome()
        outcome.statistics, outcome.finding = statistics, self.finding
        outcome.yielded = dataclasses.replace(outcome.yielded, underway=underway)
        if outcome.gave_up:
            self._ended = outcome
        return outcome

    def close(self) -> None:
        self._steps.close()
