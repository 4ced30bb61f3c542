"""An answer says no more than was shown, under any combination of options."""

import itertools
import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import covey as package
from commands import wait_for
from covey.io.inputs import read_file
from covey.proof.check import check_certificate
from formulas import (
    brute_force,
    dimacs,
    endless,
    largest,
    lrat_holds,
    pigeons,
    proof_holds,
    random_3sat,
    satisfies,
    xor,
)

GAP = "a 1 2 0\na 1 -2 0\n"


def lines(marked, mark="a"):
    return "".join(f"{mark} {' '.join(map(str, [*each, 0]))}\n" for each in marked)


def some_formula(rng):
    match rng.randrange(4):
        case 0:
            clauses = pigeons(4, 3)
        case 1:
            scopes = [rng.sample(range(1, 9), 3) for _ in range(9)]
            clauses = [clause for scope in scopes for clause in xor(scope, rng.randrange(2))]
        case _:
            clauses = random_3sat(rng.random(), 11, 5)
    if rng.random() < 0.3:
        del clauses[0]
    return clauses


def some_cubes(rng, top):
    split = rng.sample(range(1, top + 1), rng.randint(1, 3))
    cubes = list(map(list, itertools.product(*((v, -v) for v in split))))
    return rng.sample(cubes, rng.choice([1, len(cubes) - 1, len(cubes), len(cubes)]))


def some_options(rng, folder, top):
    """Only combinations that are not refused."""
    engines = [[], [], ["cadical"], ["glucose"], ["kissat", "counting"], ["parity", "kissat"]]
    options = {"jobs": 2, "engines": rng.choice([*engines, ["symmetry", "kissat"]])}
    options["strategy"] = rng.choice(["auto", "auto", "hybrid", "tree", "dilemma", "portfolio"])
    if rng.random() < 0.8:
        options |= {"cubes": some_cubes(rng, top), "cube_results": folder / "rows.jsonl"}
    if rng.random() < 0.5:
        named = [rng.choice(options.get("cubes", [[1]]))[0], rng.randint(1, top)]
        options["assumptions"] = named[: rng.randint(1, 2)]
    if rng.random() < 0.5:
        options |= {"proof": folder / "proof", "verify": rng.random() < 0.3}
        options["proof_format"] = rng.choice(
            ["binary", "text", "lrat", "lrat-binary", "dsr", "lsr"]
        )
        return options | {"rest": "cubes" in options}
    if len(options.get("cubes", ())) > 1 and rng.random() < 0.4:
        options["shard"] = rng.choice(["1/2", "2/2"])
    return options | {"all_cubes": "cubes" in options and rng.random() < 0.3}


def check_verdict(folder, seed):
    rng = random.Random(seed)
    clauses = some_formula(rng)
    top = largest(clauses) + 1  # A cube may name a variable that no clause has.
    (file := folder / "f.cnf").write_text(f"p cnf {top} {len(clauses)}\n{lines(clauses, '')}")
    options = some_options(rng, folder, top)
    result = package.solve(file, **options)
    assumed = [[literal] for literal in options.get("assumptions", ())]
    cubes = options.get("cubes", [[]]) + [[]] * options.get("rest", False)
    index, count = map(int, options.get("shard", "1/1").split("/"))
    cubes = cubes[index - 1 :: count]
    assert (result.status == "SAT") == brute_force(clauses + assumed, top, cubes)
    if result.status == "SAT":
        assert satisfies(result.model, clauses + assumed)
        assert any(set(result.model).issuperset(cube) for cube in cubes)
        return
    if "cubes" in options:
        rows = list(map(json.loads, options["cube_results"].read_text().splitlines()))
        assert len({row["cube"] for row in rows}) >= len(cubes) - options.get("rest", False)
    if result.status == "UNKNOWN":
        assert result.report["reason"] == "cubes refuted"
        assert brute_force([[-literal for literal in cube] for cube in cubes] + assumed, top)
        return
    assert not brute_force(clauses + [[literal] for literal in result.core or ()], top)
    assert set(result.core or ()) <= set(options.get("assumptions", ()))
    if proof := options.get("proof"):
        units = list(dict.fromkeys(options.get("assumptions", ())))
        (file := folder / "units.cnf").write_text(dimacs(clauses := clauses + [[u] for u in units]))
        assert check_certificate(read_file(str(file))[0], str(proof), lambda _: None).holds
        if options["proof_format"] in ("text", "lrat"):
            holds = proof_holds if options["proof_format"] == "text" else lrat_holds
            assert holds(clauses, proof.read_text())


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_unsat_means_that_the_whole_question_has_no_model_and_any_proof_checks(
    tmp_path_factory, seed
):
    check_verdict(tmp_path_factory.mktemp("verdict"), seed)


