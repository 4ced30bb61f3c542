"""Loads the library that the files of C here make, and declares its functions."""

from __future__ import annotations

import ctypes
import functools
from ctypes import c_bool, c_double, c_int, c_int64, c_uint64, c_void_p

from ..native.loading import Signatures, load

_FORMULA = c_void_p, c_void_p, c_int, c_int, c_int, c_uint64
_SIGNATURES: Signatures = {
    "covey_new_graph": (c_void_p, *_FORMULA),
    "covey_free_graph": (None, c_void_p),
    "covey_free_around": (None, c_void_p, c_void_p, c_int, c_int, c_int),
    "covey_propagate": (None, c_void_p, c_void_p, c_void_p),
    "covey_last_decision": (c_int, c_void_p, c_void_p, c_void_p),
    "covey_residual": (c_int64, *[c_void_p] * 6),
    "covey_new_walker": (c_void_p, *_FORMULA, c_void_p),
    "covey_free_walker": (None, c_void_p),
    "covey_restart": (None, c_void_p, c_void_p, c_double, c_double),
    "covey_walk": (c_bool, c_void_p, c_int64, c_double, c_void_p),
}


@functools.cache
def library() -> ctypes.CDLL:
    return load(__package__, _SIGNATURES)
