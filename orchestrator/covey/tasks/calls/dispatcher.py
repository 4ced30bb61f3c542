"""Who answers a call. Nearly all are easy, so the resident solver begins alone.

If the call outlasts a short patience, the other CPUs join in, as a query to a session, and share
lemmas with the resident solver. They begin with warm solvers of their own, and start cold ones as
`warmth.py` says. The resident solver races those too, and on a very long call gives up its CPU.
"""

from __future__ import annotations

import functools
import math
import time
from array import array
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from covey_adapters.cadical.solver import SHARED_GLUE, SHARED_LENGTH, Lemmas
from covey_adapters.errors import CoveyError

from ...config.settings import Settings
from ...report import Reason
from ...resident.formula import IncrementalFormula, Literals
from ...resident.limits import Allowance, Limits
from ...resident.solver import ENGINE, Resident
from ...system.process import guard_forks, no_fork
from ...system.uninterrupted import uninterrupted
from .call import SHARING_SECONDS, Batch, Call, CallResult, Observing
from .warmth import PATIENCE, Warmth

if TYPE_CHECKING:
    from covey_adapters.formula.formula import Formula

    from .loop import Backend

# A call whose time limit is under so many times the patience gets no workers, since they would get
# nowhere however often it was repeated.
_ROOMY = 3
_TICK = 0.002
# In a deterministic Solver, patience and slices are counted in conflicts.
_PATIENCE_CONFLICTS, _SLICE_CONFLICTS = 2000, 250


