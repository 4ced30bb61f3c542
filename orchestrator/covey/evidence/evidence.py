"""What a search has established, and on whose word.

A model is checked, but a refuted path or a lemma is taken on trust, and soon other solvers build
on it. So when an engine is caught, all goes back to the state before it was first heard.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from covey_adapters.formula.clauses import Bools, Clauses, Cube
from covey_adapters.formula.formula import Formula

from .assumptions import Assumptions
from .formulas.tree import FormulaTree
from .gate import holds
from .sharing.pool import Pool
from .space.ledger import Ledger, Outline

ANYONE = "*"  # stands for the sources of a checkpoint that has not recorded them


@dataclass(frozen=True)
class Knowledge:
    outline: Outline
    lemmas: Clauses
    sources: frozenset[str]  # the sources of the engines that all this rests on
    selectors: tuple[Cube, ...] = ()  # the cubes of the ledger's selectors, in their order

    def admit(self, formula: Formula, model: Bools) -> bool:
        """False if the model shows that one of the sources has lied."""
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


def same_clauses(first: Formula, second: Formula) -> bool:
    same_names = np.array_equal(first.names, second.names)
    return same_names and np.array_equal(first.clauses.flat, second.clauses.flat)


class Evidence:
    """The refuted paths and the shared lemmas.

    `withdraw` and `turn_to` replace `ledger`, `assumptions` and `tree`, so whoever holds one of
    those must start again.
    """

    def __init__(
        self, formula: Formula, new_pool: Callable[[], Pool], inherited: Knowledge | None = None
    ) -> None:
        self._formula, self._new_pool = formula, new_pool
        # By source: what was known just before it was first heard, or None for nothing at all.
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
        lemmas = self.tree.pool.best()
        return Knowledge(self.ledger.outline(), lemmas, self.sources, self.ledger.excluded)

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

    def turn_to(self, formula: Formula) -> None:
        """Go on to another question, whose clauses include those of the last one.

        The lemmas stay true. The paths stay refuted only while the assumptions stay the same.
        """
        last, self._formula = self._formula, formula
        knowledge = self.knowledge()
        same_space = (
            np.array_equal(last.names, formula.names) and last.assumptions == formula.assumptions
        )
        if self.ledger.unsat or not same_space:
            whole = Ledger(formula.variables).outline()
            knowledge = dataclasses.replace(knowledge, outline=whole, selectors=())
        self._before = dict.fromkeys(self._before)
        if same_clauses(last, formula):
            self._restore_paths(knowledge)
        else:
            lemmas = _renumbered(knowledge.lemmas, last, formula)
            self._return_to(dataclasses.replace(knowledge, lemmas=lemmas))

    def _return_to(self, knowledge: Knowledge | None) -> None:
        sources = knowledge.sources if knowledge else ()
        self._before = {source: self._before.get(source) for source in sources}
        lemmas = knowledge.lemmas if knowledge else None
        self.tree = FormulaTree(self._formula, self._new_pool(), lemmas)
        self._restore_paths(knowledge)

    def _restore_paths(self, knowledge: Knowledge | None) -> None:
        formula = self._formula
        self.ledger = Ledger(formula.variables, formula.cubes, formula.covering)
        if knowledge:
            self.ledger.restore(knowledge.outline, knowledge.selectors)
        self.assumptions = Assumptions(formula.assumptions, all_used=self.ledger.refuted > 0)


def _renumbered(lemmas: Clauses, old: Formula, new: Formula) -> Clauses:
    named = Clauses(old.named(lemmas.flat), lemmas.glue)
    # A variable that only an earlier assumption has named is unknown to the new formula.
    known = named.where(~named.having(~np.isin(np.abs(named.flat), new.names)))
    return Clauses(new.numbered(known.flat), known.glue)
