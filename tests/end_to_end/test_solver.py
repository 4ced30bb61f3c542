"""`covey.Solver` as PySAT's users meet it: meanings, stopping, processes, and tools."""

import asyncio
import copy
import gc
import itertools
import pickle
import signal
import subprocess
import sys
import threading
from array import array
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pysat import solvers
from pysat.examples.lbx import LBX
from pysat.examples.musx import MUSX
from pysat.examples.rc2 import RC2
from pysat.formula import CNF, WCNF

import covey as library
from commands import descendants, wait_for
from covey import CoveyError, InputError, SettingsError, Solver
from covey.resident import solver as resident
from formulas import (
    all_models,
    endless,
    is_satisfiable,
    pigeons,
    random_3sat,
    satisfies,
    small_formulas,
)

LITERALS = st.lists(st.integers(-5, 5).filter(bool), max_size=6)
CHAIN = [[-1, 2], [-2, 3], [-3, 4]]
# Hard under the assumption -1000, and easy under 1000.
GUARDED = [[*clause, 1000] for clause in endless()]


@pytest.fixture
def registered(monkeypatch):
    monkeypatch.setattr(solvers.Solver, "new", solvers.Solver.new)
    monkeypatch.setattr(solvers.Solver, "configure", solvers.Solver.configure)
    library.register_with_pysat(jobs=2)
    yield
    del solvers.SolverNames.covey


def test_methods_mean_what_they_mean_in_pysat():
    def story(kind):
        with kind(bootstrap_with=CNF(from_clauses=CHAIN), use_timer=True) as solver:
            yield solver.get_status(), solver.get_model(), solver.get_core()
            yield solver.nof_vars(), solver.nof_clauses()
            yield solver.propagate([2]), solver.propagate([1, -4])[0]
            yield solver.solve([1, 5, -4]), sorted(solver.get_core()), solver.get_model()
            yield solver.solve(assumptions=(1, -5)), solver.get_model(), solver.get_core()
            solver.set_phases([-1, -2, 3, 4, 5])
            yield solver.solve_limited(), solver.get_model()
            yield sorted(solver.accum_stats()), 0 <= solver.time() <= solver.time_accum()
            yield solver.append_formula([{1, 6}, (-6,)], no_return=False)
            yield sorted(solver.enum_models()), solver.get_status()
            yield solver.add_clause([-4], no_return=False), solver.solve()

    assert list(story(Solver)) == list(story(solvers.MinisatGH))


def test_every_model_is_enumerated_once(monkeypatch):
    monkeypatch.setattr(resident, "_ENTRIES_AT_ONCE", 10)  # so that the clauses go in pieces
    clauses = random_3sat(3, 10, 2)
    with Solver(clauses) as solver:
        found = list(solver.enum_models(assumptions=[1]))
    assert sorted(map(sorted, found)) == sorted(map(sorted, all_models([*clauses, [1]], 10)))
    with Solver(CHAIN) as solver:
        assert sorted(solver.enum_models(projection=[4, 1])) == [[-4, -1], [4, -1], [4, 1]]


def test_bad_input_is_refused_and_loses_nothing():
    with Solver(CHAIN) as solver:
        long_ones = [-(2**31)] * 99, [0] * 99, [*[2] * 99, True], [*[2] * 99, np.True_]
        for bad in ([1, 0], [1.0], "12", b"12", [[1]], 7, [2**31], [True], *long_ones):
            for method in (solver.add_clause, solver.solve, solver.propagate, solver.set_phases):
                with pytest.raises(InputError):
                    method(bad)
            with pytest.raises(InputError):
                solver.append_formula([[-4], bad])
        with pytest.raises(SettingsError):
            solver.solve_limited(time_limit=-1)
        solver.add_clause(np.array([1]))
        assert (solver.solve(), solver.get_model()) == (True, [1, 2, 3, 4])
    with pytest.raises(CoveyError, match="deleted"):
        solver.solve()
    for keywords in ({"proof": "p"}, {"checkpoint": "c"}, {"jobz": 2}):
        with pytest.raises(SettingsError):
            Solver(**keywords)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
def test_a_copy_has_the_clauses_and_settings_and_shares_nothing(clone):
    with Solver(GUARDED, time_limit=0.3, jobs=1) as original:
        original.solve([1000, 1002])
        with clone(original) as twin:
            assert (twin.nof_clauses(), twin.nof_vars()) == (len(GUARDED), 1002)
            twin.add_clause([-1000])
            assert twin.solve() is None
        assert original.nof_clauses() == len(GUARDED)
        assert original.solve_limited([1000], time_limit=60)


