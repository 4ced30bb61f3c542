"""Python's side of the formula's graph, which graph.h explains. Literals are its vertices here."""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Sequence
from ctypes import c_bool, c_int, c_int64, c_size_t, c_void_p

import numpy as np

from ...engines.stepping import Resumable
from ...formula.clauses import Clauses, Ints
from ...native.loading import ARRAY, Signatures, load
from ...native.vectors import Vector, copied

WORK_A_MICROSECOND = 150
_STEP_WORK = 500_000
_ENDLESS = 1 << 60
_INTS = ctypes.POINTER(c_int)


class _State(ctypes.Structure):
    _fields_ = (
        *((name, Vector) for name in ("found", "trail")),
        ("work", c_int64),
        *((name, c_int) for name in ("literals", "vertices", "column")),
        *((name, _INTS) for name in ("first", "edges")),
        ("value", ctypes.POINTER(ctypes.c_int8)),
        *((name, _INTS) for name in ("order", "cell", "size")),
    )


_GRAPH = ctypes.POINTER(_State)
_SIGNATURES: Signatures = {
    "covey_new_graph": (_GRAPH, *ARRAY, c_size_t, c_int),
    "covey_free_graph": (None, _GRAPH),
    "covey_assign": (c_bool, _GRAPH, *ARRAY, c_int64),
    "covey_backtrack": (None, _GRAPH, c_size_t, c_int),
    "covey_dominates": (c_bool, _GRAPH, c_int, c_int),
    "covey_column": (c_int, _GRAPH, c_int),
    "covey_separate": (None, _GRAPH, c_void_p, c_size_t),
    "covey_refine": (c_bool, _GRAPH, c_int64),
    "covey_mark": (c_size_t, _GRAPH),
    "covey_undo": (None, _GRAPH, c_size_t),
    "covey_find_symmetry": (c_bool, _GRAPH, c_int, c_int, c_int64),
}


@functools.cache
def library() -> ctypes.CDLL:
    return load(__package__, _SIGNATURES)


def literals_at(vertices: Sequence[int] | Ints) -> Ints:
    some = np.asarray(vertices, np.int32)
    literals: Ints = (some >> 1) * (1 - 2 * (some & 1))
    return literals


class Graph:
    def __init__(self, clauses: Clauses, variables: int) -> None:
        flat = np.ascontiguousarray(clauses.flat, np.int32)
        self._native = native = library()
        self._handle = native.covey_new_graph(flat.ctypes.data, len(flat), len(clauses), variables)
        self._state = state = self._handle.contents
        self.entries, self.literals, self._counted = len(flat), int(state.literals), 0
        # These are views of the library's arrays, which are valid until `close`.
        view = np.ctypeslib.as_array
        self._first: Ints = view(state.first, (state.vertices + 1,))
        self._edges: Ints = view(state.edges, (self._first[-1] + 1,))
        self._order: Ints = view(state.order, (state.vertices,))
        self._size: Ints = view(state.size, (state.vertices,))
        self.cell: Ints = view(state.cell, (state.vertices,))
        self.value = view(state.value, (self.literals,))
        self.degrees = np.diff(self._first[: self.literals + 1])
        self.occurs = (self.degrees + self.degrees[np.arange(self.literals) ^ 1]) > 0

    def close(self) -> None:
        self._native.covey_free_graph(self._handle)

    @property
    def work(self) -> int:
        return int(self._state.work)

    def microseconds(self) -> float:
        """An estimate of the library's time since the last call."""
        before, self._counted = self._counted, self.work
        return (self._counted - before) / WORK_A_MICROSECOND

    def trail(self) -> Ints:
        return copied(self._state.trail)

    def neighbours(self, vertex: int) -> Ints:
        start, end = self._first[vertex : vertex + 2].tolist()
        return self._edges[start:end]

    def cell_size(self, literal: int) -> int:
        return int(self._size[self.cell[literal]])

    def mates(self, literal: int) -> Ints:
        """The other literals of this literal's cell."""
        start = self.cell[literal]
        members = self._order[start : start + self._size[start]]
        mates: Ints = np.sort(members[members != literal])
        return mates

    def movable(self) -> Ints:
        """The free literals that are not alone in their cells."""
        shared = self._size[self.cell[: self.literals]] > 1
        return np.flatnonzero(shared & self.occurs & (self.value == 0)).astype(np.int32)

    def refine(self, *apart: Sequence[int] | Ints) -> Resumable[None]:
        """No symmetry may exchange a vertex in one of the lists with one outside it any more."""
        for vertices in apart:
            array = np.ascontiguousarray(vertices, np.int32)
            self._native.covey_separate(self._handle, array.ctypes.data, len(array))
        while not self._native.covey_refine(self._handle, _STEP_WORK):
            yield self.microseconds()

    def assign(self, literals: Sequence[int], work: int = _ENDLESS) -> bool:
        """Make the literals true, and propagate. Returns False after a conflict."""
        array = (c_int * len(literals))(*literals)
        return bool(self._native.covey_assign(self._handle, array, len(literals), work))

    def probe(self, literals: Sequence[int], work: int = _ENDLESS) -> list[int] | None:
        """The literals in the first one's cell that these make false, or None for a conflict."""
        kept = self._state.trail.size
        consistent = self.assign(literals, work)
        self._native.covey_backtrack(self._handle, kept, int(self.cell[literals[0]]))
        return self._found() if consistent else None

    def dominates(self, literal: int, weaker: int) -> bool:
        """Whether `weaker` is of no use to any clause once `literal` is true."""
        return bool(self._native.covey_dominates(self._handle, literal, weaker))

    def column(self, literal: int) -> tuple[list[int], int]:
        """The most mates that share one clause with the literal, and how many other literals that
        clause has."""
        strangers = self._native.covey_column(self._handle, literal)
        return self._found(), strangers

    def hold_column(self, literal: int) -> Resumable[int]:
        """Keep the literal's column in its place, until `release` is given the result."""
        mark: int = self._native.covey_mark(self._handle)
        self._native.covey_column(self._handle, literal)
        if self._state.column >= self.literals:
            yield from self.refine([self._state.column])
        return mark

    def release(self, mark: int) -> None:
        self._native.covey_undo(self._handle, mark)

    def find_symmetry(self, literal: int, image: int, work: int) -> tuple[Ints, Ints] | None:
        """The literals that a symmetry moves, and their images, or None if no symmetry is found
        within `work`."""
        if not self._native.covey_find_symmetry(self._handle, literal, image, work):
            return None
        pairs = copied(self._state.found)
        return pairs[::2], pairs[1::2]

    def _found(self) -> list[int]:
        found: list[int] = copied(self._state.found).tolist() if self._state.found.size else []
        return found
