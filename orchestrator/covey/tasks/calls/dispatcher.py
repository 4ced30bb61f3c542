"""Who answers a call. Nearly all are easy, so the resident solver begins alone.

If the call outlasts a short patience, the other CPUs join in, as a query to a session. The resident
solver races them at first, since it knows most about the calls before, and then gives up its CPU as
well. It races for longer after each race that it wins, and for less after each that it loses. The
workers lack what the resident solver has learnt, so both the patience and the race also grow with
the time that the resident solver has had.
"""

from __future__ import annotations

import functools
import math
import time
from array import array
from collections.abc import Callable
from typing import TYPE_CHECKING

from covey_adapters.errors import CoveyError

from ...config.settings import Settings
from ...report import Reason
from ...resident.formula import IncrementalFormula, Literals
from ...resident.limits import Allowance, Limits
from ...resident.solver import Resident
from ...system.process import guard_forks, no_fork
from ...system.uninterrupted import uninterrupted
from .call import Call, CallResult, Observing

if TYPE_CHECKING:
    from covey_adapters.formula.formula import Formula

    from .loop import Backend

PATIENCE = 0.1
# A call whose time limit is under so many times the patience gets no workers, since they would get
# nowhere however often it was repeated.
_ROOMY = 3
FIRST_RACE, LEAST_RACE = 1.0, 0.25
_SECONDS_AN_ENTRY = 1e-6  # A run starts by loading the formula, so a large one needs more patience.
# The patience is this part of the time that the resident solver has had in earlier calls.
_PATIENCE_FRACTION = 0.15
_LONGEST_PATIENCE, _LONGEST_RACE = 2.0, 30.0  # However old a Solver is, a hard call gets help.
# If the workers answer within so many seconds, a method has done it, and will probably do it again.
# The patience is then cut each time, until it is divided by the second number.
_QUICK, _MOST_DOUBT = 0.25, 16.0
_TICK = 0.002
# In seconds. Slices grow with the call, since each begins CaDiCaL's schedules anew.
_FIRST_SLICE, _LONGEST_SLICE = 0.1, 0.5
# In a deterministic Solver, patience and slices are counted in conflicts.
_PATIENCE_CONFLICTS, _SLICE_CONFLICTS = 2000, 250


