"""Search by a solver that propagates the input's cardinality constraints as they are given.

Neither that nor their encoding wins everywhere, so the two race. The larger the part of the formula
that the encoding makes up, the more the native solvers get, up to half of the workers.
"""

from __future__ import annotations

from dataclasses import replace

from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Setup, SliceResult

from ...evidence.formulas.tree import FormulaNode
from ..strategy import Search
from .technique import Demand, Technique

# Native search gets at most this part of the workers.
_MOST = 0.5
# If the encoding is a smaller part of the formula than this, native search is speculative.
_PAYING = 0.2


class NativeSearch(Technique):
    name = solver = "native search"
    setup: Setup
    first = 0.1

    def __init__(self, formula: FormulaNode, setup: Setup, spared: int, proving: bool) -> None:
        """The solvers do without `spared` entries. Under a proof, only their models count."""
        self._formula, self._over = formula, False
        self._part, self.setup = min(_MOST, spared / formula.entries), setup
        self.is_speculative = proving or self._part < _PAYING
        # This numbers the workers in the order in which they have come.
        self._turns: dict[int, int] = {}

    def demand(self, workers: int, seconds: float) -> Demand:
        return Demand() if self._over else Demand(self._part * workers, self._part * workers)

    def command(self, worker: int, credit: float) -> Search:
        turn = self._turns.setdefault(worker, len(self._turns))
        setup = replace(self.setup, seed=self.setup.seed + turn)
        return Search((), self.solver, setup, self._formula)

    def heard(self, worker: int, result: SliceResult) -> float:
        self._over = self._over or result.status is not Status.UNKNOWN
        return 0.0
