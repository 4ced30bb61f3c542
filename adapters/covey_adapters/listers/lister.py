"""What all listers have in common. They keep no place of their own: each slice is told its guiding
path, and returns the models that it has passed with the path that is left."""

from __future__ import annotations

import numpy as np

from ..engines.engine import Engine, Launch, Outcome
from ..formula.clauses import Bools, Clauses
from ..formula.guiding import GuidingPath
from ..protocol.messages import Listed, ListRequest

# A slice ends when its models take so much room, at a byte for each value.
_SLICE_BYTES = 1 << 21


class Lister(Engine):
    request: ListRequest

    def __init__(self, launch: Launch) -> None:
        self.launch = launch

    def list_from(self, request: ListRequest) -> None:
        self.request = request

    def read_on(self, variables: int, clauses: Clauses) -> None:
        """Later clauses only block models that the guiding paths have left out already."""

    @property
    def clauses(self) -> Clauses:
        return Clauses(self.launch.parts[0].flat[: self.request.entries])

    @property
    def shown(self) -> Bools:
        marked = np.zeros(self.launch.variables + 1, bool)
        marked[self.request.shown] = True
        return marked

    @property
    def room(self) -> int:
        """How many models this slice has room for."""
        return int(max(1, min(self.request.most, _SLICE_BYTES // (self.launch.variables + 1))))

    def report(self, outcome: Outcome, models: Bools, rest: GuidingPath | None) -> Outcome:
        assert self.request.start
        outcome.listed = Listed(self.request.start, rest, np.packbits(models, axis=1))
        return outcome
