"""`covey.Solver` under interleaved calls and mishaps, against brute force."""

import contextlib
import itertools
import os
import threading
from collections import Counter

import psutil
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

import covey
from commands import descendants
from covey.tasks.calls import dispatcher
from formulas import brute_force, random_3sat, satisfies

VARIABLES = 16
LITERALS = st.integers(-VARIABLES, VARIABLES).filter(bool)
ASSUMPTIONS = st.lists(LITERALS, max_size=5)
HURRIED = {"warmup_conflicts": 1, "min_conflicts": 1, "slice_seconds": 0.0001, "jobs": 2}


def own_processes(earlier):
    return sorted(descendants(["covey-worker"]) - earlier, key=lambda p: p.pid)


class Session(RuleBasedStateMachine):
    seen = None  # counts over all examples

    @initialize(seed=st.integers(0, 999), strategy=st.sampled_from(["auto", "hybrid", "tree"]))
    def begin(self, seed, strategy):
        self.earlier = descendants()
        self.clauses = random_3sat(seed, VARIABLES - 3, 3.2)
        self.solver = covey.Solver(self.clauses, strategy=strategy, **HURRIED)

    def teardown(self):
        if hasattr(self, "solver"):
            self.solver.delete()
            assert not own_processes(self.earlier)

    def judge(self, status, assumptions, may_give_up=False):
        solver, units = self.solver, [[lit] for lit in assumptions]
        assert status is solver.get_status()
        self.seen[status] += 1
        if status is None:
            assert may_give_up
            assert (solver.get_model(), solver.get_core()) == (None, None)
        elif status:
            assert satisfies(solver.get_model(), self.clauses + units)
            assert list(map(abs, solver.get_model())) == list(range(1, solver.nof_vars() + 1))
        else:
            assert set(core := solver.get_core()) <= set(assumptions)
            assert not brute_force(self.clauses + [[lit] for lit in core], VARIABLES)

    @rule(clause=st.lists(LITERALS, min_size=2, max_size=4))
    def add(self, clause):
        self.solver.add_clause(clause)
        self.clauses.append(clause)
        assert self.solver.nof_clauses() == len(self.clauses)

    @rule(assumptions=ASSUMPTIONS)
    def solve(self, assumptions):
        self.judge(self.solver.solve(assumptions), assumptions)

    @rule(variables=st.sets(st.integers(1, VARIABLES), min_size=4, max_size=7))
    def solve_on_the_same_variables(self, variables):
        """Workers are kept from one of these to the next."""
        for sign in (1, -1, 1):
            self.solve([sign * variable for variable in variables])

    @rule(assumptions=ASSUMPTIONS, kind=st.sampled_from(["conf", "prop"]), amount=st.integers(1, 3))
    def solve_within_a_budget(self, assumptions, kind, amount):
        getattr(self.solver, f"{kind}_budget")(amount)
        self.judge(self.solver.solve_limited(assumptions), assumptions, may_give_up=True)

    @rule(assumptions=ASSUMPTIONS, seconds=st.sampled_from([1e-5, 0.002, 0.02]))
    def solve_within_a_time(self, assumptions, seconds):
        self.judge(self.solver.solve_limited(assumptions, time_limit=seconds), assumptions, True)

    @rule(assumptions=ASSUMPTIONS, delay=st.sampled_from([0, 0.003]))
    def interrupt(self, assumptions, delay):
        (timer := threading.Timer(delay, self.solver.interrupt)).start()
        self.judge(self.solver.solve_limited(assumptions), assumptions, may_give_up=True)
        timer.join()
        assert self.solver.solve_limited() is None
        self.judge(None, [], may_give_up=True)
        self.solver.clear_interrupt()

    @rule(which=st.integers(0, 2), assumptions=ASSUMPTIONS, delay=st.sampled_from([0, 0.003]))
    def kill_a_worker(self, which, assumptions, delay):
        def kill():
            if found := own_processes(self.earlier):
                with contextlib.suppress(psutil.Error):
                    found[which % len(found)].kill()
                    self.seen["killed"] += 1

        (timer := threading.Timer(delay, kill)).start()
        self.solve(assumptions)
        timer.join()

    @rule(literals=ASSUMPTIONS)
    def set_phases(self, literals):
        self.solver.set_phases(literals)

    @rule(assumptions=st.lists(LITERALS, max_size=3, unique_by=abs))
    def propagate(self, assumptions):
        consistent, literals = self.solver.propagate(assumptions)
        known = self.clauses + [[lit] for lit in assumptions]
        assert consistent or not brute_force(known, VARIABLES)
        assert not any(brute_force([*known, [-lit]], VARIABLES) for lit in literals)


@pytest.mark.parametrize("escalation", ["as usual", "at once"])
def test_interleaved_calls_agree_with_brute_force(monkeypatch, escalation):
    adopt, Session.seen = dispatcher.Dispatcher._adopt, Counter()

    def counted(self, result):
        Session.seen["by the team"] += 1
        return adopt(self, result)

    monkeypatch.setattr(dispatcher.Dispatcher, "_adopt", counted)
    if escalation == "at once":
        monkeypatch.setattr(dispatcher.Warmth, "patience", lambda _: 0)
        waits = itertools.cycle([0, 5, 5])
        monkeypatch.setattr(dispatcher.Warmth, "wait", lambda *_: next(waits))
        # Otherwise the resident solver would answer before any run has begun.
        monkeypatch.setattr(dispatcher.Dispatcher, "_should_give_way", lambda *_: True)
    examples = int(os.environ.get("COVEY_CASES", 15))
    run_state_machine_as_test(
        Session, settings=settings(max_examples=examples, stateful_step_count=25)
    )
    wanted = [
        True,
        False,
        None,
    ] + ["killed", "by the team"] * (escalation == "at once")
    assert all(Session.seen[key] for key in wanted), Session.seen
