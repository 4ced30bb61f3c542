"""The resident solver: a CaDiCaL in the caller's process, which gets every call first.

PySAT's `solve` answers Ctrl-C by jumping out of the solver, which leaves that unusable. So the
searches here go round it, through cadical.c, and are short enough for Python to see to signals
between them.
"""

from __future__ import annotations

import ctypes
import math
from array import array

import pysolvers
from pysat.solvers import Cadical195, Minisat22

from . import native
from .formula import IncrementalFormula, Literals, clauses_in

_ENTRIES_AT_ONCE = 1 << 19  # Loading cannot be interrupted, so a large formula is loaded in parts.
_STATUSES = {10: True, 20: False, 0: None}


class Resident:
    def __init__(self, formula: IncrementalFormula, seed: int) -> None:
        self._formula = formula
        self._cadical = Cadical195()
        if seed:
            self._cadical.configure({"seed": seed})
        solver = native.capsule_pointer(self._cadical.cadical, None)
        self._library = native.library()
        self._caller = native.Caller(solver=solver, **native.method_addresses())
        self._address, self._searching = ctypes.addressof(self._caller), False
        self._library.covey_connect(self._address)
        self._loaded = 0  # entries of the formula
        self._phases: list[int] = []  # those that CaDiCaL has yet to be given
        self._phased = 0  # None of them has a variable up to this one.
        # CaDiCaL's `propagate` has been reported to find conflicts that are not there.
        self._propagator: Minisat22 | None = None
        self._propagator_loaded = 0

    def load(self) -> bool:
        """Take in more of the formula. Returns whether that was all."""
        flat, start = self._formula.flat, self._loaded
        if start < len(flat):
            end = flat.index(0, min(len(flat) - 1, start + _ENTRIES_AT_ONCE)) + 1
            self.add(flat[start:end])
            self._loaded = end
        if self._phases and self._phased < self._formula.variables:
            self._give_phases()
        return self._loaded == len(flat)

    def add(self, flat: Literals) -> None:
        self._library.covey_add(self._address, *flat.buffer_info())

    def set_phases(self, literals: list[int]) -> None:
        self._phased = 0
        self._phases += literals

    def _give_phases(self) -> None:
        """CaDiCaL ignores the phase of a variable that is above all those that it has met."""
        top = self._formula.variables
        self.add(array("i", [top, -top, 0]))
        self._cadical.configure({"ilb": 0})  # With that on, it would begin from the last model.
        self._cadical.set_phases([lit for lit in self._phases if abs(lit) <= top])
        self._phases = [lit for lit in self._phases if abs(lit) > top]
        self._phased = top

    def search(self, assumptions: Literals, seconds: float, conflicts: float) -> bool | None:
        if conflicts < math.inf:
            self._cadical.conf_budget(int(min(conflicts, 1e9)))
        self._searching = True
        try:
            code = self._library.covey_solve(self._address, *assumptions.buffer_info(), seconds)
        finally:
            self._searching = False
        return _STATUSES[code]

    def end_slice(self) -> None:
        """From any thread: make the present search, or else the next, return soon."""
        self._caller.stop = True

    def model(self) -> Literals:
        model = array("i", bytes(4 * self._formula.variables))
        self._library.covey_model(self._address, *model.buffer_info())
        return model

    def core(self, assumptions: Literals) -> Literals:
        core = assumptions[:]
        return core[: self._library.covey_core(self._address, *core.buffer_info())]

    def propagate(self, assumptions: Literals) -> tuple[bool, list[int]]:
        self._propagator = propagator = self._propagator or Minisat22()
        flat = self._formula.flat
        for clause in clauses_in(flat[self._propagator_loaded :]):
            propagator.add_clause(clause)
        self._propagator_loaded = len(flat)
        status, literals = pysolvers.minisat22_propagate(propagator.minisat, assumptions, 0, False)
        return bool(status), literals or []

    def counts(self) -> dict[str, int]:
        return dict(self._cadical.accum_stats())

    def abandon(self) -> None:
        """Never free CaDiCaL, since another thread is in it, or was when a fork copied it."""
        self._cadical.cadical = None

    def close(self) -> None:
        if self._searching:  # When Python exits, a daemon thread may still be inside the solver.
            self.abandon()
        self._cadical.delete()
        if self._propagator:
            self._propagator.delete()
