"""Loads the library that recovers and sweeps circuits, and declares its functions."""

from __future__ import annotations

import ctypes
import functools
from ctypes import c_bool, c_int, c_int64, c_void_p

from ...native.loading import ARRAY, Signatures, load
from ...native.vectors import Vector


class _Recovery(ctypes.Structure):
    _fields_ = tuple((name, Vector) for name in ("gates", "ends", "members", "constraints"))


class _Sweeper(ctypes.Structure):
    _fields_ = (
        *((name, Vector) for name in ("merged", "steps", "deleted", "order", "swept")),
        ("work", c_int64),
        ("undecided", c_int64),
        ("refuted", c_bool),
    )


_RECOVERY, _SWEEPER = ctypes.POINTER(_Recovery), ctypes.POINTER(_Sweeper)
_SIGNATURES: Signatures = {
    "covey_new_recovery": (_RECOVERY, *ARRAY, c_int),
    "covey_recover": (c_bool, _RECOVERY, c_int64),
    "covey_find_depths": (None, _RECOVERY, c_void_p),
    "covey_free_recovery": (None, _RECOVERY),
    "covey_new_sweeper": (_SWEEPER, *[c_void_p] * 6, c_int, *ARRAY, *ARRAY, c_bool),
    "covey_begin_round": (None, _SWEEPER, c_int64),
    "covey_sweep": (c_bool, _SWEEPER, c_int64),
    "covey_tidy": (None, _SWEEPER),
    "covey_copy_swept": (None, _SWEEPER),
    "covey_free_sweeper": (None, _SWEEPER),
}
# The library counts its work in visits of a literal. These are the size of a step.
STEP_WORK, STEP_MICROSECONDS = 500_000, 2000


@functools.cache
def library() -> ctypes.CDLL:
    return load(__package__, _SIGNATURES)
