"""Every PySAT solver, run in slices. Lemmas leave through the DRAT trace."""

from __future__ import annotations

import ctypes
import os
import random
from collections.abc import Mapping

import numpy as np
from pysat.solvers import Solver

from ..formula.clauses import Clauses, Cube, Ints
from ..formula.status import Status
from ..protocol import clock
from ..protocol.messages import Budget
from .engine import Engine, Launch, Outcome, Scores
from .trace import Trace

_LIBC = ctypes.CDLL(None)
# A solver is assumed to make this many conflicts a second, until a slice has measured its real
# rate.
_FIRST_RATE = 10_000.0
# These options turn off techniques that a merged proof cannot follow. CaDiCaL logs the clauses that
# they remove as deleted, but logs nothing when it restores them for an import or an assumption.
_CADICAL_RESTORING = {"elim": 0, "fastelim": 0, "decompose": 0, "sweep": 0}


class PySat(Engine):
    def __init__(self, launch: Launch) -> None:
        setup = launch.setup
        self._traits, self._variables = setup.traits, launch.variables
        self._rate = _FIRST_RATE
        # These are the conflicts, propagations and decisions up to the last slice.
        self._counts = (0, 0, 0)
        cadical = setup.backend.startswith("cadical")
        self._trace = Trace(binary=cadical) if launch.listen or launch.prove else None
        traced = {"with_proof": True} if self._trace else {}
        # The owner deletes the solver when it is collected.
        self._owner = Solver(name=setup.backend, **traced)
        self._solver = self._owner.solver
        if self._trace:
            os.dup2(self._trace.fd, self._solver.prfile.fileno())
        self.configure(setup.options)
        if cadical and launch.prove:
            self.configure(_CADICAL_RESTORING)
        if setup.backend == "cadical300":
            self.configure({"seed": setup.seed})
        elif setup.backend == "glucose42" and setup.seed:
            self.configure({"rnd-seed": setup.seed})
        for part in (*launch.parts, launch.lemmas):
            self.add(part)
        limits = list(launch.constraints.each_limit()) if setup.traits.cardinality else []
        # These solvers take no seed, so the order of the constraints is what makes them differ.
        random.Random(setup.seed).shuffle(limits)
        for literals, _, bound in limits:
            self._solver.add_atmost(literals, bound)

    def configure(self, options: Mapping[str, float]) -> None:
        for name, value in options.items():
            self._solver.configure({name: value})  # Glucose reads only one option in each call.

    def add(self, clauses: Clauses) -> None:
        add_clause = self._solver.add_clause
        for clause in clauses:
            add_clause(clause)

    def read_on(self, variables: int, clauses: Clauses) -> None:
        self._variables = variables
        self.add(clauses)

    def favour(self, literals: Cube) -> None:
        self.set_phases(np.array(literals, np.int32))
        if (activities := self.activities()) is not None:
            top = float(activities.max(initial=0.0)) or 1.0
            self._solver.set_activities(
                {abs(lit): top * (2 - rank / len(literals)) for rank, lit in enumerate(literals)}
            )

    def set_phases(self, literals: Ints) -> None:
        if self._traits.phases:
            self._solver.set_phases(literals.tolist())

    def activities(self) -> Scores | None:
        if not (self._traits.activities and hasattr(self._solver, "get_activities")):
            return None
        known = min(self._variables, self._solver.nof_vars())
        return np.fromiter(self._solver.get_activities(range(1, known + 1)).values(), float)

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        outcome = Outcome()
        if self._traits.slices:
            answer = self._slice(list(assumptions), budget, outcome)
        else:
            answer = self._solver.solve()
        if answer is True:
            outcome.status = Status.SAT
            literals = np.array(self._solver.get_model() or (), np.int32)
            outcome.model = np.zeros(self._variables + 1, bool)
            outcome.model[literals[(literals > 0) & (literals <= self._variables)]] = True
        elif answer is False:
            outcome.status = Status.UNSAT
            outcome.core = tuple(self._solver.get_core() or ()) if assumptions else ()
        if self._trace:
            # This flushes every C stream, since older releases of PySAT cannot flush just one.
            _LIBC.fflush(None)
            outcome.listen(self._trace.drain())
        return outcome

    def _slice(self, assumptions: list[int], budget: Budget, outcome: Outcome) -> bool | None:
        """CaDiCaL cannot be interrupted, so time is turned into conflicts at the measured rate."""
        limits = []
        if budget.conflicts:
            limits.append(budget.conflicts)
        if budget.seconds:
            limits.append(1 + int(budget.seconds * self._rate))
        self._solver.conf_budget(int(min(limits)))
        started = clock.now()
        # Only solve_limited can answer "unknown". solve() would report a spent budget as UNSAT.
        answer: bool | None = self._solver.solve_limited(assumptions)
        seconds = clock.now() - started
        stats = self._solver.accum_stats()
        counts = stats["conflicts"], stats["propagations"], stats["decisions"]
        outcome.statistics.conflicts = counts[0] - self._counts[0]
        outcome.statistics.propagations = counts[1] - self._counts[1]
        outcome.statistics.decisions = counts[2] - self._counts[2]
        self._counts = counts
        if answer is None:
            self._rate = (
                self._rate + max(100.0, outcome.statistics.conflicts / max(seconds, 1e-6))
            ) / 2
        return answer

    def close(self) -> None:
        self._solver.delete()
        if self._trace:
            self._trace.close()


launch = PySat
