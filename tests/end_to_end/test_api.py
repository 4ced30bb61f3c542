import asyncio
import doctest

import psutil
import pytest
from pysat.formula import CNF, CNFPlus

import covey
from formulas import dimacs, endless, pigeons


def test_the_docstring_example_runs():
    assert doctest.testmod(covey) == (0, 3)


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


def with_cardinality():
    formula = CNFPlus()
    formula.append([[1, 2], 1], is_atmost=True)
    return formula


@pytest.mark.parametrize(
    "formula", [[[1, 0, 2]], [[1.5]], [[2**40]], [1], None, with_cardinality()]
)
def test_bad_formulas_raise(formula):
    with pytest.raises(covey.InputError):
        covey.solve(formula)


async def test_runs_go_side_by_side_and_the_blocking_call_works_inside_a_loop():
    results = await asyncio.gather(covey.solve_async([[1]]), covey.solve_async([[1], [-1]]))
    assert [result.status.value for result in results] == ["SAT", "UNSAT"]
    assert covey.solve([[2], [1]]).model == [1, 2]


async def test_cancelling_leaves_no_process():
    def ours():
        return [p for p in psutil.Process().children(recursive=True) if "covey" in p.name()]

    task = asyncio.create_task(covey.solve_async(endless(), jobs=2))
    while len(started := ours()) < 3:  # noqa: ASYNC110
        await asyncio.sleep(0.3)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert not [process for process in started if process.is_running()]
