"""Looks among the solutions of the XORs for one that satisfies the other clauses.

Only the variables that those clauses touch are searched, as affine.c explains. Elimination has
taken the others as its pivots first, so their values follow from any solution for the touched ones.
"""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Mapping
from ctypes import c_int, c_int64, c_void_p

import numpy as np

from ...engines.stepping import Resumable
from ...formula.clauses import Clauses, Ints
from ...formula.status import EXIT_CODES, Status
from ...native.loading import ARRAY, Signatures, load

_STEP_WORK, _STEP_MICROSECONDS = 500_000, 1000
_SIGNATURES: Signatures = {
    "covey_new_affine": (c_void_p, *ARRAY, c_void_p, c_int, c_int),
    "covey_search_affine": (c_int, c_void_p, c_int64),
    "covey_free_affine": (None, c_void_p),
}


@functools.cache
def library() -> ctypes.CDLL:
    return load(__package__, _SIGNATURES)


def search(clauses: Clauses, touched: Ints, rows: Mapping[int, int]) -> Resumable[Ints | None]:
    """The touched variables that are true in some solution, or None if there is no solution.

    `touched` is sorted. For each of its variables that the XORs determine, `rows` has the sum that
    gives it. Bit 0 of that is the constant, and bit i + 1 stands for the variable `touched[i]`.
    """
    words = len(touched) // 64 + 1
    sums = [0, *(rows.get(variable, 2 << i) for i, variable in enumerate(touched.tolist()))]
    table = np.frombuffer(b"".join(row.to_bytes(8 * words, "little") for row in sums), "<u8")
    table = table.astype(np.uint64)
    flat = (touched.searchsorted(np.abs(clauses.flat)) + 1).astype(np.int32) * np.sign(clauses.flat)
    native = library()
    handle = native.covey_new_affine(
        flat.ctypes.data, len(flat), table.ctypes.data, len(touched), words
    )
    try:
        while not (code := native.covey_search_affine(handle, _STEP_WORK)):
            yield _STEP_MICROSECONDS
    finally:
        native.covey_free_affine(handle)
    return touched[table[words::words] & 1 == 1] if code == EXIT_CODES[Status.SAT] else None
