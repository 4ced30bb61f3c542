"""SAT sweeping: merges the gates of a circuit that compute the same function.

Simulation on random inputs puts the gates into classes. From the inputs up, a small solver then
tries to prove each gate equal to the first of its class. What is equal is merged at once, so the
queries above it stay small. Each counterexample is simulated too, and splits classes. Queries that
run out of conflicts are tried again in a second round, with ten times as many.

A. Mishchenko, S. Chatterjee, R. Jiang and R. Brayton, "FRAIGs: A Unifying Representation for Logic
Synthesis and Verification", 2005.

The equivalences follow from the formula, so they go to the solvers as lemmas. But a solver will
have eliminated most of their variables by then. So if the circuit has shrunk by much, the swept
formula is offered too.
"""

from __future__ import annotations

import ctypes

import numpy as np

from ...dimacs import drat
from ...engines.engine import Launch, Outcome
from ...engines.stepping import Resumable
from ...formula.clauses import Clauses, Cube, Ints
from ...formula.derived import DerivedFormula
from ...formula.status import Status
from ...native.vectors import copied, taken
from ...protocol.messages import Yield
from ..method import Method
from .binding import STEP_MICROSECONDS, STEP_WORK, library
from .gates import Circuit, recover

_CONFLICT_LIMITS = 30, 300
_LEAST_GATES = 200
# The sweep looks at its yield after each stretch of work. A stretch is the first amount, plus the
# second for each variable.
_STRETCH, _STRETCH_A_VARIABLE = 50_000_000, 300
# A stretch pays if it removes this part of the variables that were left.
_PAYING = 0.15
# The first look is this part of a stretch.
_FIRST_LOOK = 0.2
# The rest of the first stretch is put off unless that look has merged this part of the variables.
_PROMISING = 0.01
# A formula is offered when only this part of the last one's variables is left.
_SHRUNK = 0.65


class _Sweeper:
    """The state of the sweep in merging.c."""

    def __init__(self, circuit: Circuit, frozen: Cube, proves: bool) -> None:
        native = library()
        self._native, self._circuit = native, circuit  # The library reads the circuit's arrays.
        self._truth = len(circuit.depths) - 1
        order = np.concatenate([[self._truth], circuit.inputs, circuit.gates]).astype(np.int32)
        arrays = circuit.formula, circuit.members, circuit.begins, circuit.ends, circuit.depths
        constraints, kept = circuit.constraints, np.array(frozen, np.int32)
        self._handle: ctypes._Pointer[ctypes.Structure] = native.covey_new_sweeper(
            *(array.ctypes.data for array in (*arrays, order)),
            self._truth,
            *(constraints.ctypes.data, len(constraints), kept.ctypes.data, len(kept)),
            proves,
        )
        self.state = self._handle.contents

    @property
    def left(self) -> int:
        """The variables that the constraints depended on at the end of the last stretch."""
        return int(self.state.order.size) - 1

    def begin_round(self, conflicts: int) -> None:
        self._native.covey_begin_round(self._handle, conflicts)

    def sweep(self, stretches: float) -> Resumable[bool]:
        """Returns whether the round is complete."""
        end = self.state.work + stretches * (_STRETCH + _STRETCH_A_VARIABLE * self.left)
        while self.state.work < end:
            if self._native.covey_sweep(self._handle, STEP_WORK):
                return True
            yield STEP_MICROSECONDS
        return False

    def stretch(self) -> Resumable[bool]:
        complete = yield from self.sweep(1)
        self._native.covey_tidy(self._handle)
        return complete

    def is_promising(self) -> Resumable[bool]:
        """Whether the very first work has found enough to merge."""
        yield from self.sweep(_FIRST_LOOK)
        return bool(self.state.merged.size / 2 >= _PROMISING * self.left)

    def take_merges(self) -> Clauses:
        """The units and equivalences that are new. The merged variable stands first in each."""
        gone, equal = taken(self.state.merged).reshape(-1, 2).T
        constant = np.abs(equal) == self._truth
        units = Clauses.units(gone[constant] * np.sign(equal[constant]))
        gone, equal = gone[~constant], equal[~constant]
        both_ways = np.column_stack([-gone, equal, 0 * gone, gone, -equal, 0 * gone])
        return Clauses(np.concatenate([units.flat, both_ways.ravel()]))

    def take_steps(self) -> drat.Steps:
        return drat.Steps(Clauses(taken(self.state.steps)), taken(self.state.deleted) > 0)

    def swept(self) -> tuple[Clauses, Ints]:
        """The formula with all merges made, and its variables."""
        self._native.covey_copy_swept(self._handle)
        return Clauses(taken(self.state.swept)), np.sort(copied(self.state.order)[1:])

    def close(self) -> None:
        self._native.covey_free_sweeper(self._handle)


class Sweeping(Method):
    def __init__(self, launch: Launch) -> None:
        super().__init__(launch)
        self._frozen = launch.frozen
        self._merges: list[Clauses] = []
        self._left = 0  # This many variables were left when the sweep last told of its progress.
        self._searched = 0  # The formula that the solvers search has this many variables.

    def reason(self, clauses: Clauses) -> Resumable[Outcome]:
        counters = self.constraints.entries(self.constraints.of_kinds(False, True, False))
        if 2 * counters > len(clauses.flat):
            return Outcome(declined="the formula is mostly cardinality constraints")
        # Recovery and the first look are short, and only their yield shows whether to go on. So
        # they are not put off, even where the machine is slow at them.
        self.underway = True
        circuit = yield from recover(clauses, self.variables)
        gates = np.count_nonzero(circuit.depths) if circuit else 0
        if not circuit or gates < max(_LEAST_GATES, self.variables // 2):
            return Outcome(declined=f"only {gates:,} of {self.variables:,} variables are gates")
        sweeper = _Sweeper(circuit, self._frozen, self.proving)
        try:
            return (yield from self._sweep(sweeper))
        finally:
            sweeper.close()

    def _sweep(self, sweeper: _Sweeper) -> Resumable[Outcome]:
        # What units alone remove is no news to a solver.
        self._searched = self._left = at_first = sweeper.left
        for conflicts in _CONFLICT_LIMITS:
            sweeper.begin_round(conflicts)
            undecided, complete = sweeper.state.undecided, False
            if conflicts == _CONFLICT_LIMITS[0]:
                self.underway = yield from sweeper.is_promising()
            while not complete:
                before = sweeper.left
                complete = yield from sweeper.stretch()
                if sweeper.state.refuted:
                    self.finding = "merging equal gates makes a constraint false"
                    return Outcome(status=Status.UNSAT, steps=sweeper.take_steps())
                self.underway = sweeper.left < (1 - _PAYING) * before
                if sweeper.left < at_first:
                    self.finding = f"{at_first - sweeper.left:,} of {at_first:,} variables removed"
                if not self.underway:
                    yield self._news(sweeper)
            if sweeper.state.undecided == undecided:
                break
        return self._news(sweeper)

    def _news(self, sweeper: _Sweeper) -> Outcome:
        self._merges.append(sweeper.take_merges())
        outcome = Outcome(steps=sweeper.take_steps(), lemmas=self._merges[-1].essential())
        outcome.yielded, self._left = Yield(removed=self._left - sweeper.left), sweeper.left
        if sweeper.left < _SHRUNK * self._searched:
            self._searched = sweeper.left
            clauses, variables = sweeper.swept()
            fixed = Clauses.join(self._merges)
            outcome.derived = DerivedFormula(clauses=clauses, variables=variables, fixed=fixed)
        return outcome


launch = Sweeping
