"""Loads the library of local search, and declares its functions. walk.h explains them."""

from __future__ import annotations

import ctypes
import functools
from ctypes import c_bool, c_int, c_int64, c_size_t, c_uint, c_uint64, c_void_p

from ...native.loading import ARRAY, Signatures, load

# probsat.c must have the same number.
BREAKS = 64


class _Formula(ctypes.Structure):
    _fields_ = (
        *((name, c_int) for name in ("variables", "clauses", "longest")),
        ("refuted", c_bool),
    )


class _Walker(ctypes.Structure):
    _fields_ = (
        ("flips", c_int64),
        ("work", c_int64),
        ("false_count", c_uint),
        ("fewest", c_uint),
        ("value", ctypes.POINTER(c_bool)),
    )


_FORMULA, _WALKER = ctypes.POINTER(_Formula), ctypes.POINTER(_Walker)
_SIGNATURES: Signatures = {
    "covey_load": (_FORMULA, *ARRAY, c_size_t, c_int),
    "covey_unload": (None, _FORMULA),
    "covey_new_transfer": (_WALKER, _FORMULA, c_void_p, c_uint64),
    "covey_new_probsat": (_WALKER, _FORMULA, c_void_p, c_uint64),
    "covey_walk_transfer": (None, _WALKER, c_int64),
    "covey_walk_probsat": (None, _WALKER, c_int64, c_void_p),
    "covey_free": (None, _WALKER),
}


@functools.cache
def library() -> ctypes.CDLL:
    return load(__package__, _SIGNATURES)
