"""Who answers a call. Nearly all are easy, so the warm worker begins alone.

If the call outlasts a short patience, the other CPUs join in a run of the usual kind. The warm
worker races that run at first, since it knows most about the calls before, and then gives up its
CPU as well. It races for longer after each race that it wins, and for less after each that it
loses.
"""

from __future__ import annotations

import concurrent.futures
import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from covey_adapters.protocol.clauses import Ints
from covey_adapters.protocol.errors import CoveyError
from covey_adapters.protocol.quick import COUNTERS, PROPAGATE, Reply

from ..answers.gate import flaw
from ..report import Reason
from ..settings import Settings
from .incremental_formula import IncrementalFormula
from .limits import Limits
from .warm import Warm

if TYPE_CHECKING:
    from ..runtime.run import Conclusion
    from .parallel import Call, ParallelBackend

PATIENCE = 0.1
_WHILE_STARTING = 3  # times the patience
_ROOMY = 3  # likewise: within less, a run would get nowhere however often it was asked
FIRST_RACE, LEAST_RACE = 1.0, 0.25
_SECONDS_AN_ENTRY = 1e-6  # a run starts by loading the formula, so a large one needs more patience
_TICK = 0.005
_FIRST_SLICE, _LONGEST_SLICE = 2000, 0.5  # conflicts; seconds
_CONFLICTS = COUNTERS.index("conflicts")


class Answer(NamedTuple):
    satisfiable: bool | None
    literals: Ints  # the model or the core
    reason: Reason | None = None  # why there is no answer


_NOTHING = np.zeros(0, np.int32)


class Dispatcher:
    def __init__(self, settings: Settings, warm: Warm) -> None:
        if settings.engines or settings.arms:  # or a wrong name would wait for the first hard call
            from ..planning.plan import check_engines

            check_engines(settings)
        self.formula, self.warm = IncrementalFormula(), warm
        self._settings = settings
        self._backend: ParallelBackend | None = None
        self._backend_counts = dict.fromkeys(COUNTERS, 0)
        self._race = FIRST_RACE
        self._liars = 0
        self._unanswered: dict[tuple[int, bytes], float] = {}  # the last call, and its seconds

    def counts(self) -> dict[str, int]:
        pairs = zip(self._backend_counts.items(), self.warm.counts, strict=True)
        return {name: parallel + warm for (name, parallel), warm in pairs}

    def decide(self, assumptions: bytes, limits: Limits, stopped: Callable[[], bool]) -> Answer:
        self.formula.assume(assumptions)
        # A call that repeats an unanswered one takes up where that has left off.
        question = self.formula.count, assumptions
        roomy = limits.seconds > _ROOMY * PATIENCE and limits.conflicts == math.inf
        earlier, self._unanswered = self._unanswered.get(question, 0.0) if roomy else 0.0, {}
        started, slices, call = time.perf_counter(), _Slices(self.formula, self.warm, limits), None
        try:
            while (elapsed := time.perf_counter() - started) < limits.seconds and not stopped():
                age = earlier + elapsed
                if not call and self._is_hard(age, slices, limits):
                    call = self._escalate(limits)
                if call and (self._settings.deterministic or age >= self._race):
                    call.cpu_free.set()
                    concurrent.futures.wait([call.outcome], _TICK)
                elif reply := slices.advance():
                    self._race = max(self._race, 2 * elapsed)
                    return self._checked(reply)
                elif slices.spent:
                    break
                if call and call.outcome.done():
                    self._race = max(LEAST_RACE, self._race / 2)
                    return self._adopt(call.outcome)
            self._unanswered = {question: earlier + elapsed}
            timed_out = elapsed >= limits.seconds
            reason = slices.spent or (
                Reason.TIME_LIMIT if timed_out and not stopped() else Reason.INTERRUPTED
            )
            return Answer(None, _NOTHING, reason)
        finally:
            if call:
                call.stop.set()

    def propagate(self, assumptions: bytes) -> Answer:
        self.formula.assume(assumptions)
        while self.warm.busy:
            self.warm.hear(_TICK)
        while True:
            if not self.warm.busy:
                self.warm.ask(self.formula.flat.data, assumptions, PROPAGATE)
            if (reply := self.warm.hear(_TICK)) and reply.satisfiable is not None:
                return Answer(reply.satisfiable, np.frombuffer(reply.literals, np.int32))

    def after_fork(self) -> None:
        """The backend's thread stays behind, and the warm worker is replaced at the next call."""
        self._backend = None
        self.warm.close()

    def close(self) -> None:
        self.warm.close()
        if self._backend:
            self._backend.close()

    def _is_hard(self, elapsed: float, slices: _Slices, limits: Limits) -> bool:
        if limits.propagations < math.inf:  # only the warm worker counts them
            return False
        if self._settings.deterministic:
            return slices.searched
        if elapsed < PATIENCE * (1 if self.warm.heard else _WHILE_STARTING):
            return False
        return elapsed >= _SECONDS_AN_ENTRY * len(self.formula.flat)

    def _escalate(self, limits: Limits) -> Call:
        from .parallel import Call, ParallelBackend  # most Solvers never load the runtime

        formula, self._backend = self.formula, self._backend or ParallelBackend(self._settings)
        conflicts, decisions = (
            int(n) if n < math.inf else None for n in (limits.conflicts, limits.decisions)
        )
        self._backend.take(
            call := Call(formula.flat, formula.variables, formula.assumptions, conflicts, decisions)
        )
        return call

    def _checked(self, reply: Reply) -> Answer:
        literals = np.frombuffer(reply.literals, np.int32)
        if not reply.satisfiable:
            return Answer(False, literals)
        literals = literals[: (variables := self.formula.variables)]
        if (known := len(literals)) < variables:
            literals = np.concatenate(
                [literals, -np.arange(known + 1, variables + 1, dtype=np.int32)]
            )
        if fault := flaw(self.formula, np.concatenate(((False,), literals > 0))):
            self.warm.restart()
            raise CoveyError(f"the warm worker gave a false model, which {fault}")
        return Answer(True, literals)

    def _adopt(self, outcome: concurrent.futures.Future[Conclusion]) -> Answer:
        assert self._backend
        if (liars := len(self._backend.liars)) != self._liars:
            self._liars = liars
            self.warm.restart()  # It may have learnt a core on the word of the new liar.
        conclusion = outcome.result()
        self._backend_counts["conflicts"] += conclusion.conflicts
        self._backend_counts["decisions"] += conclusion.decisions
        if conclusion.model:
            return Answer(True, np.concatenate([_NOTHING, *conclusion.model()]))
        if conclusion.core is None:
            return Answer(None, _NOTHING, conclusion.reason)
        core = np.array(conclusion.core, np.int32)
        self.warm.learn(np.append(-core, np.int32(0)).tobytes())
        return Answer(False, core)


