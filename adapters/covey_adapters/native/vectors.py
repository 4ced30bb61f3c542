"""The growing array of ints that the files in C use, as Python sees it."""

import ctypes

import numpy as np

from ..formula.clauses import Ints


class Vector(ctypes.Structure):
    _fields_ = (
        ("items", ctypes.c_void_p),
        ("size", ctypes.c_size_t),
        ("capacity", ctypes.c_size_t),
    )


def copied(vector: Vector) -> Ints:
    return np.frombuffer(ctypes.string_at(vector.items, 4 * vector.size), np.int32)


def taken(vector: Vector) -> Ints:
    """The items, which the vector then no longer has."""
    items, vector.size = copied(vector), 0
    return items
