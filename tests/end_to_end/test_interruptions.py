"""A Solver's method either happens or does not, whatever interrupts it."""

import copy
import itertools
import pickle
import random
import resource
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from covey import Solver
from formulas import pigeons


def python(covey, code, **options):
    command = [sys.executable, "-c", code]
    run = subprocess.run(
        command, env=covey.env, text=True, capture_output=True, timeout=100, **options
    )
    assert (run.returncode, run.stderr) == (0, "")
    return run.stdout


@pytest.mark.parametrize("clone", [lambda s: s, copy.copy, lambda s: pickle.loads(pickle.dumps(s))])
@pytest.mark.parametrize("phases", [[-1, 2, -3, 4, -5, 6], [1, -2, 3, -4, 5, -6]])
def test_phases_hold_whenever_they_are_set(clone, phases):
    with Solver([[1, 2], [3, 4]]) as first:
        first.set_phases(phases)
        with clone(first) as solver:
            assert (solver.solve(), solver.get_model()) == (True, phases[:4])
            solver.add_clause([5, 6])
            assert (solver.solve(), solver.get_model()) == (True, phases)


def interrupted_at(count, call):
    """Raise KeyboardInterrupt at that line of the call. Returns whether it came so far."""
    lines = itertools.count()

    def trace(frame, event, _):
        # Python itself lets no signal come between the end of a `with` block and its exit.
        guards = frame.f_code.co_name in ("add_atmost", "add_clause")
        if event == "line" and not guards and next(lines) == count:
            raise KeyboardInterrupt
        return trace if "covey" in frame.f_code.co_filename else None

    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(None)
    return False


@pytest.mark.parametrize(
    "change",
    [
        lambda solver: solver.add_atmost([1, 2, 3, 5], 3, [1, 1, 1, 2]),
        lambda solver: solver.add_atmost([1, 2, 3, 4], 2),
        lambda solver: solver.add_clause([-1, 5, 6]),
    ],
)
def test_a_change_that_is_cut_short_anywhere_happens_whole_or_not_at_all(change):
    def models(solver):
        with copy.copy(solver) as twin:
            return sorted(twin.enum_models())

    def prepared():
        solver = Solver([[1, 2, 3]])
        solver.add_atmost([1, 2, 3, 4], 4, [1, 1, 1, 3])
        return solver

    with prepared() as solver:
        before = models(solver)
        change(solver)
        after = models(solver)
    for count in itertools.count():
        with prepared() as solver:
            if not interrupted_at(count, lambda: change(solver)):
                break
            assert models(solver) in (before, after)
            change(solver)
            assert models(solver) == after
    assert count > 20


HARD = """
import covey, os, signal, sys, threading, time
from pysat.examples.genhard import PHP
solver = covey.Solver(PHP(11).clauses, jobs=1)
"""


# At the second moment, `tempfile` holds a lock while it tries out a folder.
@pytest.mark.parametrize("moment", [("import", "numpy.linalg"), ("os.remove", "")], ids=str)
def test_ctrl_c_or_a_fork_while_the_runtime_loads_leaves_the_solver_usable(covey, moment):
    code = (
        f"unseen = [{moment}]"
        + """
def disturb():
    if not (pid := os.fork()):
        signal.alarm(30)
        answer = solver.solve()
        solver.delete()
        os._exit(int(answer is not False))
    os.write(1, b"%d\\n" % os.waitpid(pid, 0)[1])
def in_the_middle(event, arguments):
    if unseen and event == unseen[0][0] and unseen[0][1] in ("", arguments[0]):
        unseen.clear()
        threading.Thread(target=disturb, daemon=False).start()
        time.sleep(0.2)
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.2)
sys.addaudithook(in_the_middle)
try:
    solver.solve(), time.sleep(60)
except KeyboardInterrupt:
    os.write(1, b"%d\\n" % solver.solve())
"""
    )
    assert python(covey, HARD + code) == "0\n0\n"


def test_a_signal_handler_may_delete_the_solver(covey):
    code = """
signal.signal(signal.SIGALRM, lambda *_: solver.delete())
signal.setitimer(signal.ITIMER_REAL, 0.05)
print(solver.solve())
solver.delete()
"""
    assert python(covey, HARD + code) == "None\n"


@given(st.lists(st.integers(1, 70), min_size=1, max_size=6), st.integers(0, 300))
def test_adders_allow_exactly_the_light_assignments(weights, bound):
    literals = [v if v % 2 else -v for v in range(1, len(weights) + 1)]
    with Solver() as solver:
        solver.add_atmost(literals, bound, weights)
        for true in itertools.product((1, -1), repeat=len(weights)):
            weight = sum(w for w, sign in zip(weights, true, strict=True) if sign > 0)
            assumed = [sign * lit for sign, lit in zip(true, literals, strict=True)]
            assert solver.solve(assumed) == (weight <= bound)


def test_heavy_weights_take_few_clauses():
    weights = random.Random(0).sample(range(10_000, 20_000), 20)
    with Solver() as solver:
        solver.add_atmost(range(1, 21), sum(weights[:10]), weights)
        assert solver.nof_clauses() < 5000
        assert (solver.solve(range(1, 11)), solver.solve(range(1, 12))) == (True, False)


def test_a_variable_that_cannot_fit_is_refused(covey):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))

    code = """
import covey
solver = covey.Solver([[1]])
try:
    solver.add_clause([1, 50_000_000])
except covey.InputError as error:
    print(solver.solve(), solver.get_model(), error)
"""
    assert "True [1] variable 50,000,000 does not fit" in python(covey, code, preexec_fn=cap)


def test_an_hour_of_easy_calls_does_not_keep_a_hard_one_from_help():
    guarded = [[*clause, -999] for clause in pigeons(14, 13)]
    with Solver(guarded, jobs=2) as old:
        old._dispatcher._resident_seconds = 3600
        # Only a method can refute this, and a patience in proportion to the hour would outlast it.
        assert old.solve_limited([999], time_limit=60) is False