def test_cubes_with_a_gap_are_no_refutation_unless_they_are_the_files_own(covey):
    name = covey.formula([[-1], [2, 3]], "set/f.cnf")
    (covey.folder / "cubes").write_text(GAP)
    run = covey(name, "--cubes=cubes", "-q", "--report=r.json")
    assert (run.returncode, run.stdout) == (0, "s UNKNOWN\n")
    assert covey.report()["reason"] == "cubes refuted"
    (covey.folder / "own.icnf").write_text("p inccnf\n-1 0\n2 3 0\n" + GAP)
    assert covey("own.icnf").returncode == 20
    for shard in (1, 2):
        assert covey("own.icnf", f"--shard={shard}/2", f"--report={shard}.json").returncode == 0
    assert covey("report", "1.json", "2.json").returncode == 20


def test_a_batch_says_no_more_and_solves_again_when_its_cubes_have_changed(covey):
    covey.formula([[-1], [2, 3]], "set/f.cnf")
    for cubes in (GAP, GAP, "a -1 0\n"):
        (covey.folder / "cubes").write_text(cubes)
        covey("batch", "set", "--out=out.jsonl", "--cubes=cubes", "--retry", "-j1")
    assert [row["status"] for row in covey.rows()] == ["UNKNOWN", "SAT"]


def test_an_answer_names_the_assumptions_that_close_a_gap(covey):
    name = covey.formula([[-1, 2], [-1, -2], [3, 4]])
    (covey.folder / "cubes").write_text("a 1 0\na -1 -3 -4 0\n")
    run = covey(name, "--cubes=cubes", "--assume=-3,-4")
    assert (run.returncode, "no model under the assumptions" in run.stdout) == (20, True)
    assert "\nu -3 -4 0\n" in run.stdout
    (covey.folder / "cubes").write_text("a 3 0\na -3 0\n")
    for out, shard, assumed in ("a", 1, "1"), ("b", 2, "1"), ("c", 2, "1,4"), ("d", 2, "-3,-4"):
        covey(name, "--cubes=cubes", f"--shard={shard}/2", f"--assume={assumed}", f"--report={out}")
    assert covey("report", "a", "b").stdout.endswith("s UNSATISFIABLE\nu 1 0\n")
    assert {covey("report", "a", other).returncode for other in "cd"} == {1}


def test_symmetry_alone_proves_the_rest_of_a_cube(covey):
    (covey.folder / "cubes").write_text("a 1 0\n")
    options = "--engine=symmetry", "--cubes=cubes", "--rest", "--proof=p.dsr", "-j2"
    assert covey(covey.formula(pigeons(7, 6)), *options).returncode == 20
    assert covey("check", "f.cnf", "p.dsr").returncode == 0


def test_an_lrat_proof_does_not_count_a_variable_that_only_a_cube_has(covey):
    clauses = pigeons(4, 3)
    (covey.folder / "f.cnf").write_text(dimacs(clauses).replace("p cnf 12", "p cnf 13"))
    (covey.folder / "cubes").write_text("a 13 0\na -13 0\n")
    assert covey("f.cnf", "--cubes=cubes", "--proof=p.lrat").returncode == 20
    assert lrat_holds(clauses, (covey.folder / "p.lrat").read_text())


