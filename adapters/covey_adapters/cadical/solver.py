"""One CaDiCaL. An easy call loads no numpy, so literals are arrays of the standard library.

PySAT's `solve` answers Ctrl-C by jumping out of the solver, which leaves that unusable. So the
searches here go round it, and are short enough for Python to see to signals between them.
"""

from __future__ import annotations

import ctypes
import functools
import math
from array import array
from collections.abc import Mapping
from ctypes import c_bool, c_double, c_int, c_int64, c_size_t, c_void_p
from typing import NamedTuple, TypeAlias

import pysolvers
from pysat.solvers import Cadical195

from ..errors import CoveyError
from ..native.loading import ARRAY, Signatures, load

Literals: TypeAlias = "array[int]"
# These are the methods that the files of C need, under the names that the linker knows.
_METHODS = {
    "add": "_ZN10CaDiCaL1956Solver3addEi",
    "assume": "_ZN10CaDiCaL1956Solver6assumeEi",
    "solve": "_ZN10CaDiCaL1956Solver5solveEv",
    "val": "_ZN10CaDiCaL1956Solver3valEi",
    "failed": "_ZN10CaDiCaL1956Solver6failedEi",
    "connect_terminator": "_ZN10CaDiCaL1956Solver18connect_terminatorEPNS_10TerminatorE",
    "connect_learner": "_ZN10CaDiCaL1956Solver15connect_learnerEPNS_7LearnerE",
    "backtrack": "_ZN10CaDiCaL1958Internal9backtrackEi",
    "new_learned_redundant_clause": "_ZN10CaDiCaL1958Internal28new_learned_redundant_clauseEi",
    "assign_unit": "_ZN10CaDiCaL1958Internal11assign_unitEi",
    "propagate": "_ZN10CaDiCaL1958Internal9propagateEv",
    "learn_empty_clause": "_ZN10CaDiCaL1958Internal18learn_empty_clauseEv",
}
_SIGNATURES: Signatures = {
    "covey_connect": (None, c_void_p),
    "covey_connect_learner": (None, c_void_p),
    "covey_add": (None, c_void_p, *ARRAY),
    "covey_import": (None, c_void_p, *ARRAY, *ARRAY),
    "covey_end_search": (None, c_void_p),
    "covey_release": (None, c_void_p),
    "covey_solve": (c_int, c_void_p, *ARRAY, c_double),
    "covey_model": (None, c_void_p, c_void_p, c_int),
    "covey_core": (c_size_t, c_void_p, *ARRAY),
}
# A lemma is worth sharing if it is within this length and this LBD.
SHARED_LENGTH, SHARED_GLUE = 40, 6
_STATUSES = {10: True, 20: False, 0: None}


class Lemmas(NamedTuple):
    # Each lemma is ended by 0.
    flat: Literals
    glues: Literals


class _Vector(ctypes.Structure):
    _fields_ = (("items", c_void_p), ("size", c_size_t), ("capacity", c_size_t))
    size: int

    def taken(self) -> Literals:
        items = array("i", ctypes.string_at(self.items, 4 * self.size))
        self.size = 0
        return items


class _Caller(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("solver", *_METHODS)),
        ("callbacks", c_void_p * 4),
        *((name, _Vector) for name in ("learnt", "learnt_glues", "imports", "import_glues")),
        *((name, c_int) for name in ("longest", "worst_glue")),
        *((name, c_int64) for name in ("imported_at", "kept")),
        ("interrupted", c_void_p),
        ("interruptions", c_int),
        *((name, c_bool) for name in ("stop", "by_cpu_time", "knows_layout", "end", "repeat")),
        *((name, c_double) for name in ("deadline", "cpu_deadline")),
        ("assumptions", _Vector),
        ("search", c_void_p),
    )


@functools.cache
def _library() -> ctypes.CDLL:
    # Only the search lets go of the interpreter's lock. The other calls are too short for that.
    loaded = load(__package__, _SIGNATURES, ctypes.PyDLL)
    vars(loaded)["covey_solve"] = vars(load(__package__, _SIGNATURES))["covey_solve"]
    return loaded


