"""Loads the bridge's library and declares its functions. bridge.h explains how it works."""

from __future__ import annotations

import ctypes
import functools
import importlib.util
import os
import re
from ctypes import c_bool, c_char_p, c_double, c_int, c_int64, c_size_t, c_void_p

from ...native.loading import Signatures, load
from ...native.vectors import Vector

VERSION = "4.0.4"
# The bridge is tested with this release.
_REMEDY = "run `pip install python-sat==1.9.dev24`"
# These are the first fields of `bridge` in bridge.h, in the same order. `waiting` is called `in`
# there.
_VECTORS = "out out_glue core gone waiting copy copy_glue"
_COUNTERS = """learnt learnt_glue imported used vivified_binaries eliminated
    extension_variables on_extension_variables decisions warmups paths_kept active announced"""


class _State(ctypes.Structure):
    _fields_ = (
        *((name, Vector) for name in _VECTORS.split()),
        *((name, c_int64) for name in _COUNTERS.split()),
        ("simplifying_seconds", c_double),
    )


_HANDLE = ctypes.POINTER(_State)
_SIGNATURES: Signatures = {
    "covey_attach": (c_char_p, c_char_p),
    "covey_new": (_HANDLE, c_int, c_int, c_int, c_void_p),
    "covey_free": (None, _HANDLE),
    "covey_set": (c_bool, _HANDLE, c_char_p, c_int),
    "covey_load": (None, _HANDLE, c_void_p, c_size_t),
    "covey_freeze": (None, _HANDLE, c_void_p, c_size_t),
    "covey_follow": (None, _HANDLE, c_void_p, c_size_t),
    "covey_lead": (None, _HANDLE),
    "covey_guide": (None, _HANDLE, c_void_p, c_size_t),
    "covey_favour": (None, _HANDLE, c_void_p, c_size_t),
    "covey_rephase": (None, _HANDLE),
    "covey_randomise": (None, _HANDLE, c_int, c_double),
    "covey_copy_decisions": (None, _HANDLE),
    "covey_import": (None, _HANDLE, c_void_p, c_size_t, c_void_p, c_size_t),
    "covey_search": (c_int, _HANDLE, c_int64, c_int64, c_double),
    "covey_watch": (None, _HANDLE, c_void_p, c_int),
    "covey_announce": (None, _HANDLE, c_bool),
    "covey_copy_formula": (None, _HANDLE),
    "covey_copy_lemmas": (None, _HANDLE),
    "covey_copy_variables": (None, _HANDLE),
    "covey_copy_fixed": (None, _HANDLE),
    "covey_drop_copy": (None, _HANDLE),
    "covey_restrict": (None, _HANDLE, c_void_p, c_size_t),
    "covey_set_phases": (None, _HANDLE, c_void_p),
    "covey_model": (None, _HANDLE, c_void_p),
}


class Unavailable(Exception):
    """The bridge cannot be used here."""


@functools.cache
def library() -> ctypes.CDLL:
    """Load the bridge. In each process this must come before anything imports PySAT."""
    if os.environ.get("COVEY_NO_BRIDGE"):
        raise Unavailable("COVEY_NO_BRIDGE is set")
    try:
        bridge = load(__package__, _SIGNATURES, mode=ctypes.RTLD_GLOBAL)
    except (OSError, AttributeError) as error:
        raise Unavailable(f"it needs Linux with glibc, and does not load: {error}") from None
    theirs = importlib.util.find_spec("pysolvers")
    assert theirs
    assert theirs.origin
    missing = bridge.covey_attach(os.fsencode(theirs.origin))
    if (found := _version(theirs.origin)) != VERSION:
        raise Unavailable(f"it is written for Kissat {VERSION}, and PySAT has {found}; {_REMEDY}")
    if missing:
        raise Unavailable(f"{missing.decode(errors='replace')}; {_REMEDY}")
    return bridge


def is_loaded() -> bool:
    """The launcher loads the bridge for its workers only if it has passed its self-test."""
    return library.cache_info().currsize > 0


def _version(extension: str) -> str:
    """The release of Kissat in PySAT's extension.

    PySAT's builds leave `kissat_version` out, but name their functions after the release.
    """
    if ask := getattr(ctypes.CDLL(extension), "kissat_version", None):
        ask.restype = c_char_p
        return str(ask().decode())
    names = " ".join(vars(importlib.import_module("pysolvers")))
    releases = re.findall(r"\bkissat(\d+)_new\b", names)  # A name has "404" for release 4.0.4.
    return " and ".join(".".join(digits) for digits in releases) or "none"