class Dispatcher:
    def __init__(
        self, settings: Settings, observing: Observing, first: Formula | None = None
    ) -> None:
        """The formula begins with `first`, whose constraints the workers then have as given."""
        if settings.engines or settings.arms:  # or a wrong name would wait for the first hard call
            from ...scheduling.plan import check_engines

            check_engines(settings)
        guard_forks()
        self.formula = IncrementalFormula(settings.memory_limit)
        if first:
            self.formula.extend_packed(first.clauses.flat.tobytes(), first.variables)
        self._settings, self._observing, self._first = settings, observing, first
        self._doubt = 1.0  # The patience is divided by this.
        self._resident = Resident(self.formula, settings.seed)
        self._phases: dict[int, int] = {}  # by variable
        self._backend: Backend | None = None
        # The work of parallel runs, and of resident solvers that have been replaced.
        self._other_counts = dict.fromkeys(
            ("restarts", "conflicts", "decisions", "propagations"), 0
        )
        self.latest_counts = dict(self._other_counts)  # Any thread may read these.
        self._race = FIRST_RACE
        self._resident_seconds = 0.0  # in the calls that it has answered
        self._liars = 0
        self._closed = False
        self._unanswered: dict[tuple[int, bytes], float] = {}  # the last call, and its seconds

    @property
    def phases(self) -> list[int]:
        return list(self._phases.values())

    def set_phases(self, literals: list[int]) -> None:
        self._resident.set_phases(literals)
        self._phases.update(zip(map(abs, literals), literals, strict=True))

    def counts(self) -> dict[str, int]:
        own = self._resident.counts()
        self.latest_counts = {name: count + own[name] for name, count in self._other_counts.items()}
        return dict(self.latest_counts)

    def decide(
        self, assumptions: Literals, limits: Limits, stopped: Callable[[], bool]
    ) -> CallResult:
        """The variables of the assumptions must have been declared to the formula."""
        started, resident = time.perf_counter(), self._resident
        if not (limits.counted or self._settings.deterministic or stopped()) and resident.load():
            # Most calls end in this one slice, so it does without all that follows.
            seconds = min(self._patience(), _LONGEST_SLICE, limits.seconds)
            if (
                seconds > 0
                and (status := resident.search(assumptions, seconds, math.inf)) is not None
            ):
                self._resident_seconds += time.perf_counter() - started
                return self._checked(status, assumptions)
        return self._decide_slowly(assumptions, limits, stopped, started)

    def propagate(self, assumptions: Literals) -> tuple[bool, list[int]]:
        return self._resident.propagate(assumptions)

    def end_slice(self) -> None:
        """From any thread: make the call look at `stopped` soon."""
        self._resident.end_slice()

    def after_fork(self, in_call: bool) -> None:
        """The backend's thread stays behind, and so does any thread that was in a call."""
        self._backend = None
        if in_call:
            self._resident.abandon()
            self._start_resident()

    def close(self) -> None:
        with no_fork:  # A uninterrupted escalation holds this until it has made its backend.
            self._closed = True
        self._resident.close()
        if self._backend:
            self._backend.leave()

    def _decide_slowly(
        self, assumptions: Literals, limits: Limits, stopped: Callable[[], bool], started: float
    ) -> CallResult:
        # A call that repeats an unanswered one takes up where that has left off.
        question = len(self.formula.flat), assumptions.tobytes()
        roomy = limits.seconds > _ROOMY * PATIENCE and limits.conflicts == math.inf
        earlier, self._unanswered = self._unanswered.get(question, 0.0) if roomy else 0.0, {}
        allowance, call, reason = Allowance(limits, self._resident.counts), None, None
        try:
            while (elapsed := time.perf_counter() - started) < limits.seconds and not stopped():
                age = earlier + elapsed
                if not call and self._is_hard(age, allowance):
                    call = Call(self.formula.variables, assumptions, limits)
                    escalated = time.perf_counter()
                    uninterrupted(functools.partial(self._escalate, call))
                if call and self._should_give_way(call, age):
                    call.cpu_free.set()
                    time.sleep(_TICK)
                elif reason := allowance.spent():
                    break
                elif (status := self._search(assumptions, allowance, elapsed)) is not None:
                    self._resident_seconds += (seconds := time.perf_counter() - started)
                    self._race, self._doubt = max(self._race, 2 * seconds), 1.0
                    return self._checked(status, assumptions)
                if call and call.ended.is_set:
                    self._race = max(LEAST_RACE, self._race / 2)
                    self._resident_seconds /= 2
                    is_quick = time.perf_counter() - escalated < _QUICK
                    self._doubt = min(_MOST_DOUBT, 4 * self._doubt) if is_quick else 1.0
                    return self._adopt(call)
            self._unanswered = {question: earlier + elapsed}
            timed_out = elapsed >= limits.seconds and not stopped()
            reason = reason or (Reason.TIME_LIMIT if timed_out else Reason.INTERRUPTED)
            return CallResult(None, array("i"), reason)
        finally:
            if call:
                call.stop.set()

    def _search(self, assumptions: Literals, allowance: Allowance, elapsed: float) -> bool | None:
        if not self._resident.load():
            return None
        self.counts()  # Other threads cannot ask a solver that searches, and read these instead.
        seconds, conflicts = allowance.limits.seconds - elapsed, allowance.conflicts()
        if self._settings.deterministic:
            conflicts = min(conflicts, _SLICE_CONFLICTS)
        else:
            seconds = min(seconds, max(_FIRST_SLICE, elapsed), _LONGEST_SLICE)
        return self._resident.search(assumptions, seconds, conflicts)

    def _is_hard(self, age: float, allowance: Allowance) -> bool:
        if allowance.limits.propagations < math.inf:  # Only the resident solver counts them.
            return False
        if self._settings.deterministic:
            return allowance.used()["conflicts"] >= _PATIENCE_CONFLICTS
        return age >= max(
            self._patience(), _SECONDS_AN_ENTRY * len(self.formula.flat) / self._doubt
        )

    def _patience(self) -> float:
        patience = max(PATIENCE, _PATIENCE_FRACTION * self._resident_seconds)
        return min(_LONGEST_PATIENCE, patience) / self._doubt

    def _should_give_way(self, call: Call, age: float) -> bool:
        """While another Solver's run has the CPUs, the resident solver goes on in any case."""
        if self._settings.deterministic:
            return True
        race = min(_LONGEST_RACE, max(self._race, self._resident_seconds))
        return call.begun.is_set and age >= race

    def _escalate(self, call: Call) -> None:
        with no_fork:
            if self._closed:
                return  # The caller was interrupted before this began, and has deleted the Solver.
            from .loop import Backend  # Most Solvers never load the session.

            self._backend = self._backend or Backend(self._settings, self._observing, self._first)
            if not self._settings.deterministic:
                call.ended.listeners.append(self.end_slice)
            self._backend.take(call, self.formula.flat[self._backend.entries :])

    def _checked(self, satisfiable: bool, assumptions: Literals) -> CallResult:
        if not satisfiable:
            return CallResult(False, self._resident.core(assumptions))
        model = self._resident.model()
        if fault := self.formula.flaw(model, assumptions):
            self._replace_resident()
            raise CoveyError(f"CaDiCaL gave a false model, which {fault}")
        return CallResult(True, model)

    def _adopt(self, call: Call) -> CallResult:
        assert self._backend
        result = call.result()
        if (liars := len(self._backend.liars)) != self._liars:
            self._liars = liars
            self._replace_resident()  # It may have learnt a core on the word of the new liar.
        self._other_counts["conflicts"] += call.conflicts
        self._other_counts["decisions"] += call.decisions
        if result.satisfiable is False:
            self._resident.add(array("i", [*(-lit for lit in result.literals), 0]))
        return result

    def _replace_resident(self) -> None:
        self._other_counts = self.counts()
        self._resident.close()
        self._start_resident()

    def _start_resident(self) -> None:
        self._resident = Resident(self.formula, self._settings.seed)
        if self._phases:
            self._resident.set_phases(self.phases)