@functools.cache
def _method_addresses() -> dict[str, int | None]:
    extension = ctypes.CDLL(pysolvers.__file__)
    try:
        found = {name: getattr(extension, symbol) for name, symbol in _METHODS.items()}
    except AttributeError as error:
        raise CoveyError(f"this build of PySAT hides CaDiCaL's interface: {error}") from None
    return {name: ctypes.cast(function, c_void_p).value for name, function in found.items()}


# PySAT keeps its pointer to a solver in a capsule that has no name.
_capsule_pointer = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_void_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class CaDiCaL:
    def __init__(self, options: Mapping[str, float], by_cpu_time: bool = False) -> None:
        self._solver, self._library = Cadical195(), _library()
        if options:
            self._solver.configure(dict(options))
        solver = _capsule_pointer(self._solver.cadical, None)
        self._caller = _Caller(solver=solver, by_cpu_time=by_cpu_time, **_method_addresses())
        self._address, self._searching = ctypes.addressof(self._caller), False
        self._library.covey_connect(self._address)
        self._longest = 0

    def configure(self, options: Mapping[str, float]) -> None:
        if options:
            self._library.covey_end_search(self._address)
            self._solver.configure(dict(options))

    def add(self, flat: Literals) -> None:
        self._library.covey_add(self._address, *flat.buffer_info())

    def take(self, lemmas: Lemmas) -> None:
        """The search will import these. They must follow from the clauses that it then has."""
        arrays = *lemmas.flat.buffer_info(), *lemmas.glues.buffer_info()
        self._library.covey_import(self._address, *arrays)

    def listen(self, longest: int, worst_glue: int) -> None:
        """From now on, keep the lemmas within this length and this LBD for `learnt`."""
        if longest != self._longest:
            if not self._caller.worst_glue:
                self._library.covey_end_search(self._address)
                self._library.covey_connect_learner(self._address)
            self._longest = self._caller.longest = longest
            self._caller.worst_glue = max(1, worst_glue)

    def learnt(self) -> Lemmas:
        """The lemmas since this was last asked."""
        return Lemmas(self._caller.learnt.taken(), self._caller.learnt_glues.taken())

    def set_phases(self, literals: list[int], top: int) -> None:
        """CaDiCaL ignores the phase of a variable above all that it has met, so it meets `top`."""
        self.add(array("i", [top, -top, 0]))
        # With lazy backtracking on, CaDiCaL would begin from the last model.
        self.configure({"ilb": 0})
        self._solver.set_phases(literals)

    def heed(self, address: int, count: int) -> None:
        """Searches end once the integer at `address` is above `count`."""
        self._caller.interrupted, self._caller.interruptions = address, count

    def search(
        self, assumptions: Literals, seconds: float, conflicts: float = math.inf
    ) -> bool | None:
        if conflicts < math.inf:
            self._library.covey_end_search(self._address)
            self._solver.conf_budget(int(min(conflicts, 1e9)))
        self._searching = True
        try:
            given = assumptions.buffer_info()
            return _STATUSES[self._library.covey_solve(self._address, *given, seconds)]
        finally:
            self._searching = False

    def end_slice(self) -> None:
        """Make the present search, or else the next, return soon. Any thread may call this."""
        self._caller.stop = True

    def model(self, variables: int) -> Literals:
        model = array("i", bytes(4 * variables))
        self._library.covey_model(self._address, *model.buffer_info())
        return model

    def core(self, assumptions: Literals) -> Literals:
        core = assumptions[:]
        return core[: self._library.covey_core(self._address, *core.buffer_info())]

    def counts(self) -> dict[str, int]:
        return dict(self._solver.accum_stats())

    @property
    def kept(self) -> int:
        """The count of the imported lemmas that CaDiCaL has not dropped on arrival."""
        return int(self._caller.kept)

    def abandon(self) -> None:
        """Never free the solver, since another thread is in it, or was when a fork copied it."""
        self._solver.cadical = None

    def close(self) -> None:
        if self._searching:  # When Python exits, a daemon thread may still be inside the solver.
            self.abandon()
        if self._solver.cadical:
            self._library.covey_release(self._address)
        self._solver.delete()
