"""Loads the library that the C files here make."""

from __future__ import annotations

import ctypes
import functools
from ctypes import c_bool, c_double, c_int, c_int64, c_size_t, c_void_p

from covey_adapters.errors import CoveyError
from covey_adapters.native.loading import ARRAY, Signatures, load

# The methods of CaDiCaL195::Solver that cadical.c needs, under the names that the linker knows.
METHODS = {
    "add": "_ZN10CaDiCaL1956Solver3addEi",
    "assume": "_ZN10CaDiCaL1956Solver6assumeEi",
    "solve": "_ZN10CaDiCaL1956Solver5solveEv",
    "val": "_ZN10CaDiCaL1956Solver3valEi",
    "failed": "_ZN10CaDiCaL1956Solver6failedEi",
    "connect_terminator": "_ZN10CaDiCaL1956Solver18connect_terminatorEPNS_10TerminatorE",
}
_SIGNATURES: Signatures = {
    "covey_connect": (None, c_void_p),
    "covey_add": (None, c_void_p, *ARRAY),
    "covey_solve": (c_int, c_void_p, *ARRAY, c_double),
    "covey_model": (None, c_void_p, c_void_p, c_int),
    "covey_core": (c_size_t, c_void_p, *ARRAY),
    "covey_largest": (c_int, *ARRAY),
    "covey_translate": (None, *ARRAY, c_int, c_void_p),
    "covey_new_checker": (c_void_p,),
    "covey_free_checker": (None, c_void_p),
    "covey_check": (c_int64, c_void_p, *ARRAY, c_void_p, c_int, *ARRAY),
}


class Caller(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("functions", "solver", *METHODS)),
        ("deadline", c_double),
        ("stop", c_bool),
    )


@functools.cache
def library() -> ctypes.CDLL:
    # Only the search lets go of the interpreter's lock. The other calls are too short for that.
    loaded = load(__package__, _SIGNATURES, ctypes.PyDLL)
    vars(loaded)["covey_solve"] = vars(load(__package__, _SIGNATURES))["covey_solve"]
    return loaded


@functools.cache
def method_addresses() -> dict[str, int | None]:
    import pysolvers

    extension = ctypes.CDLL(pysolvers.__file__)
    try:
        found = {name: getattr(extension, symbol) for name, symbol in METHODS.items()}
    except AttributeError as error:
        raise CoveyError(f"this build of PySAT hides CaDiCaL's interface: {error}") from None
    return {name: ctypes.cast(function, c_void_p).value for name, function in found.items()}


# PySAT keeps its pointer to a solver in a capsule that has no name.
capsule_pointer = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_void_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
