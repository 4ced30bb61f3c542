"""What a session has established, and on whose word.

A model is checked, but a refuted path or a lemma is taken on trust, and soon other solvers build
on it. So when an engine is caught, all goes back to the state before it was first heard.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from covey_adapters.formula.clauses import Bools, Clauses, Cube, Ints
from covey_adapters.formula.derived import Position
from covey_adapters.formula.formula import Formula

from .formulas.tree import FormulaTree
from .query import Paths, Query, Question, holds
from .sharing.pool import Pool

# This stands for the sources of a checkpoint that has not recorded them.
ANYONE = "*"


@dataclass(frozen=True)
class Knowledge:
    """A copy of the evidence for one query, as a checkpoint holds it."""

    paths: Paths
    lemmas: Clauses
    # All of the knowledge rests on the word of these engines.
    sources: frozenset[str]

    def admit(self, question: Question, model: Bools) -> bool:
        """False if the model shows that one of the sources has lied."""
        ledger = Query(question, self.paths).ledger

        def inside(path: Cube) -> bool:
            excluded = ledger.selectors(path)
            plain = tuple(lit for lit in path if lit not in excluded)
            return holds(plain, model) and not any(holds(c, model) for c in excluded.values())

        flat = self.lemmas.flat
        true = (model[abs(flat)] == (flat > 0)) & (flat != 0)
        open_paths = (leaf.path for leaf in ledger.leaves(ledger.root))
        return bool(self.lemmas.having(true).all()) and any(map(inside, open_paths))


class _Snapshot(NamedTuple):
    lemmas: Clauses = Clauses.of()
    sources: frozenset[str] = frozenset()
    paths: Mapping[Query, Paths] = {}


class Evidence:
    """The shared lemmas, the derived formulas, and the refuted paths of all queries.

    `withdraw` replaces `tree` and every query's ledger, so whoever holds one must start again.
    """

    def __init__(
        self, formula: Formula, new_pool: Callable[[], Pool], inherited: Knowledge | None = None
    ) -> None:
        self.formula, self._new_pool = formula, new_pool
        self._position = Position(len(formula.clauses.flat), formula.variables)
        self.queries = weakref.WeakSet[Query]()
        # For each source, this is what was known just before it was first heard.
        self._before: dict[str, _Snapshot] = {}
        self._return_to(_Snapshot(inherited.lemmas, inherited.sources) if inherited else None)

    @property
    def sources(self) -> frozenset[str]:
        return frozenset(self._before)

    def knowledge(self, query: Query) -> Knowledge:
        return Knowledge(query.paths(), self.tree.pool.best(), self.sources)

    def grow(self, formula: Formula, position: Position, named: Ints) -> None:
        """The log has gained clauses or frozen variables, with the literals `named`."""
        self.formula, self._position = formula, position
        self.tree.grow(formula, position, named)

    def hear(self, source: str) -> None:
        """Call this before anything from `source` enters a ledger or a pool."""
        if source in self._before:
            return
        paths = weakref.WeakKeyDictionary({q: q.paths() for q in self.queries if self._before})
        self._before[source] = _Snapshot(self.tree.pool.best(), self.sources, paths)

    def withdraw(self, source: str) -> bool:
        """Give up all that rests on `source`. False if nothing did."""
        for query in self.queries:
            query.listener.withdrawn(source)
        if not {source, ANYONE} & self.sources:
            return False
        self._return_to(None if ANYONE in self._before else self._before[source])
        return True

    def forget(self) -> None:
        self._return_to(None)

    def _return_to(self, snapshot: _Snapshot | None) -> None:
        lemmas, sources, paths = snapshot or _Snapshot()
        self._before = {source: self._before.get(source, _Snapshot()) for source in sources}
        self.tree = FormulaTree(self.formula, self._position, self._new_pool(), lemmas)
        for query in self.queries:
            query.return_to(paths.get(query))
            if query.bounds:
                query.bounds.claimed.clear()
