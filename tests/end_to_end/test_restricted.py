"""The methods under every kind of question, and on constraints as they are given."""

import itertools
import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import covey as library
from constrained import VARIABLES, files
from covey.io.inputs import read_file
from covey.proof.check import check_certificate
from formulas import largest, pigeons, satisfies
from structured import ramsey

ROWS = [set(row) for row in itertools.product(*((v, -v) for v in range(1, VARIABLES + 1)))]
LITERAL = st.integers(-VARIABLES, VARIABLES).filter(bool)


def lines(mark, rows):
    return "".join(f"{mark}{' '.join(map(str, row))} 0\n" for row in rows)


def dense(seed, variables, xors, clauses):
    rng, numbers = random.Random(seed), range(1, variables + 1)

    def signed(count):
        return [variable * rng.choice((1, -1)) for variable in rng.sample(numbers, count)]

    return [signed(variables // 2) for _ in range(xors)], [signed(3) for _ in range(clauses)]


def written(folder, variables, xors, clauses):
    text = f"p cnf {variables} {len(xors) + len(clauses)}\n{lines('', clauses)}{lines('x', xors)}"
    (folder / "f.cnf").write_text(text)
    return folder / "f.cnf"


@settings(max_examples=50)
@given(
    files(),
    st.lists(LITERAL, max_size=2),
    st.lists(st.lists(LITERAL, min_size=1, max_size=2, unique_by=abs), max_size=3),
    st.sampled_from([None, None, "parity", "counting", "minicard", "gluecard4"]),
    st.booleans(),
)
def test_mixed_questions_agree_with_brute_force(
    tmp_path_factory, file, assumed, cubes, one, proves
):
    (path := tmp_path_factory.mktemp("mixed") / "f.cnf").write_text(file.text)
    options = {"jobs": 2, "engines": one and [one, "kissat"], "cubes": cubes or None}
    options |= {"rest": bool(cubes)} if proves else {}
    if proves:
        assumed, cubes, options["proof"] = [], [], path.with_suffix(".dsr")
    result = library.solve(path, assumptions=assumed or None, **options)
    models = [row for row in ROWS if file.holds(row)]
    answers = [row for row in models if row.issuperset(assumed)]
    answers = [row for row in answers if any(map(row.issuperset, cubes or [[]]))]
    assert (result.status == "SAT") == bool(answers)
    if answers:
        assert set(result.model) in answers
    elif result.status == "UNSAT":
        assert not any(row.issuperset(result.core or ()) for row in models)
        formula = read_file(str(path))[0]
        assert not proves or check_certificate(formula, str(options["proof"]), lambda _: 0).holds


@pytest.mark.parametrize("seed", range(12))
def test_the_search_among_the_solutions_of_xors_agrees_with_brute_force(tmp_path, seed):
    xors, clauses = dense(seed, 14, 2 + seed % 6, 12 + 3 * seed)
    result = library.solve(written(tmp_path, 14, xors, clauses), engines="parity", jobs=1)
    rows = map(set, itertools.product(*((v, -v) for v in range(1, 15))))
    solutions = (row for row in rows if all(len(row.intersection(xor)) % 2 for xor in xors))
    assert bool(result) == any(satisfies(row, clauses) for row in solutions)


@pytest.mark.parametrize(("xors", "clauses", "status"), [(70, 60, "SAT"), (125, 200, "UNSAT")])
def test_dense_xors_beside_clauses_fall_to_parity(tmp_path, xors, clauses, status):
    result = library.solve(written(tmp_path, 140, *dense(1, 140, xors, clauses)), jobs=2)
    assert (result.status, result.report["winner"]["engine"]) == (status, "parity")


def test_dense_xors_are_enumerated_and_solved_through_a_solver(covey):
    xors, clauses = dense(2, 60, 56, 0)
    run = covey(written(covey.folder, 60, xors, [[1, 2], *clauses]), "--enumerate=0")
    assert (run.returncode, run.stdout.count(" 0\n") in (8, 12, 16)) == (10, True)
    with library.Solver([[1, 2]], jobs=2) as solver:
        for xor in xors:
            solver.add_xor_clause(xor)
        assert solver.solve()
        assert all(len(set(solver.get_model()).intersection(xor)) % 2 for xor in xors)


@pytest.mark.parametrize("weight", [1, 7])
def test_counts_are_added_up_as_they_are_given(covey, weight):
    terms = " ".join(f"{1 + variable % weight}*{variable}" for variable in range(1, 301))
    (covey.folder / "f.cnf").write_text(f"p cnf+ 300 2\nw {terms} >= 151\nw {terms} <= 150\n")
    assert covey("f.cnf", "-j2", "--report=r.json").returncode == 20
    assert covey.report()["winner"]["engine"] == "counting"


def test_a_worker_propagates_cardinality_constraints_itself(covey):
    holes = [[-(13 * pigeon + hole) for pigeon in range(14)] for hole in range(1, 14)]
    text = f"p knf 182 27\n{lines('', (c for c in pigeons(14, 13) if c[0] > 0))}"
    (covey.folder / "f.knf").write_text(text + lines("k 13 ", holes))
    off = "--no-counting", "--no-symmetry"
    covey("f.knf", "-j2", "--deterministic", "--conflicts=60000", "--report=r.json", *off)
    seconds = {name: each["seconds"] for name, each in covey.report()["techniques"].items()}
    assert seconds["native search"] > 0.3 * sum(seconds.values())


def switched(count):
    """Each of the variables after the formula's switches it on, with other signs. Nothing is
    symmetric before that, and one more variable switches all of it off."""
    formula, rng = ramsey(14, 3, 5), random.Random(count)
    top, clauses = largest(formula), []
    for switch in range(top + 1, top + 1 + count):
        signs = {variable: rng.choice((1, -1)) for variable in range(1, top + 1)}
        clauses += [[*(lit * signs[abs(lit)] for lit in clause), -switch] for clause in formula]
    switches = range(top + 1, top + 1 + count)
    return clauses, [[v if v == on else -v for v in switches] for on in switches]


def test_a_method_settles_each_cube_that_brings_its_structure_out(tmp_path):
    (clauses, cubes), rows = switched(3), tmp_path / "rows"
    result = library.solve(clauses, cubes=cubes, cube_results=rows, jobs=2)
    assert result.report["reason"] == "cubes refuted"
    assert [json.loads(row)["status"] for row in rows.read_text().splitlines()] == ["UNSAT"] * 3
    assert library.solve(clauses, cubes=cubes, shard="2/3", jobs=2).report["cubes_done"] == 1
    assert library.solve(clauses, cubes=[*cubes, [-abs(v) for v in cubes[0]]], jobs=2)


def test_counting_proves_the_cubes_that_switch_it_on():
    clauses = [[*clause, -999] for clause in pigeons(13, 12)]
    clauses += [
        [*(lit + 200 * (lit > 0) - 200 * (lit < 0) for lit in c), 999] for c in pigeons(13, 12)
    ]
    report = library.solve(clauses, cubes=[[999], [-999]], verify=True, jobs=2).report
    assert report["verified"]