def test_a_warning_that_is_no_fault_leaves_the_workers_for_the_next_call(caplog):
    before, seen = descendants(), []
    with Solver(GUARDED, jobs=8, memory_limit="110M", deterministic=True, scouts=False) as solver:
        for _ in range(2):
            solver.conf_budget(6000)
            assert solver.solve_limited([-1000]) is None
            seen.append(descendants(["covey-worker"]) - before)
    assert "starting 2 of 8 workers" in caplog.text
    assert (len(seen[0]), seen[0]) == (2, seen[1])


def test_a_false_model_of_the_resident_solver_is_caught(monkeypatch):
    with Solver(CHAIN) as solver:
        for lie, said in (([1, -2, 3, 4], r"clause \[-1 2\]"), ([-1, 2, 3, 4], "assumption")):
            with monkeypatch.context() as patch:
                kind = type(solver._dispatcher._resident)
                patch.setattr(kind, "model", lambda *_, lie=lie: array("i", lie))
                with pytest.raises(CoveyError, match=said):
                    solver.solve([1])
        assert solver.solve([1])


def test_easy_calls_start_nothing_and_load_no_numpy():
    program = """
import covey, os, sys, threading
with covey.Solver([[1, 2], [-1]]) as solver:
    print(solver.solve(), solver.get_model(), threading.active_count(), "numpy" in sys.modules)
    os.wait()
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stdout == "True [-1, 2] 1 False\n"
    assert "No child processes" in run.stderr


def test_solve_on_a_tiny_formula_starts_nothing_and_gives_a_whole_report(covey, monkeypatch):
    path = covey.folder / covey.formula(CHAIN)
    for assumptions in (None, [1, 7], [1, 2, -4]):
        usual = library.solve(path, assumptions=assumptions, jobs=1)
        with monkeypatch.context() as patch:
            patch.delattr(subprocess, "Popen")
            quick = library.solve(path, assumptions=assumptions)
            assert library.solve(CHAIN, assumptions=assumptions).status is quick.status
        assert (quick.status, quick.report.keys()) == (usual.status, usual.report.keys())
        assert quick.report["workers"][0].keys() == usual.report["workers"][0].keys()
        if quick:
            assert len(quick.model) == len(usual.model)
            assert satisfies(quick.model, CHAIN + [[lit] for lit in assumptions or ()])
        else:
            assert quick.core in ([1, -4], [2, -4], [1, 2, -4])
    assert library.solve(iter([iter([1]), iter([-1])])).status == "UNSAT"


def test_solvers_of_one_process_share_a_launcher_and_take_turns():
    before, live = descendants(), [Solver(pigeons(13, 12), jobs=2) for _ in range(3)]
    for solver in live:
        assert solver.solve() is False
        assert len(descendants(["covey-launcher"]) - before) == 1
        assert len(descendants(["covey-worker"]) - before) <= 2
    for solver in live:
        solver.delete()
    assert descendants() <= before


@example([([1, 2, 3, -4, -4], 3, []), ([1, 2, 3, 5], 3, [1, 1, 1, 2, 0, 0])], [])
@example([([1, 2, 3, 4, 4, 4], 3, []), ([1, 2, 3, -5, -5], 3, [])], [])
@given(
    st.lists(
        st.tuples(
            LITERALS,
            st.integers(-1, 6),
            st.lists(st.integers(0, 3), min_size=6, max_size=6) | st.just([]),
        ),
        max_size=4,
    ),
    small_formulas(7, 2),
)
def test_at_most_constraints_agree_with_brute_force_and_hide_their_variables(constraints, clauses):
    with Solver() as original:
        for literals, bound, weights in constraints:
            original.add_atmost(literals, bound, weights[: len(literals)])
        solver = pickle.loads(pickle.dumps(original))
    solver.append_formula([*clauses[:4], [7, -7]])
    expected = [
        row
        for row in all_models(clauses[:4], 7)
        if all(
            sum(w for lit, w in zip(literals, weights or [1] * 6, strict=False) if lit in row)
            <= bound
            for literals, bound, weights in constraints
        )
    ]
    assert solver.nof_vars() == 7
    if not solver.solve([7, -6]):
        assert set(solver.get_core()) <= {7, -6}
        assert not any(row >= set(solver.get_core()) for row in expected)
    assert sorted(map(sorted, solver.enum_models())) == sorted(map(sorted, expected))


def test_a_hard_call_stops_when_told_and_the_solver_goes_on():
    before = descendants()

    def once_hard(action):
        def act():
            wait_for(lambda: descendants(["covey-worker"]) - before)
            action()

        (thread := threading.Thread(target=act)).start()
        return thread

    with Solver(GUARDED, jobs=2) as solver:
        thread = once_hard(solver.interrupt)
        assert solver.solve_limited([-1000], expect_interrupt=True) is None
        thread.join()
        solver.clear_interrupt()
        for budget in (solver.conf_budget, solver.prop_budget):
            budget(3000)
            assert solver.solve_limited([-1000]) is None
        assert solver.solve_limited([-1000], time_limit=0.2) is None
        assert solver.solve([1000])
        assert satisfies(solver.get_model(), GUARDED)
    assert descendants() <= before


def test_hard_calls_see_structure_and_repeat_when_deterministic():
    with Solver(pigeons(20, 19), jobs=2) as solver:
        assert (solver.solve(), solver.get_core(), solver.solve([1])) == (False, [], False)
    models = []
    for _ in range(2):
        with Solver(random_3sat(1, 230, 4.2), jobs=2, deterministic=True) as solver:
            models.append((solver.solve(), solver.get_model(), solver.accum_stats()))
    assert models[0] == models[1]
    assert models[0][2]["conflicts"] > 2010


def test_an_engine_that_is_missing_or_goes_missing_is_named(covey):
    with pytest.raises(SettingsError, match="no-such-solver"):
        Solver(engines=["no-such-solver"])
    # Deterministic, so that conflicts tell a hard call from an easy one, and the clock does not.
    with Solver(GUARDED, engines=[covey.script("", "gone")], deterministic=True) as solver:
        (covey.folder / "gone").unlink()
        for _ in range(2):
            with pytest.raises(SettingsError, match="gone"):
                solver.solve([-1000])
        assert solver.solve([1000])


PROGRAM = """
import covey, os, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
solver = covey.Solver([map(int, line.split()[:-1]) for line in open("f.cnf").readlines()[1:]])
try:
    solver.solve([-1000])
