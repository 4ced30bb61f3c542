import asyncio
import doctest
import gzip
import subprocess
import sys

import numpy as np
import pytest
from pysat.formula import CNF

import covey
from commands import descendants
from formulas import dimacs, endless, pigeons


def test_the_docstring_example_runs():
    assert doctest.testmod(covey) == (0, 4)


def test_paths_lists_and_pysat_formulas(tmp_path):
    (path := tmp_path / "f.cnf").write_text(dimacs(pigeons(4, 3)))
    unsat = covey.solve(path, jobs=1)
    assert (unsat.status, unsat.model) == (covey.Status.UNSAT, None)
    assert covey.solve(CNF(from_clauses=[[-1], [3]])).model == [-1, -2, 3]
    assert covey.solve([]).model == []
    assert covey.solve([[]]).status is covey.Status.UNSAT


def test_unknown_cannot_pass_for_an_answer():
    result = covey.solve(endless(), time_limit=0.3)
    assert (result.status, result.report["reason"]) == (covey.Status.UNKNOWN, "time limit")
    with pytest.raises(TypeError):
        bool(result.status)
    with pytest.raises(covey.CoveyError, match="unknown"):
        bool(result)


def test_a_result_is_its_answer_and_a_status_is_its_name():
    sat, unsat = covey.solve([[1]], jobs=np.int64(1)), covey.solve(np.array([[1], [-1]]))
    assert (bool(sat), bool(unsat)) == (True, False)
    assert (sat.status, unsat.status, str(sat.status)) == ("SAT", "UNSAT", "Status.SAT")


def test_open_files_are_read_as_dimacs(tmp_path):
    data = f"c caf\u00e9\n{dimacs(pigeons(4, 3))}".encode()
    (plain := tmp_path / "f.cnf").write_bytes(data)
    (packed := tmp_path / "f.cnf.gz").write_bytes(gzip.compress(data))
    for opener, path, mode in [
        (open, plain, "rb"),
        (open, plain, "rt"),
        (open, packed, "rb"),
        (gzip.open, packed, "rb"),
        (gzip.open, packed, "rt"),
    ]:
        with opener(path, mode) as file:
            assert covey.solve(file, jobs=1).status == "UNSAT"
            assert not file.closed
    for opener, path, mode in [(open, packed, "rt"), (gzip.open, plain, "rb"), (open, plain, "ab")]:
        with opener(path, mode) as file, pytest.raises(covey.InputError):
            covey.solve(file)


@pytest.mark.parametrize(
    "formula",
    [
        *([[1, 0, 2]], [[1.5]], [[2**40]], [1], None),
        *([b"1 0\n", b"-1 0\n"], [""], [[True]], [{1: False}], {(1, 2): 3}, bytearray()),
    ],
)
def test_bad_formulas_raise(formula):
    with pytest.raises(covey.InputError):
        covey.solve(formula)


async def test_runs_go_side_by_side_and_the_blocking_call_works_inside_a_loop():
    results = await asyncio.gather(*(covey.solve_async(c, jobs=1) for c in ([[1]], [[1], [-1]])))
    assert all(result.report["workers"][0]["engine"] == "kissat" for result in results)
    assert [result.status.value for result in results] == ["SAT", "UNSAT"]
    assert covey.solve([[2], [1]], jobs=1).model == [1, 2]


async def test_cancelling_leaves_no_process():
    ours = "covey-launcher", "covey-worker"
    task = asyncio.create_task(covey.solve_async(endless(), jobs=2))
    while len(started := descendants(ours)) < 3:  # noqa: ASYNC110
        await asyncio.sleep(0.3)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert not [process for process in started if process.is_running()]


@pytest.mark.parametrize("program", ["covey.exe", "script.py"])
def test_windows_is_told_what_covey_needs(program):
    code = f"import sys; sys.platform = 'win32'; sys.argv[0] = {program!r}; import covey"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "Covey needs Linux, macOS or WSL" in run.stderr.splitlines()[-1]
    assert ("ImportError" in run.stderr) == (program == "script.py")
