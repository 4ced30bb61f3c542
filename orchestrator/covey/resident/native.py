"""Loads the library that the C files here make."""

from __future__ import annotations

import ctypes
import functools
from ctypes import c_int, c_int64, c_void_p

from covey_adapters.native.loading import ARRAY, Signatures, load

_SIGNATURES: Signatures = {
    "covey_largest": (c_int, *ARRAY),
    "covey_translate": (None, *ARRAY, c_int, c_void_p),
    "covey_new_checker": (c_void_p,),
    "covey_free_checker": (None, c_void_p),
    "covey_check": (c_int64, c_void_p, *ARRAY, c_void_p, c_int, *ARRAY),
}


@functools.cache
def library() -> ctypes.CDLL:
    """Its calls are too short to let go of the interpreter's lock."""
    return load(__package__, _SIGNATURES, ctypes.PyDLL)