except KeyboardInterrupt:
    print(solver.get_status(), solver.solve([1000]), flush=True)
if not os.fork():
    print("child", solver.solve([1000]))
    sys.exit()
os.wait()
print("parent", flush=True)
solver.solve([-1000])
"""


def test_ctrl_c_a_fork_and_a_kill_leave_nothing_running(covey):
    covey.formula(GUARDED)
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", PROGRAM]
    options = {"cwd": covey.folder, "env": covey.env, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **options) as program:
        try:
            wait_for(lambda: covey.processes("covey-worker"))
            program.send_signal(signal.SIGINT)
            lines = list(itertools.islice(program.stdout, 3))
            assert lines == ["None True\n", "child True\n", "parent\n"]
            wait_for(lambda: covey.processes("covey-worker"))
        finally:
            program.kill()
    wait_for(lambda: not covey.processes())


def test_a_dropped_solver_leaves_nothing_running():
    before, solver = descendants(), Solver(GUARDED, jobs=2)
    while len(descendants() - before) < 2:
        solver.solve_limited([-1000], time_limit=0.2)
    del solver
    gc.collect()
    assert descendants() <= before


def verdict(seed):
    with Solver(pigeons(13, 12) if seed == 0 else random_3sat(seed, 50), jobs=2) as solver:
        return solver.solve()


def test_threads_and_event_loops_each_have_their_own():
    async def in_a_notebook():
        return verdict(0)

    expected = [False, *(is_satisfiable(random_3sat(seed, 50)) for seed in (1, 2, 3))]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(verdict, range(4))) == expected
    assert asyncio.run(in_a_notebook()) is False


def test_a_daemonic_child_can_have_a_solver(covey):
    (covey.folder / "main.py").write_text("""
import covey, multiprocessing
from pysat.examples.genhard import PHP
def verdict(holes):
    return covey.Solver(PHP(holes), jobs=1).solve()
if __name__ == "__main__":
    with multiprocessing.Pool(2) as pool:
        print(pool.map(verdict, [3, 12]))
