"""What to do about a worker that dies, lies, gives up or does not fit the memory.

A reply or a failure goes in, and a decision comes out. Nothing here waits: the supervisor carries
the decisions out, and tests make them for simulated workers.

A fault is charged to the solver that had the slice. If that belongs to a technique, such as local
search, the technique rests or is dropped, and the worker goes on with a clean record.
"""

from __future__ import annotations

import enum
from collections.abc import Sequence
from dataclasses import dataclass

from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Failed, Fault, Setup, SliceResult

from ..evidence.evidence import Evidence
from ..evidence.trust import Trust
from ..report import Reason
from ..scheduling.worker_state import WorkerState

# A worker is dropped when it fails with this many failures not yet forgiven. Each is forgiven after
# so many seconds of work, and soon if the solver was not to blame.
RESTARTS = 3
_CRASH_SECONDS, _KILL_SECONDS = 60.0, 1.0
# Workers are shed at this part of the memory limit, before the kernel picks a victim itself.
_SHED_AT = 0.95


class Action(enum.Enum):
    # The worker goes on without the solver that had the slice.
    GO_ON = enum.auto()
    # Start the worker's process again.
    RESTART = enum.auto()
    # Start it again with another engine.
    REPLACE = enum.auto()
    # Start it again when its machine is back.
    AWAIT_NODE = enum.auto()
    # Go on without the worker.
    DROP = enum.auto()
    # Start the search again, since other solvers have heard a liar.
    WITHDRAW = enum.auto()


@dataclass(frozen=True)
class Decision:
    action: Action
    message: str
    # With REPLACE, the worker gets this engine.
    engine: Setup | None = None
    # If no worker is left after this, the run ends unknown for this reason, and not in an error.
    reason: Reason | None = None
    # With RESTART, the failure is forgiven after this many seconds of work.
    forgiven_after: float = 0.0


def drop(worker: WorkerState, cause: str, reason: Reason | None = None) -> Decision:
    return Decision(Action.DROP, f"{worker} is dropped: {cause}", reason=reason)


def shed(
    workers: Sequence[WorkerState], used: int, limit: int
) -> tuple[WorkerState, Decision] | None:
    """The largest worker has to go when the run nears its memory limit, unless it is the last."""
    if used <= _SHED_AT * limit or len(workers) < 2:
        return None
    largest = max(workers, key=lambda worker: worker.memory)
    cause = f"the run holds {used >> 20} MB of its memory limit of {limit >> 20} MB"
    return largest, _rest(largest, cause) or Decision(Action.DROP, f"{largest} is shed: {cause}")


def _rest(worker: WorkerState, cause: str) -> Decision | None:
    """The decision if a technique had the slice. Its scheduler makes it rest."""
    if not worker.slot or worker.slot.is_main:
        return None
    return Decision(Action.RESTART, f"{worker.slot.technique} has failed, and rests: {cause}")


def _drop_engine(worker: WorkerState, cause: str, action: Action = Action.GO_ON) -> Decision:
    """`action` is for the worker, if the engine is not its own."""
    if slot := worker.side_slot:
        return Decision(action, f"{slot.technique} is dropped: {cause}")
    return drop(worker, cause)


class FaultPolicy:
    def __init__(self, evidence: Evidence, trust: Trust, provers: Sequence[Setup]) -> None:
        self._evidence, self._trust, self._provers = evidence, trust, provers

    def if_dropped(self, worker: WorkerState) -> Decision | None:
        """An engine that has misbehaved in one worker is neither started nor heard in another."""
        cause = self._trust.dropped.get(worker.setup.source)
        return _drop_engine(worker, cause) if cause else None

    def after_failure(self, worker: WorkerState, failure: Failed) -> Decision:
        cause = failure.cause or "an unknown fault"
        match failure.fault:
            case Fault.MISBEHAVED:
                return self._distrust(worker, cause, False) or _drop_engine(
                    worker, cause, Action.RESTART
                )
            case Fault.NODE_LOST:
                return Decision(Action.AWAIT_NODE, f"{worker} waits: {cause}")
            case Fault.CPU_LIMIT:  # A new process would get a new allowance, and cheat the limit.
                return drop(worker, cause, Reason.CPU_LIMIT)
        if decision := _rest(worker, cause):
            return decision
        if len(worker.unforgiven) >= RESTARTS:
            return Decision(Action.DROP, f"{worker} is dropped after {RESTARTS} restarts: {cause}")
        seconds = _KILL_SECONDS if failure.fault is Fault.KILLED else _CRASH_SECONDS
        return Decision(Action.RESTART, f"{worker} is restarted: {cause}", forgiven_after=seconds)

    def after_false_model(self, worker: WorkerState, flaw: str) -> Decision:
        cause = f"it gave a false model, which {flaw}"
        return self._distrust(worker, cause, True) or _drop_engine(worker, cause)

    def after_result(self, worker: WorkerState, result: SliceResult) -> Decision | None:
        """For a slice that has not ended the run. A side solver is its strategy's business."""
        if not (worker.slot and worker.slot.is_main):
            return None
        doubt = self._trust.doubt(worker.setup)
        if doubt and result.status is Status.UNSAT:
            for prover in self._provers:
                if not self._trust.doubt(prover):
                    message = f"{worker} found UNSAT but {doubt}; {prover.engine} takes over"
                    return Decision(Action.REPLACE, message, prover)
            return drop(worker, f"it found UNSAT but {doubt}")
        if result.gave_up and result.model is None:
            cause = result.declined and f"it has declined: {result.declined}"
            return drop(worker, cause or "it stopped without an answer", Reason.GAVE_UP)
        return None

    def _distrust(self, worker: WorkerState, cause: str, lied: bool) -> Decision | None:
        """None if no other solver has heard the engine."""
        setup = worker.setup
        self._trust.drop(setup, cause, lied)
        if not self._evidence.withdraw(setup.source):
            return None
        return Decision(
            Action.WITHDRAW, f"all that rests on the word of {setup.engine} is withdrawn"
        )
