"""Calls the checker's C, in pieces short enough to show progress and to stop in between."""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Iterator
from ctypes import c_bool, c_int, c_int64, c_size_t, c_uint64, c_void_p

import numpy as np

from covey_adapters.dimacs.drat import Steps
from covey_adapters.errors import CoveyError
from covey_adapters.formula.clauses import Bools, Clauses, Ints
from covey_adapters.native.loading import Signatures, load

# These mirror the enum in checker.h.
_OPEN, _HOLDS, _FAILS, _OUT_OF_MEMORY, _OUT_OF_ORDER = range(5)
_STEPS_AT_ONCE = 500
_BYTES_AT_ONCE = 1 << 20


class _State(ctypes.Structure):
    """The first fields of the `checker` struct in checker.h."""

    _fields_ = (
        ("lemmas", c_int64),
        ("steps_left", c_int64),
        ("witnesses", c_int64),
        ("history", c_uint64),
        ("out", c_void_p),
        ("out_size", c_size_t),
    )


_HANDLE = ctypes.POINTER(_State)
_SIGNATURES: Signatures = {
    "checker_new": (_HANDLE, c_bool, c_int, c_int),
    "checker_free": (None, _HANDLE),
    "checker_take": (c_int, _HANDLE, c_void_p, c_size_t, c_void_p, c_bool),
    "checker_check": (c_int, _HANDLE, c_size_t),
    "checker_core": (None, _HANDLE, c_void_p),
    "checker_lrat": (c_int, _HANDLE, c_size_t, c_bool),
    "checker_follow": (c_int, _HANDLE, c_void_p, c_size_t, c_bool),
}


@functools.cache
def _library() -> ctypes.CDLL:
    return load(__package__, _SIGNATURES)


class Checker:
    """Checks one proof of one formula. `holds` is the verdict, or None until there is one."""

    def __init__(self, for_lrat: bool = False, turn: int = 0, turns: int = 0) -> None:
        """`for_lrat` keeps the hints that `lrat` needs.

        With `turns`, lemmas are checked as they are taken, and so many checkers share that work.
        This one checks each lemma whose number, divided by `turns`, leaves the remainder `turn`.
        """
        library = _library()
        if not (handle := library.checker_new(for_lrat, turn, turns)):
            raise MemoryError
        self.holds: bool | None = None
        self.state = handle.contents
        self._library, self._handle = library, handle
        self._inputs, self._strict = 0, turns > 0

    def close(self) -> None:
        self._library.checker_free(self._handle)

    def take_formula(self, clauses: Clauses) -> None:
        self._inputs += len(clauses)
        self._call("take", clauses.flat.ctypes.data, len(clauses), None, False)

    def take_steps(self, steps: Steps, witnessed: bool) -> bool:
        """Returns whether no more steps are needed: there is a conflict, or a lemma has failed.

        With `witnessed`, the steps are read as DSR, and otherwise as DRAT.
        """
        flat, deleted = np.ascontiguousarray(steps.clauses.flat, np.int32), steps.deleted
        outcome = self._call("take", flat.ctypes.data, len(deleted), deleted.ctypes.data, witnessed)
        if self._strict and outcome != _OPEN:
            self.holds = outcome == _HOLDS
        return outcome != _OPEN

    def check(self) -> Iterator[float]:
        """Check the lemmas that the conflict rests on, backward. Yields the fraction done."""
        total = self.state.steps_left
        while (outcome := self._call("check", _STEPS_AT_ONCE)) == _OPEN:
            yield 1 - self.state.steps_left / total
        self.holds = outcome == _HOLDS

    def follow(self, lines: Ints, count: int, witnessed: bool) -> None:
        """Check lines of LRAT, or if `witnessed` of LSR, in the layout that hints.c describes."""
        outcome = self._call("follow", lines.ctypes.data, count, witnessed)
        if outcome == _OUT_OF_ORDER:
            raise ValueError(
                f"the id of lemma {self.state.lemmas:,} does not rise above all ids before it"
            )
        if outcome != _OPEN:
            self.holds = outcome == _HOLDS

    def core(self) -> Bools:
        """For each clause of the formula, whether `check` or `follow` has used it."""
        used = np.zeros(self._inputs, bool)
        self._library.checker_core(self._handle, used.ctypes.data)
        return used

    def lrat(self, binary: bool) -> Iterator[bytes]:
        """The proof as LRAT, in blocks. It can be read once, after `check` found that it holds."""
        outcome = _OPEN
        while outcome == _OPEN:
            outcome = self._call("lrat", _BYTES_AT_ONCE, binary)
            yield ctypes.string_at(self.state.out, self.state.out_size)

    def _call(self, name: str, *arguments: object) -> int:
        outcome: int = getattr(self._library, f"checker_{name}")(self._handle, *arguments)
        if outcome == _OUT_OF_MEMORY:
            raise CoveyError("the proof is too large to check in this machine's memory")
        return outcome
