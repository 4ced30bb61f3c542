"""A formula that only grows, and the check of its models. An easy call loads no numpy, so literals
are kept in arrays of the standard library."""

from __future__ import annotations

import sys
import weakref
from array import array
from collections.abc import Iterator
from typing import TypeAlias

from covey_adapters.errors import InputError

from .native import library

Literals: TypeAlias = "array[int]"
# These mirror the results in checking.c.
_HOLDS, _CONTRADICTS_ASSUMPTION, _OUT_OF_MEMORY = -1, -2, -3
# For each variable, CaDiCaL's tables take 400 bytes at most, and a model's list takes the rest.
_BYTES_A_VARIABLE, _SURELY_FIT = 480, 200_000


def clauses_in(flat: Literals) -> Iterator[Literals]:
    start = 0
    while start < len(flat):
        end = flat.index(0, start)
        yield flat[start:end]
        start = end + 1


class IncrementalFormula:
    """Ctrl-C at any point leaves every clause whole, and no variable above `variables`."""

    def __init__(self, memory_limit: int | None = None) -> None:
        self._memory_limit, self._fitting = memory_limit, _SURELY_FIT
        self.flat = array("i")  # Each clause is ended by 0.
        self.variables = 0
        self._counted_entries = self._count = 0
        self._native = library()
        self._checker = self._native.covey_new_checker()
        if not self._checker:
            raise MemoryError
        weakref.finalize(self, self._native.covey_free_checker, self._checker).atexit = False

    @property
    def count(self) -> int:
        count = self._count + self.flat[self._counted_entries :].count(0)
        self._counted_entries, self._count = len(self.flat), count
        return count

    def declare(self, variables: int) -> None:
        """Models cover at least this many variables from now on."""
        if variables > self.variables:
            self.make_room(variables)
            self.variables = variables

    def make_room(self, variables: int) -> None:
        """Raises InputError now, if CaDiCaL would abort the process for lack of memory later."""
        if variables <= self._fitting:
            return
        from ..hosts.machine import process_memory

        room = min(process_memory(), self._memory_limit or sys.maxsize)
        self._fitting = room // _BYTES_A_VARIABLE
        if variables > self._fitting:
            raise InputError(
                f"variable {variables:,} does not fit the memory limit of {room >> 20} MB: "
                "incremental solving takes room for every number up to the largest, so number the "
                "variables without gaps"
            )

    def return_to(self, entries: int, variables: int) -> None:
        """Take back a change that was cut short. No solver may have seen it."""
        del self.flat[entries:]
        self.variables, self._counted_entries, self._count = variables, 0, 0

    def extend(self, flat: list[int], largest: int) -> None:
        """Add clauses, each ended by 0, that have no variable above `largest`."""
        self.declare(largest)
        self.flat.fromlist(flat)

    def extend_packed(self, flat: bytes, largest: int) -> None:
        self.declare(largest)
        self.flat.frombytes(flat)

    def flaw(self, model: Literals, assumptions: Literals) -> str | None:
        """Why `model` is no answer, or None if it is one."""
        if len(model) != self.variables:
            return "has not one literal for each variable"
        arrays = *self.flat.buffer_info(), *model.buffer_info(), *assumptions.buffer_info()
        found = self._native.covey_check(self._checker, *arrays)
        if found == _HOLDS:
            return None
        if found == _OUT_OF_MEMORY:
            raise MemoryError
        if found == _CONTRADICTS_ASSUMPTION:
            return "contradicts an assumption"
        clause = self.flat[found : self.flat.index(0, found)]
        return f"fails the clause [{' '.join(map(str, clause))}]"