""")
    run = subprocess.run(
        [sys.executable, "main.py"], cwd=covey.folder, env=covey.env, capture_output=True
    )
    assert (run.stdout, run.stderr) == (b"[False, False]\n", b"")


def test_importing_covey_changes_nothing_in_pysat():
    program = "import covey, pysat.solvers; pysat.solvers.Solver(name='covey')"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "NoSuchSolverError" in run.stderr


@pytest.mark.usefixtures("registered")
def test_maxsat_mus_and_mcs_tools_run_on_it():
    formula, soft = WCNF(), random_3sat(2, 12, 8)
    formula.extend(soft, [1 + number % 3 for number in range(len(soft))])
    costs = []
    for name in ("covey", "glucose3"):
        with RC2(formula.copy(), solver=name, adapt=True, exhaust=True, minz=True, trim=1) as rc2:
            rc2.compute()
            costs.append(rc2.cost)
    assert costs[0] == costs[1] > 0
    with MUSX(formula, solver="covey", verbosity=0) as musx:
        mus = [soft[number - 1] for number in musx.compute()]
    assert not is_satisfiable(mus)
    assert all(is_satisfiable(mus[:i] + mus[i + 1 :]) for i in range(len(mus)))
    with LBX(formula, solver_name="covey") as lbx:
        mcs = lbx.compute()
    rest = [clause for number, clause in enumerate(soft, 1) if number not in mcs]
    assert is_satisfiable(rest)
    assert not any(is_satisfiable([*rest, soft[number - 1]]) for number in mcs)


@pytest.mark.usefixtures("registered")
def test_no_tool_takes_a_time_limit_for_unsat():
    library.register_with_pysat(time_limit=0.2, jobs=1)
    formula = WCNF()
    formula.extend(endless())
    formula.append([1], weight=1)
    for tool in (RC2(formula, solver="covey"), MUSX(formula, solver="covey", verbosity=0)):
        with tool, pytest.raises(CoveyError, match="time limit"):
            tool.compute()
    with solvers.Solver("covey", endless()) as solver:
        with pytest.raises(CoveyError, match="time limit"):
            list(solver.enum_models())
        solver.interrupt()
        assert solver.solve_limited(expect_interrupt=True) is None
        with pytest.raises(CoveyError, match="interrupted"):
            solver.solve()


@pytest.mark.usefixtures("registered")
@pytest.mark.parametrize("budget", ["conf_budget", "prop_budget"])
def test_under_pysat_a_budget_holds_until_it_is_reset(budget):
    clauses = random_3sat(1, 120, 5)
    with solvers.Solver("covey", clauses) as solver, Solver(clauses) as plain:
        getattr(solver, budget)(5), getattr(plain, budget)(5)
        assert [solver.solve_limited() for _ in range(3)] == [None] * 3
        assert [plain.solve_limited() for _ in range(2)] == [None, False]
        getattr(solver, budget)(-1)
        assert solver.solve_limited() is False


@pytest.mark.usefixtures("registered")
def test_configure_says_that_it_is_ignored():
    with solvers.Solver("covey") as solver, pytest.warns(UserWarning, match="ignores configure"):
        solver.configure({"phase": 0})
    with (
        solvers.Solver("cadical195") as solver,
        mock.patch.object(solver.solver, "configure") as own,
    ):
        solver.configure({"phase": 0})
        own.assert_called_once_with({"phase": 0})


@pytest.mark.usefixtures("registered")
def test_cpmpy_runs_on_it():
    import cpmpy

    board = cpmpy.boolvar(shape=(6, 6))
    slants = [side.diagonal(k) for side in (board, board[::-1]) for k in range(-4, 5)]
    model = cpmpy.Model([cpmpy.sum(line) == 1 for line in (*board, *board.T)])
    model += [cpmpy.sum(line) <= 1 for line in slants]
    solver = cpmpy.SolverLookup.get("pysat:covey", model)
    assert isinstance(solver.pysat_solver.solver, Solver)
    assert solver.solve(time_limit=60)
    with pytest.warns(UserWarning, match="Adding constraints"):
        assert solver.solveAll() == 4


def test_python_can_exit_while_a_daemon_thread_is_in_a_call(covey):
    covey.formula(endless())
    program = """
import covey, threading, time
solver = covey.Solver([map(int, line.split()[:-1]) for line in open("f.cnf").readlines()[1:]])
solver.prop_budget(10**15)
threading.Thread(target=solver.solve_limited, daemon=True).start()
time.sleep(0.3)
"""
    run = subprocess.run([sys.executable, "-c", program], cwd=covey.folder, capture_output=True)
    assert (run.returncode, run.stderr) == (0, b"")
