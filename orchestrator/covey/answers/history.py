"""What one run leaves to the next."""

from __future__ import annotations

import numpy as np

from covey_adapters.protocol.clauses import Clauses, Cube
from covey_adapters.protocol.formula import Formula

from ..space.ledger import Ledger, Outline
from .evidence import Evidence, Knowledge


class History:
    """Between runs on unrelated formulas: only who has given a false model."""

    def __init__(self) -> None:
        self.liars: set[str] = set()

    def recall(self, formula: Formula) -> Knowledge | None:
        return None

    def note(self, formula: Formula, evidence: Evidence) -> None:
        """The run is over, with an answer or without."""


class LemmaHistory(History):
    """Between runs on a formula that only grows: its lemmas stay true."""

    def __init__(self) -> None:
        super().__init__()
        self.lemmas = Clauses.of()  # in the input's numbering
        self.sources = frozenset[str]()
        self._outlines: dict[tuple[bytes, Cube], Outline] = {}  # the last, if it was left open

    def recall(self, formula: Formula) -> Knowledge:
        # A variable that only an earlier assumption named may be unknown to this formula.
        flat = self.lemmas.flat
        known = self.lemmas.where(~self.lemmas.having(~np.isin(np.abs(flat), formula.names)))
        outline = self._outlines.get(_space(formula)) or Ledger(formula.variables).outline()
        lemmas = Clauses(formula.numbered(known.flat), known.glue)
        return Knowledge(outline, lemmas, self.sources)

    def note(self, formula: Formula, evidence: Evidence) -> None:
        best = evidence.pool.best()
        self.lemmas = Clauses(formula.named(best.flat), best.glue)
        self.sources = evidence.sources
        self._outlines = (
            {} if evidence.ledger.unsat else {_space(formula): evidence.ledger.outline()}
        )


def _space(formula: Formula) -> tuple[bytes, Cube]:
    """Paths stay refuted while this stays the same."""
    return formula.names.tobytes(), formula.assumptions
