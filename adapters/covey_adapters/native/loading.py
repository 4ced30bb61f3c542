"""Loads the library that `setup.py` builds from the files of C in a package's folder."""

from __future__ import annotations

import ctypes
import importlib.util
from collections.abc import Mapping
from typing import Any

# Each function has the type of its result, and then the types of its parameters.
Signatures = Mapping[str, tuple[Any, ...]]
# An array is passed as two parameters.
ARRAY = ctypes.c_void_p, ctypes.c_size_t


def load(
    package: str | None,
    signatures: Signatures,
    kind: type[ctypes.CDLL] = ctypes.CDLL,
    mode: int = ctypes.DEFAULT_MODE,
) -> ctypes.CDLL:
    found = importlib.util.find_spec(f"{package}._native")
    if not (found and found.origin):
        raise OSError(f"the library of {package} was not built")
    library = kind(found.origin, mode)
    for name, (result, *parameters) in signatures.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, parameters
    return library
