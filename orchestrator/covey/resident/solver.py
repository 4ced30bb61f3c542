"""The resident solver: a CaDiCaL in the caller's process, which gets every call first."""

from __future__ import annotations

from collections.abc import Mapping

import pysolvers
from pysat.solvers import Minisat22

from covey_adapters.cadical.solver import CaDiCaL

from .formula import IncrementalFormula, Literals, clauses_in

ENGINE = "cadical195"
# Loading cannot be interrupted, so a large formula is loaded in parts.
_ENTRIES_AT_ONCE = 1 << 19


class Resident(CaDiCaL):
    def __init__(self, formula: IncrementalFormula, seed: int, options: Mapping[str, int]) -> None:
        super().__init__({**options, "seed": seed} if seed else options)
        self._formula = formula
        self._loaded = 0  # CaDiCaL has this many entries of the formula.
        self._phases: list[int] = []  # CaDiCaL has yet to be given these phases.
        self._phased = 0  # None of those phases is for a variable up to this one.
        # CaDiCaL's `propagate` has been reported to find conflicts that are not there.
        self._propagator: Minisat22 | None = None
        self._propagator_loaded = 0

    def load(self) -> bool:
        """Take in more of the formula. Returns whether that was all."""
        flat, start, top = self._formula.flat, self._loaded, self._formula.variables
        if start < len(flat):
            end = flat.index(0, min(len(flat) - 1, start + _ENTRIES_AT_ONCE)) + 1
            self.add(flat[start:end])
            self._loaded = end
        if self._phases and self._phased < top:
            self.set_phases([lit for lit in self._phases if abs(lit) <= top], top)
            self._phases, self._phased = [lit for lit in self._phases if abs(lit) > top], top
        return self._loaded == len(flat)

    def prefer(self, literals: list[int]) -> None:
        """Each literal becomes its variable's phase, once the formula has that variable."""
        self._phased = 0
        self._phases += literals

    def propagate(self, assumptions: Literals) -> tuple[bool, list[int]]:
        self._propagator = propagator = self._propagator or Minisat22()
        flat = self._formula.flat
        for clause in clauses_in(flat[self._propagator_loaded :]):
            propagator.add_clause(clause)
        self._propagator_loaded = len(flat)
        status, literals = pysolvers.minisat22_propagate(propagator.minisat, assumptions, 0, False)
        return bool(status), literals or []

    def close(self) -> None:
        super().close()
        if self._propagator:
            self._propagator.delete()