class _Slices:
    """The warm worker's part in one call. It cannot be interrupted, so it goes slice by slice."""

    def __init__(self, formula: IncrementalFormula, warm: Warm, limits: Limits) -> None:
        self.searched = False
        self.spent: Reason | None = None  # the limit that was reached
        self._formula, self._warm, self._limits = formula, warm, limits
        self._before: list[int] | None = None  # none until the worker is done with earlier calls
        self._started = 0.0

    def advance(self) -> Reply | None:
        """Waits for a tick at most."""
        warm = self._warm
        if not warm.busy:
            if self._before is None:
                self._before, self._started = warm.counts, time.perf_counter()
            used = {
                name: n - m for name, n, m in zip(COUNTERS, warm.counts, self._before, strict=True)
            }
            for unit in ("conflicts", "propagations", "decisions"):
                if used[unit] >= getattr(self._limits, unit):
                    self.spent = Reason(f"{unit[:-1]} limit")
                    return None
            conflicts = self._next(used)
            warm.ask(self._formula.flat.data, self._formula.assumptions.tobytes(), int(conflicts))
        reply = warm.hear(_TICK) if warm.busy else None
        if not reply or self._before is None:
            return None
        self.searched = warm.counts[_CONFLICTS] > self._before[_CONFLICTS]
        return None if reply.satisfiable is None else reply

    def _next(self, used: dict[str, int]) -> float:
        """Conflicts. Slices grow with the call, since each begins CaDiCaL's schedules anew."""
        conflicts, size = used["conflicts"], float(_FIRST_SLICE)
        if conflicts:
            elapsed = time.perf_counter() - self._started
            size = max(100.0, conflicts * min(1.0, _LONGEST_SLICE / elapsed))
        for unit in ("propagations", "decisions"):
            if (left := getattr(self._limits, unit) - used[unit]) < math.inf:
                size = min(size, 1 + conflicts * min(1, left / (used[unit] + 1)))
        return min(size, self._limits.conflicts - conflicts)
