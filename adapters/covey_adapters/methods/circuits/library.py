"""Loads the library that finds inputs and tries their values, and declares its functions."""

from __future__ import annotations

import ctypes
import functools
from ctypes import c_bool, c_int, c_int64, c_size_t, c_uint64, c_void_p

from ...native.loading import ARRAY, Signatures, load
from ...native.vectors import Vector


class _Closure(ctypes.Structure):
    _fields_ = (("trail", Vector), ("inputs", Vector), ("work", c_int64))


class Machine(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("program", "starts", "registers")),
        ("length", c_int),
        ("level", c_int),
        ("block", c_uint64),
        ("end", c_uint64),
        ("work", c_int64),
    )


_CLOSURE = ctypes.POINTER(_Closure)
_SIGNATURES: Signatures = {
    "covey_new_closure": (_CLOSURE, *ARRAY, c_int, c_int, c_int, c_void_p),
    "covey_take": (None, _CLOSURE, *ARRAY),
    "covey_undo": (None, _CLOSURE, c_size_t),
    "covey_best_input": (c_int, _CLOSURE),
    "covey_free_closure": (None, _CLOSURE),
    "covey_vector_bits": (c_int,),
    "covey_try": (c_bool, ctypes.POINTER(Machine), c_int64, c_int),
}


@functools.cache
def library() -> ctypes.CDLL:
    return load(__package__, _SIGNATURES)
