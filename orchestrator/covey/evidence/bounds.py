"""What is known of the least cost. Like all costs of a session, these are without the offset."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from covey_adapters.protocol.messages import Incumbent


@dataclass
class Bounds:
    # The incumbent has passed the gate, and its cost is computed from the input.
    incumbent: Incumbent | None = None
    # This has the best lower bound of each source.
    claimed: dict[str, int] = field(default_factory=dict)

    @property
    def upper(self) -> float:
        return self.incumbent.cost if self.incumbent else math.inf

    @property
    def lower(self) -> int:
        return max(self.claimed.values(), default=0)

    @property
    def meet(self) -> bool:
        return self.lower >= self.upper

    def raise_lower(self, source: str, bound: int) -> None:
        if bound > self.claimed.get(source, 0):
            self.claimed[source] = bound

    def refuted_sources(self) -> list[str]:
        """The sources whose lower bound is above the cost of a model."""
        return [source for source, bound in self.claimed.items() if bound > self.upper]