class Dispatcher:
    def __init__(
        self,
        settings: Settings,
        observing: Observing,
        first: Formula | None = None,
        options: Mapping[str, int] | None = None,
    ) -> None:
        """The formula begins with `first`, whose constraints the workers then have as given.

        `options` are for the resident solver.
        """
        # Otherwise a wrong name would be noticed only at the first hard call.
        if settings.engines or settings.arms:
            from ...scheduling.plan import check_engines

            check_engines(settings)
        guard_forks()
        self.formula = IncrementalFormula(settings.memory_limit)
        if first:
            self.formula.extend_packed(first.clauses.flat.tobytes(), first.variables)
        self._settings, self._observing, self._first = settings, observing, first
        self._warmth, self._options = Warmth(), options or {}
        self._resident = Resident(self.formula, settings.seed, self._options)
        self._phases: dict[int, int] = {}  # This has each variable's preferred literal.
        self._backend: Backend | None = None
        # This counts the work of parallel runs, and of resident solvers that have been replaced.
        self._other_counts = dict.fromkeys(
            ("restarts", "conflicts", "decisions", "propagations"), 0
        )
        self.latest_counts = dict(self._other_counts)  # Any thread may read these.
        self._liars = 0
        self._listener: Callable[[Lemmas], None] | None = None
        self._longest = 0  # The listener wants lemmas of up to this length.
        self._closed = False
        # This has the last call that went unanswered, and its seconds.
        self._unanswered: dict[tuple[int, bytes], float] = {}

    @property
    def phases(self) -> list[int]:
        return list(self._phases.values())

    def set_phases(self, literals: list[int]) -> None:
        self._resident.prefer(literals)
        self._phases.update(zip(map(abs, literals), literals, strict=True))

    def listen(self, longest: int, listener: Callable[[Lemmas], None]) -> None:
        """After each of its slices, pass on the resident solver's lemmas. Some may be longer."""
        self._longest, self._listener = longest, listener if longest > 0 else None

    def counts(self) -> dict[str, int]:
        own = self._resident.counts()
        self.latest_counts = {name: count + own[name] for name, count in self._other_counts.items()}
        return dict(self.latest_counts)

    def decide(
        self, assumptions: Literals, limits: Limits, stopped: Callable[[], bool]
    ) -> CallResult:
        """The variables of the assumptions must have been declared to the formula."""
        started = time.perf_counter()
        is_plain = not (limits.counted or self._settings.deterministic or stopped())
        if is_plain and limits.seconds > 0 and self._trusted_resident().load():
            # Most calls end in this one slice, so it does without all that follows.
            seconds = min(self._warmth.patience(), limits.seconds)
            if (status := self._slice(assumptions, seconds, math.inf, None)) is not None:
                self._warmth.note_call(time.perf_counter() - started)
                return self._checked(status, assumptions)
        return self._decide_slowly(assumptions, limits, stopped, started)

    def propagate(self, assumptions: Literals) -> tuple[bool, list[int]]:
        return self._resident.propagate(assumptions)

    def end_slice(self) -> None:
        """Make the call look at `stopped` soon. Any thread may call this."""
        self._resident.end_slice()

    def after_fork(self, in_call: bool) -> None:
        """The backend's thread stays behind, and so does any thread that was in a call."""
        self._backend = None
        if in_call:
            self._resident.abandon()
            self._start_resident()

    def close(self) -> None:
        with no_fork:  # An escalation to the workers holds this lock until it has made its backend.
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
        allowance, call, reason = Allowance(limits, self.counts), None, None
        try:
            while (elapsed := time.perf_counter() - started) < limits.seconds and not stopped():
                age = earlier + elapsed
                if not call and self._is_hard(age, allowance):
                    wait = self._warmth.wait(len(self.formula.flat))
                    wait = 0.0 if self._settings.deterministic else wait
                    call = Call(self.formula.variables, assumptions, limits, wait)
                    escalated = time.perf_counter()
                    uninterrupted(functools.partial(self._escalate, call))
                if call and self._should_give_way(call, age):
                    call.cpu_free.set()
                    time.sleep(_TICK)
                elif reason := allowance.spent():
                    break
                elif (status := self._search(assumptions, allowance, elapsed, call)) is not None:
                    self._warmth.note_hard_call(time.perf_counter() - started, None)
                    return self._checked(status, assumptions)
                if call and call.ended.is_set:
                    now, is_warm = time.perf_counter(), call.result().engine == ENGINE
                    cold_seconds = None if is_warm else now - escalated - call.warm_seconds
                    self._warmth.note_hard_call(now - started, cold_seconds)
                    return self._adopt(call)
            self._unanswered = {question: earlier + elapsed}
            timed_out = elapsed >= limits.seconds and not stopped()
            reason = reason or (Reason.TIME_LIMIT if timed_out else Reason.INTERRUPTED)
            return CallResult(None, array("i"), reason)
        finally:
            if call:
                call.stop.set()

    def _search(
        self, assumptions: Literals, allowance: Allowance, elapsed: float, call: Call | None
    ) -> bool | None:
        if not self._trusted_resident().load():
            return None
        self.counts()  # Other threads cannot ask a solver that searches, and read these instead.
        seconds, conflicts = allowance.limits.seconds - elapsed, allowance.conflicts()
        if self._settings.deterministic:
            return self._slice(assumptions, seconds, min(conflicts, _SLICE_CONFLICTS), None)
        return self._slice(assumptions, min(seconds, SHARING_SECONDS), conflicts, call)

    def _slice(
        self, assumptions: Literals, seconds: float, conflicts: float, call: Call | None
    ) -> bool | None:
        resident, shares = self._resident, call and self._settings.share
        while call and call.incoming:
            lemmas, liars = call.incoming.popleft()
            if liars == self._liars:
                resident.take(lemmas)
        if self._listener:
            resident.listen(max(self._longest, SHARED_LENGTH), max(self._longest, SHARED_GLUE))
        else:
            resident.listen(SHARED_LENGTH if shares else 0, SHARED_GLUE)
        status = resident.search(assumptions, seconds, conflicts)
        if (shares or self._listener) and (lemmas := resident.learnt()).flat:
            if call and shares:
                call.outgoing.append(Batch(lemmas, self._liars))
            if self._listener:
                self._listener(lemmas)
        # An engine may have been caught during this slice, and the answer may rest on its lemmas.
        return status if resident is self._trusted_resident() else None

    def _trusted_resident(self) -> Resident:
        """The resident solver is replaced once an engine is caught, since it may have heard it."""
        if self._backend and (liars := len(self._backend.liars)) != self._liars:
            self._liars = liars
            self._replace_resident()
        return self._resident

    def _is_hard(self, age: float, allowance: Allowance) -> bool:
        if allowance.limits.propagations < math.inf:  # Only the resident solver counts them.
            return False
        if self._settings.deterministic:
            return allowance.used()["conflicts"] >= _PATIENCE_CONFLICTS
        return age >= self._warmth.patience()

    def _should_give_way(self, call: Call, age: float) -> bool:
        """While another Solver's run has the CPUs, the resident solver goes on in any case."""
        if self._settings.deterministic:
            return True
        return call.begun.is_set and age >= call.warm_seconds + self._warmth.race()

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
        model = self._resident.model(self.formula.variables)
        if fault := self.formula.flaw(model, assumptions):
            self._replace_resident()
            raise CoveyError(f"CaDiCaL gave a false model, which {fault}")
        return CallResult(True, model)

    def _adopt(self, call: Call) -> CallResult:
        result = call.result()
        self._other_counts["conflicts"] += call.conflicts
        self._other_counts["decisions"] += call.decisions
        if result.satisfiable is False:
            self._trusted_resident().add(array("i", [*(-lit for lit in result.literals), 0]))
        return result

    def _replace_resident(self) -> None:
        self._other_counts = self.counts()
        self._resident.close()
        self._start_resident()

    def _start_resident(self) -> None:
        self._resident = Resident(self.formula, self._settings.seed, self._options)
        if self._phases:
            self._resident.prefer(self.phases)
