"""Kissat as an engine, through the bridge."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from random import Random

import numpy as np

from ...dimacs.drat import Steps
from ...formula.clauses import Clauses, Cube, Ints
from ...formula.derived import DerivedFormula
from ...formula.status import EXIT_CODES, Status
from ...native.vectors import copied
from ...protocol import clock
from ...protocol.messages import Budget, Statistics
from ..engine import Engine, Launch, Outcome, Scores, WarmStart
from ..trace import Trace
from .loading import library

_STATUSES = {code: status for status, code in EXIT_CODES.items()}
# The splitting scores are multiplied by this each time that they are read.
_DECAY = 0.8
_ENDLESS = 1 << 60
# A seed sets the phases of this part of the variables, and of so many more. A small formula needs
# those, since only the phases of the first few decisions count.
_SEEDED, _MORE_SEEDED = 1 / 64, 400


class Kissat(Engine):
    def __init__(self, launch: Launch) -> None:
        self._bridge = library()
        self._variables = launch.variables
        self._trace = Trace(binary=True) if launch.prove else None
        self._scores = np.zeros(launch.variables + 1, np.float32)
        self._path: Cube = ()
        self._offered: list[Clauses] = []  # Kissat has yet to copy these imports.
        self._statistics = Statistics()
        proof = self._trace.fd if self._trace else -1
        occurring = launch.variables if launch.occurring is None else len(launch.occurring)
        scores = self._scores.ctypes.data
        self._handle = self._bridge.covey_new(launch.variables, occurring, proof, scores)
        self.state = self._handle.contents
        self.configure({"seed": launch.setup.seed, **launch.setup.options})
        if launch.frozen:
            # Kissat's "lucky" phase tries whole assignments, and would ignore the path.
            self.configure({"lucky": 0})
            self.freeze(launch.frozen)
        if launch.occurring is not None:
            self._pass(self._bridge.covey_restrict, launch.occurring)
        self._phases = np.zeros(launch.variables + 1, np.int8)
        phases = _seeded_phases(launch) if launch.phases is None else launch.phases
        self._phases[np.abs(phases)] = np.sign(phases)
        self._bridge.covey_set_phases(self._handle, self._phases.ctypes.data)
        for part in launch.parts:
            self._pass(self._bridge.covey_load, part.flat)
        self.add(launch.lemmas)

    def configure(self, options: Mapping[str, float]) -> None:
        for name, value in options.items():
            if not self._bridge.covey_set(self._handle, name.encode(), int(value)):
                raise ValueError(f"Kissat has no option {name!r}")

    def add(self, clauses: Clauses) -> None:
        # A clause that names a variable above the formula's defines a selector.
        defining = clauses.having(np.abs(clauses.flat) > self._variables)
        if self._trace:
            self._offered.append(clauses.where(~defining & (clauses.sizes > 2)))
        if self._statistics.mostly_on_extension_variables:
            # Lemmas over the formula's variables would lead this solver astray.
            clauses = clauses.where(defining)
        flat = np.ascontiguousarray(clauses.flat, np.int32)
        glue = np.ascontiguousarray(clauses.glue, np.int32)
        self._bridge.covey_import(
            self._handle, flat.ctypes.data, len(flat), glue.ctypes.data, len(glue)
        )

    def favour(self, literals: Cube) -> None:
        self._pass(self._bridge.covey_favour, literals)

    def phases(self) -> Ints:
        return self._copy(self._bridge.covey_copy_variables)

    def set_phases(self, literals: Ints) -> None:
        self._phases[:] = 0
        self._phases[np.abs(literals)] = np.sign(literals)
        self._bridge.covey_rephase(self._handle)

    def decisions(self) -> Ints:
        return self._copy(self._bridge.covey_copy_decisions)

    def randomise(self, seed: int, part: float) -> None:
        self._bridge.covey_randomise(self._handle, seed, part)

    def follow(self, eliminated: Ints | None) -> None:
        if eliminated is None:
            self._bridge.covey_lead(self._handle)
        else:
            self._pass(self._bridge.covey_follow, eliminated)

    def freeze(self, variables: Cube) -> None:
        self._pass(self._bridge.covey_freeze, variables)

    def activities(self) -> Scores:
        """How often each variable has been in a lemma since the path last changed.

        Each call lowers the counts so far, so that recent lemmas weigh more.
        """
        scores = self._scores[1:].copy()
        self._scores *= _DECAY
        return scores

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        if assumptions != self._path:
            self._path = assumptions
            self._scores[:] = 0
            self._pass(self._bridge.covey_guide, assumptions)
        state = self.state
        conflicts = budget.conflicts or _ENDLESS
        decisions = budget.decisions or _ENDLESS
        seconds = math.inf if budget.seconds is None else budget.seconds
        # Only a slice that is counted in seconds may end early: the others must be repeatable.
        self._bridge.covey_announce(self._handle, budget.seconds is not None)
        self._bridge.covey_watch(self._handle, clock.interruptions.ctypes.data, clock.requested_at)
        code = self._bridge.covey_search(self._handle, conflicts, decisions, seconds)
        outcome = Outcome(
            status=_STATUSES[code],
            core=tuple(copied(state.core).tolist()),
            statistics=self._latest_statistics(),
            lemmas=Clauses(copied(state.out), copied(state.out_glue)),
            steps=self._steps(self._trace) if self._trace else None,
            variables_left=state.active,
            extension_variables=state.extension_variables,
            eliminated=copied(state.gone),
            simplifies_next=bool(state.announced),
        )
        if outcome.status is Status.SAT:
            outcome.model = np.zeros(self._variables + 1, bool)
            self._bridge.covey_model(self._handle, outcome.model.ctypes.data)
        return outcome

    def simplified(self) -> DerivedFormula:
        return DerivedFormula(
            clauses=Clauses(self._copy(self._bridge.covey_copy_formula)),
            variables=np.abs(self._copy(self._bridge.covey_copy_variables)),
            fixed=Clauses(self._copy(self._bridge.covey_copy_fixed)),
        )

    def warm_start(self) -> WarmStart:
        lemmas = Clauses(self._copy(self._bridge.covey_copy_lemmas), copied(self.state.copy_glue))
        return WarmStart(lemmas, self.phases())

    def close(self) -> None:
        self._bridge.covey_free(self._handle)
        if self._trace:
            self._trace.close()

    def _steps(self, trace: Trace) -> Steps:
        """The slice's proof steps.

        Kissat logs its own copy of each import that it takes. Once no import is waiting, it no
        longer needs the clauses that it was offered, so the steps end by deleting those.
        """
        if self.state.waiting.size:
            return trace.drain()
        taken, self._offered = self._offered, []
        return Steps.join([trace.drain(), *map(Steps.deleting, taken)])

    def _latest_statistics(self) -> Statistics:
        state, before = self.state, self._statistics
        statistics = Statistics(
            conflicts=state.learnt - before.learnt,
            simplifying_seconds=state.simplifying_seconds - before.simplifying_seconds,
            decisions=state.decisions - before.decisions,
            learnt=state.learnt - before.learnt,
            glue=state.learnt_glue - before.glue,
            on_extension_variables=state.on_extension_variables - before.on_extension_variables,
            kept=state.imported - before.kept,
            used=state.used - before.used,
        )
        before.add(statistics)
        return statistics

    def _copy(self, function: Callable[..., None]) -> Ints:
        function(self._handle)
        items = copied(self.state.copy)
        self._bridge.covey_drop_copy(self._handle)
        return items

    def _pass(self, function: Callable[..., None], literals: Cube | Ints) -> None:
        array = np.ascontiguousarray(literals, np.int32)
        function(self._handle, array.ctypes.data, len(array))


def _seeded_phases(launch: Launch) -> Ints:
    """In stable mode Kissat makes no random choice, so two seeds would otherwise search alike."""
    random, top = Random(launch.setup.seed), launch.variables
    count = int(_SEEDED * top) + min(top, _MORE_SEEDED) if launch.setup.seed and top else 0
    draws = np.frombuffer(random.randbytes(4 * count), "<i4")
    variables: Ints = 1 + draws % max(1, top)
    return np.where(draws < 0, -variables, variables)
