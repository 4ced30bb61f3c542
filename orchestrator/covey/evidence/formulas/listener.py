"""What a branch of the formula tree tells its part of the proof. A run without a proof tells this
class, which keeps nothing."""

from __future__ import annotations

from collections.abc import Sequence

from covey_adapters.formula.clauses import Clauses, Cube, Ints
from covey_adapters.protocol.messages import ProofNumbering, ProofSteps


class ProofListener:
    # A branch that is apart cannot use the lemmas of the branch that it has come from.
    is_apart = False

    def has_room(self, worker: int) -> bool:
        """Whether numbers are left for this worker's extension variables."""
        return True

    def numbering(self, worker: int) -> ProofNumbering | None:
        """The worker's process starts. It logs steps only if it is told how to number them."""
        return None

    def lend(self, worker: int, lemmas: Clauses) -> Clauses:
        """A solver is about to import lemmas. Returns those that the proof lets it rely on."""
        return lemmas

    def add_steps(self, worker: int, logged: ProofSteps, names: Ints) -> None:
        """A slice has ended, or a solver was closed. `names` are those of its formula."""

    def abandon(self, worker: int) -> None:
        """The worker's process has ended, and will never release what it was lent."""

    def branch(self, opening: bytes, alone: bool) -> ProofListener:
        """The listener for a strengthened formula. If `alone`, it needs no step of this one."""
        return self

    def refuted(self) -> None:
        """A solver of this branch has refuted its path. The ledger hears of that next."""

    def add_lemmas(self, lemmas: Sequence[Cube]) -> None:
        """The ledger has defined selectors, heard cores, or drawn conclusions from them."""
