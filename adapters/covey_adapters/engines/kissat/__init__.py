"""The bridge to the unmodified Kissat inside PySAT: its C, its Python side and its self-test."""

from .adapter import Kissat as launch
from .loading import Unavailable, is_loaded, library
from .selftest import self_test

__all__ = ["Unavailable", "is_loaded", "launch", "library", "self_test"]
