"""What a search has established, and on whose word.

A model is checked, but a refuted path or a lemma is taken on trust, and soon other solvers build
on it. So when an engine is caught, all goes back to the state before it was first heard.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from covey_adapters.protocol.clauses import Bools, Clauses, Cube
from covey_adapters.protocol.formula import Formula

from ..sharing.pool import Pool
from ..space.ledger import Ledger, Outline
from .assumptions import Assumptions
from .gate import holds

ANYONE = "*"  # the witness of knowledge whose sources were not recorded


@dataclass(frozen=True)
class Knowledge:
    outline: Outline
    lemmas: Clauses
    sources: frozenset[str]  # the sources of the engines that all this rests on
    selectors: tuple[Cube, ...] = ()  # the cubes of the ledger's selectors, in their order

    def admit(self, formula: Formula, model: Bools) -> bool:
        """False if the model shows that a witness has lied."""
        ledger = Ledger(formula.variables, formula.cubes)
        ledger.restore(self.outline)

        def inside(path: Cube) -> bool:
            excluded = ledger.selectors(path)
            plain = tuple(lit for lit in path if lit not in excluded)
            return holds(plain, model) and not any(holds(c, model) for c in excluded.values())

        flat = self.lemmas.flat
        true = (model[abs(flat)] == (flat > 0)) & (flat != 0)
        open_paths = (leaf.path for leaf in ledger.leaves(ledger.root))
        return bool(self.lemmas.having(true).all()) and any(map(inside, open_paths))


class Evidence:
    """`withdraw` replaces `ledger`, `assumptions` and `pool`, so their holders must start again."""

    def __init__(
        self, formula: Formula, new_pool: Callable[[], Pool], inherited: Knowledge | None = None
    ) -> None:
        self._formula, self._new_pool = formula, new_pool
        # By witness: the last knowledge that it had not touched, or None for nothing at all.
        self._before: dict[str, Knowledge | None] = {}
        self._return_to(inherited)

    @property
    def sources(self) -> frozenset[str]:
        return frozenset(self._before)

    @property
    def narrowed(self) -> bool:
        """Not every model of the clauses is an answer."""
        return bool(self._formula.frozen)

    def knowledge(self) -> Knowledge:
        return Knowledge(
            self.ledger.outline(), self.pool.best(), self.sources, self.ledger.excluded
        )

    def hear(self, source: str) -> None:
        """Call this before anything from `source` enters the ledger or the pool."""
        if source not in self._before:
            self._before[source] = self.knowledge() if self._before else None

    def refute(self, core: Cube) -> None:
        self.ledger.refute(self.assumptions.discharge(core))

    def withdraw(self, source: str) -> bool:
        """Give up all that rests on `source`. False if nothing did."""
        if ANYONE in self._before:
            self.forget()
        elif source in self._before:
            self._return_to(self._before[source])
        else:
            return False
        return True

    def forget(self) -> None:
        self._return_to(None)

    def _return_to(self, knowledge: Knowledge | None) -> None:
        self.ledger = Ledger(self._formula.variables, self._formula.cubes)
        self.pool = self._new_pool()
        sources = knowledge.sources if knowledge else ()
        self._before = {source: self._before.get(source) for source in sources}
        if knowledge:
            self.ledger.restore(knowledge.outline, knowledge.selectors)
            self.pool.add(None, knowledge.lemmas)
        self.assumptions = Assumptions(self._formula.assumptions, all_used=self.ledger.refuted > 0)
