"""Large neighbourhood search: most variables keep their values in the best model, and OLL finds the
best values of the others, on what is left of the formula.

P. Shaw, "Using Constraint Programming and Local Search Methods to Solve Vehicle Routing Problems",
1998.

No one kind of neighbourhood suits every formula, so each gets time by what it has gained of late. A
kind grows while OLL settles its neighbourhoods within their time, and shrinks if not.
"""

from __future__ import annotations

import contextlib
import itertools
from dataclasses import dataclass

import numpy as np

from ..cadical.solver import CaDiCaL
from ..engines.engine import Launch, Outcome
from ..engines.stepping import Resumable
from ..formula.clauses import Bools, Clauses, Ints
from ..formula.objective import Objective
from ..protocol import clock
from .library import library
from .oll import Oll
from .optimiser import Optimiser

# A kind of neighbourhood begins by freeing this part of the variables, and that part changes by
# this factor.
_FIRST_PART, _GROWTH = 0.05, 1.08
# A neighbourhood gets so many seconds at first, and so many for each array entry of the formula.
_SECONDS, _SECONDS_AN_ENTRY = 0.03, 5e-8
# A neighbourhood also gets this part of the time since the last better model.
_PATIENCE = 0.02
# A kind's gain and time so far count this much after each of its neighbourhoods.
_MEMORY = 0.9
# This part of the neighbourhoods is of a kind that is drawn at random.
_EXPLORING = 0.25
_WALK_LENGTHS = 2, 12


@dataclass
class _Kind:
    # Only these variables are ever fixed. Propagation sees to the others.
    fixable: Ints
    # With 0, a neighbourhood frees runs of consecutive variables, and not those of random walks.
    walk_length: int
    part: float = _FIRST_PART
    gain: float = 0.0
    seconds: float = 0.0


class Neighbourhoods(Optimiser):
    def __init__(self, launch: Launch) -> None:
        super().__init__(launch)
        self._all = both = Clauses(np.concatenate([self.hard.flat, self.objective.soft.flat]))
        self._starts = np.append(both.starts, len(both.flat)).astype(np.int64)
        self._native, sizes = library(), (self.variables, len(self.hard), len(both))
        seed = int(self.random.integers(1 << 62))
        arrays = both.flat.ctypes.data, self._starts.ctypes.data
        self._graph = self._native.covey_new_graph(*arrays, *sizes, seed)

    def optimise(self) -> Resumable[Outcome]:
        kinds, improved = self._kinds(), clock.now()
        least = _SECONDS + _SECONDS_AN_ENTRY * len(self._all.flat)
        while self.upper_bound:
            kind = max(kinds, key=lambda each: (not each.seconds, each.gain / (each.seconds or 1)))
            if kind.seconds and (not kind.gain or self.random.random() < _EXPLORING):
                kind = kinds[self.random.integers(len(kinds))]
            started = clock.now()
            seconds = least + _PATIENCE * (started - improved)
            gain, is_settled = yield from self._improve(kind, started + seconds)
            improved = clock.now() if gain else improved
            kind.part = min(1.0, kind.part * _GROWTH) if is_settled else kind.part / _GROWTH**2
            kind.gain = _MEMORY * kind.gain + gain
            kind.seconds = _MEMORY * kind.seconds + clock.now() - started
            yield 0
        return Outcome()

    def _kinds(self) -> list[_Kind]:
        """Encoders number their own variables last, and those follow from the others."""
        assert self.best
        fixed = np.zeros(self.variables + 1, bool)
        last = self._native.covey_last_decision(self._graph, *_addresses(self.best.model, fixed))
        in_soft = np.unique(np.abs(self.objective.soft.flat))[1:]
        sets = [np.arange(1, max(1, last) + 1, dtype=np.int32)]
        sets += [] if np.array_equal(in_soft, sets[0]) else [in_soft]
        return [_Kind(*each) for each in itertools.product(sets, (0, *_WALK_LENGTHS))]

    def _fixed(self, kind: _Kind, model: Bools) -> Bools:
        fixed, count = np.zeros(self.variables + 1, bool), len(kind.fixable)
        fixed[kind.fixable] = True
        wanted, pieces = max(4, int(kind.part * count)), int(self.random.integers(1, 5))
        falsified = self.objective.falsified(model).nonzero()[0]
        for _ in range(pieces):
            if kind.walk_length:
                seed = len(self.hard) + int(self.random.choice(falsified))
                shape = seed, wanted // pieces, kind.walk_length
                self._native.covey_free_around(self._graph, fixed.ctypes.data, *shape)
            else:
                run = self.random.integers(count) + np.arange(wanted // pieces)
                fixed[kind.fixable.take(run, mode="wrap")] = False
        self._native.covey_propagate(self._graph, *_addresses(model, fixed))
        return fixed

    def _improve(self, kind: _Kind, deadline: float) -> Resumable[tuple[int, bool]]:
        """Returns what the neighbourhood has gained, and whether it has nothing better."""
        assert self.best
        model = self.best.model
        hard, objective, names = self._residual(model, self._fixed(kind, model))
        before = cost = objective.cost(model[names])
        if not before:
            return 0, True
        allowed = cost + 1  # A model of the same cost is welcome once, to leave a plateau.

        def found(values: Bools) -> None:
            nonlocal allowed, cost
            if (own := objective.cost(values)) < allowed:
                allowed = cost = own
                (changed := model.copy())[names[1:]] = values[1:]
                self.offer(changed)

        with contextlib.closing(CaDiCaL({"phase": int(self.random.integers(2))})) as solver:
            for step in Oll(solver, hard, objective, len(names) - 1, found, lambda: allowed).run():
                if clock.now() > deadline:
                    return before - cost, False
                yield step
        return before - cost, True

    def _residual(self, model: Bools, fixed: Bools) -> tuple[Clauses, Objective, Ints]:
        """The hard and soft clauses that are left, and the old number of each of their
        variables."""
        flat, left = np.empty_like(self._all.flat), np.empty(len(self._all), bool)
        names = np.empty(self.variables + 1, np.int32)
        size = self._native.covey_residual(
            self._graph, *_addresses(model, fixed, flat, left, names)
        )
        count, names[0] = names[0], 0
        is_hard, is_soft = np.split(left, [len(self.hard)])
        ends, hard = (flat[:size] == 0).nonzero()[0], np.count_nonzero(is_hard)
        cut = ends[hard - 1] + 1 if hard else 0
        objective = Objective(Clauses(flat[cut:size]), self.objective.weights[is_soft])
        return Clauses(flat[:cut]), objective, names[: count + 1]

    def close(self) -> None:
        super().close()
        self._native.covey_free_graph(self._graph)


def _addresses(*arrays: Bools | Ints) -> list[int]:
    return [array.ctypes.data for array in arrays]


launch = Neighbourhoods
