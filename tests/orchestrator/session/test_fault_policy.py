"""What is decided about workers that die, lie or give up, on simulated workers."""

import pytest

from covey.report import Reason
from covey.session.faults import RESTARTS, Action, shed
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Failed, Fault, SliceResult
from simulation import Simulation, slice_result

UNSAT = slice_result(status=Status.UNSAT)


def fates(failure, seconds_between, count):
    run, actions = Simulation(1, strategy="portfolio"), []
    while len(actions) < count and Action.DROP not in actions:
        run.reply(0, seconds=seconds_between)
        decision = run.policy.after_failure(run.workers[0], failure)
        run.workers[0].count_restart(decision.forgiven_after)
        actions.append(decision.action)
    return actions


@pytest.mark.parametrize(("fault", "seconds"), [(Fault.CRASH, 10), (Fault.KILLED, 0.1)])
def test_a_worker_that_keeps_crashing_is_restarted_and_then_dropped(fault, seconds):
    actions = fates(Failed("CPU time limit", fault), seconds, 100)
    assert actions == [Action.RESTART] * RESTARTS + [Action.DROP]


@pytest.mark.parametrize(("fault", "seconds"), [(Fault.CRASH, 600), (Fault.KILLED, 10)])
def test_a_worker_that_fails_now_and_then_is_never_dropped(fault, seconds):
    assert set(fates(Failed("some words", fault), seconds, 1000)) == {Action.RESTART}


@pytest.mark.parametrize(
    ("fault", "action", "reason"),
    [
        (Fault.CPU_LIMIT, Action.DROP, Reason.CPU_LIMIT),
        (Fault.NODE_LOST, Action.AWAIT_NODE, None),
        (Fault.MISBEHAVED, Action.DROP, None),
    ],
)
def test_the_kind_of_a_fault_decides(fault, action, reason):
    run = Simulation(2, strategy="portfolio")
    decision = run.policy.after_failure(run.workers[0], Failed("some words", fault))
    assert (decision.action, decision.reason) == (action, reason)
    assert not run.trust.liars


def test_a_liar_that_nobody_has_heard_is_dropped_in_every_worker():
    run = Simulation(3, strategy="portfolio")
    assert run.policy.after_false_model(run.workers[0], "fails").action is Action.DROP
    assert [bool(run.policy.if_dropped(worker)) for worker in run.workers] == [True, False, True]


def test_a_liar_that_was_heard_takes_along_all_that_came_after():
    run = Simulation(2, strategy="portfolio")
    run.reply(1, lemmas=Clauses.of([[1]]))
    run.reply(0, lemmas=Clauses.of([[2]]))
    run.reply(1, lemmas=Clauses.of([[3]]))
    assert run.policy.after_false_model(run.workers[0], "fails").action is Action.WITHDRAW
    assert list(run.evidence.knowledge(run.query).lemmas) == [[1]]


def test_an_unsat_that_does_not_count_goes_to_the_first_trusted_prover():
    run = Simulation(1, engines=["minisat22"], verify=True)
    run.reply(0, UNSAT)
    assert not run.ledger.unsat
    takers = []
    while (decision := run.policy.after_result(run.workers[0], UNSAT)).action is Action.REPLACE:
        takers.append(decision.engine.engine)
        run.trust.liars.add(decision.engine.source)
    assert (takers, decision.action) == (["kissat", "cadical", "glucose"], Action.DROP)


def test_only_a_main_solver_that_gives_up_ends_its_worker():
    run, gave_up = Simulation(2), SliceResult(gave_up=True)
    assert [worker.slot.is_main for worker in run.workers] == [True, False]
    assert run.policy.after_result(run.workers[0], gave_up).reason is Reason.GAVE_UP
    assert run.policy.after_result(run.workers[1], gave_up) is None


def test_the_largest_worker_is_shed_near_the_limit_but_never_the_last():
    workers = Simulation(3).workers
    for worker, size in zip(workers, (10, 50, 30), strict=True):
        worker.memory = size
    assert shed(workers, 90, 100) is None
    assert shed(workers, 96, 100)[0] is workers[1]
    assert shed(workers[:1], 200, 100) is None


def test_a_claim_without_its_proof_steps_is_refused_whatever_its_engine_promises():
    run = Simulation(1, strategy="portfolio", verify=True)
    run.reply(0, status=Status.UNSAT, lemmas=Clauses.of([[1]]))
    assert (run.ledger.unsat, run.evidence.sources, run.tree.pool.units) == (False, set(), 0)