@pytest.mark.parametrize("declared", [(56, 58), (60, 56)])
def test_a_proof_can_be_resumed_under_another_header(covey, declared):
    options = "f.cnf", "--strategy=tree", "--checkpoint=c", "--proof=p.drat", "--deterministic"
    for count, limit, code in zip(declared, (["--conflicts=1500"], []), (0, 20), strict=True):
        text = dimacs(pigeons(8, 7)).replace("p cnf 56", f"p cnf {count}")
        (covey.folder / "f.cnf").write_text(text)
        assert covey(*options, *limit, "--slice-seconds=0.01", "-j2").returncode == code
    assert covey("check", "f.cnf", "p.drat").returncode == 0


def test_the_rows_of_an_engine_that_is_caught_lying_go(covey):
    name = covey.formula([[1, 2], [3, 4]])
    (covey.folder / "cubes").write_text("a 1 0\na 2 0\na 3 0\n")
    liar = covey.script(
        f"cd {covey.folder}; if mkdir lied; then echo s UNSATISFIABLE; else until [ -e go ]; do\n"
        "sleep 0.05; done; echo s SATISFIABLE; echo v 0; fi"
    )
    process = covey.start(
        name, "--cubes=cubes", "--cube-results=out.jsonl", "-j1", "--engine", liar
    )
    assert wait_for(covey.rows)[0]["status"] == "UNSAT"
    (covey.folder / "go").touch()
    assert (covey.finish(process).returncode, covey.rows()) == (1, [])


def test_a_list_that_is_cut_short_ends_differently(covey):
    name = covey.formula(random_3sat(1, 100, 3.9))
    run = covey(name, "--enumerate=0", "-q", "--conflicts=300")
    assert (run.returncode, run.stdout.splitlines()[-1]) == (0, "s INCOMPLETE")
    ending = " 0\n".join(run.stdout.split(" 0\n")[-3:]).removeprefix("s SATISFIABLE\n")
    assert covey("check", name, "-", text=f"s SATISFIABLE\n{ending}").returncode == 0
    run = covey(name, "--enumerate=2", "-q")
    assert (run.returncode, run.stdout.count("s ")) == (10, 1)
    guarded = [[*clause, 901] for clause in endless()]
    (covey.folder / "cubes").write_text("a 901 0\na -901 0\n")
    options = "--cubes=cubes", "--all-cubes", "-q", "-j1", "--conflicts=2000"
    run = covey(covey.formula(guarded), *options)
    assert (run.returncode, run.stdout.splitlines()[-1]) == (0, "s INCOMPLETE")


def test_every_satisfiable_cube_is_looked_at_only_a_few_times(monkeypatch):
    from covey.evidence import gate
    from covey.evidence import query as accounting

    looks, holds = [], gate.holds
    for module in (gate, accounting):
        monkeypatch.setattr(module, "holds", lambda *given: looks.append(1) or holds(*given))
    cubes = list(itertools.product(*((v, -v) for v in range(1, 8))))
    result = package.solve([[8, 9]], cubes=cubes, all_cubes=True)
    assert result.report["cubes_done"] == len(cubes) <= len(looks) < 6 * len(cubes)


def test_a_method_that_knows_the_answer_gets_the_time_to_prove_it():
    clauses = pigeons(14, 13)
    options = {"verify": True, "symmetry": False, "deterministic": True, "jobs": 2}
    report = package.solve(clauses, **options).report
    seconds = {name: each["seconds"] for name, each in report["techniques"].items()}
    assert report["verified"]
    assert seconds["counting"] > 0.15 * sum(seconds.values())


def test_a_method_that_holds_a_cube_as_units_still_proves_it(covey):
    (covey.folder / "cubes").write_text("a 3 0\na -3 0\n")
    options = "--cubes=cubes", "--engine=counting", "--engine=kissat", "--deterministic"
    assert covey(covey.formula(pigeons(4, 3)), "p.drat", *options).returncode == 20
    assert covey("check", "f.cnf", "p.drat").returncode == 0
