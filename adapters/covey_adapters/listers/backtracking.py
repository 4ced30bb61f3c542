"""The lister for any formula. backtracking.c has the algorithm."""

from __future__ import annotations

import ctypes
import functools
from ctypes import c_bool, c_int, c_int64, c_size_t, c_void_p

import numpy as np

from ..engines.engine import Outcome
from ..engines.stepping import Resumable, advance
from ..formula.clauses import Cube
from ..formula.guiding import CLOSED, GuidingPath
from ..native.loading import ARRAY, Signatures, load
from ..native.vectors import Vector, copied
from ..protocol.messages import Budget
from .lister import Lister

_STEP, _WORK_A_MICROSECOND = 100_000, 100


class _Search(ctypes.Structure):
    _fields_ = (
        ("path", Vector),
        ("open", Vector),
        *((name, c_int64) for name in ("found", "conflicts", "decisions")),
    )


_SEARCH = ctypes.POINTER(_Search)
_SIGNATURES: Signatures = {
    "covey_new_search": (_SEARCH, *ARRAY, c_int, c_void_p, *ARRAY),
    "covey_begin": (None, _SEARCH, c_void_p, c_void_p, c_size_t),
    "covey_list": (c_bool, _SEARCH, c_void_p, c_int64, c_int64),
    "covey_free_search": (None, _SEARCH),
}


@functools.cache
def _library() -> ctypes.CDLL:
    return load(__package__, _SIGNATURES)


class Backtracking(Lister):
    _handle: ctypes._Pointer[_Search] | None = None

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        start, skipped = self.request.start, len(assumptions)
        assert start
        handle = self._handle = self._handle or self._load()
        literals = np.array(assumptions + start.literals, np.int32)
        _library().covey_begin(
            handle, literals.ctypes.data, CLOSED * skipped + start.open, len(literals)
        )
        models, state = np.empty((self.room, self.launch.variables + 1), bool), handle.contents
        is_done = False

        def steps() -> Resumable[Outcome]:
            nonlocal is_done
            while not is_done and state.found < len(models):
                is_done = _library().covey_list(handle, models.ctypes.data, len(models), _STEP)
                yield _STEP / _WORK_A_MICROSECOND
            return Outcome()

        statistics = advance(steps(), budget)[1]
        statistics.conflicts = statistics.conflicts or state.conflicts
        statistics.decisions = state.decisions
        marks = copied(state.open)[skipped:].astype(bool).tobytes()
        rest = GuidingPath(tuple(copied(state.path)[skipped:].tolist()), marks, start.cube)
        found = models[: state.found]
        return self.report(Outcome(statistics=statistics), found, None if is_done else rest)

    def _load(self) -> ctypes._Pointer[_Search]:
        flat, shown = self.clauses.flat, self.shown
        first = np.array(self.launch.important, np.int32)
        arguments = self.launch.variables, shown.ctypes.data, first.ctypes.data, len(first)
        handle: ctypes._Pointer[_Search] = _library().covey_new_search(
            flat.ctypes.data, len(flat), *arguments
        )
        return handle

    def close(self) -> None:
        if self._handle:
            _library().covey_free_search(self._handle)


launch = Backtracking
