"""Named variables, cubes, shards, and the commands that prepare a formula."""

import json
import random
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import covey as package
from commands import model_in, needs_bridge, wait_for
from covey.evidence.space.covering import cover
from formulas import (
    all_models,
    assignments,
    endless,
    gated,
    is_satisfiable,
    judge,
    proof_holds,
    random_3sat,
    satisfies,
    small_formulas,
    xor,
)

SBATCH = Path(__file__).parents[2] / "examples" / "shards.sbatch"
UNSAT, SAT = random_3sat(1, 150, 5), random_3sat(1, 150, 3.9)
CUBES = st.lists(st.lists(st.integers(-4, 4).filter(bool), max_size=3), min_size=1, max_size=9)


def cubes_in(path):
    lines = path.read_text().splitlines()
    return [list(map(int, line.split()[1:-1])) for line in lines if line[0] == "a"]


@given(CUBES)
def test_cubes_are_said_to_cover_only_if_they_do_and_that_is_proved(cubes):
    covers, lemmas, _ = cover([tuple(dict.fromkeys(cube)) for cube in cubes], proving=True)
    assert covers == all(any(row.issuperset(cube) for cube in cubes) for row in assignments(4))
    if covers and all(cubes):
        proof = "".join(f"{' '.join(map(str, (*lemma, 0)))}\n" for lemma in lemmas)
        assert proof_holds([[-lit for lit in cube] for cube in cubes], proof)


@settings(max_examples=5)
@given(small_formulas(), CUBES)
def test_each_cube_gets_its_own_answer_and_the_rest_can_be_searched(tmp_path_factory, given, cubes):
    clauses, out = [*given, [6, -6]], tmp_path_factory.mktemp("cubes") / "out.jsonl"
    models = all_models(clauses, 6)
    expected = [any(model.issuperset(cube) for model in models) for cube in cubes]
    result = package.solve(clauses, cubes=cubes, all_cubes=True, cube_results=out)
    rows = sorted(map(json.loads, out.read_text().splitlines()), key=lambda row: row["cube"])
    assert [row["status"] == "SAT" for row in rows] == expected
    assert (result.status == "SAT", result.report["cubes_done"]) == (any(expected), len(cubes))
    for row in (row for row in rows if row["status"] == "SAT"):
        assert satisfies(row["model"], clauses + [[lit] for lit in row["literals"]])
    assert bool(package.solve(clauses, cubes=cubes, rest=True, verify=True)) == bool(models)


@pytest.mark.parametrize("clauses", [UNSAT, SAT], ids=["UNSAT", "SAT"])
def test_a_formula_goes_through_split_three_shards_and_the_merged_report(covey, clauses):
    assert covey("split", covey.formula(clauses), "f.cubes", "--depth=4").returncode == 0
    assert cover(list(map(tuple, cubes_in(covey.folder / "f.cubes")))).covers

    def shard(number):
        files = f"--checkpoint=c{number} --cube-results={number}.jsonl --report={number}.json"
        return "f.cnf", "--cubes=f.cubes", f"--shard={number}/3", "--all-cubes", *files.split()

    slow = covey.script("sleep 99")
    killed = covey.start(*shard(1), "--engine", slow, "--checkpoint-interval=0.1", "-j1")
    wait_for((covey.folder / "c1" / "checkpoint").exists)
    killed.kill()
    covey.finish(killed)
    wait_for(lambda: not covey.processes())
    assert "0 refuted" in covey("status", "c1").stdout
    assert {covey(*shard(number)).returncode for number in (2, 3)} <= {0, 10}
    partial = covey("report", "2.json", "3.json")
    assert ("missing: 1/3" in partial.stdout, partial.returncode != 20) == (True, True)
    assert "resuming" in covey(*shard(1)).stderr
    merged = covey("report", "1.json", "2.json", "3.json")
    assert merged.returncode == (10 if is_satisfiable(clauses) else 20)
    numbers = sorted(row["cube"] for n in (1, 2, 3) for row in covey.rows(f"{n}.jsonl"))
    assert numbers == list(range(1, len(cubes_in(covey.folder / "f.cubes")) + 1))


@pytest.mark.parametrize("engine", ["kissat", "cadical"])
def test_hundreds_of_easy_cubes_under_assumptions_each_get_the_right_row(tmp_path, engine):
    clauses, out = random_3sat(3, 60, 3.8), tmp_path / "out.jsonl"
    cubes = [[], *(sorted(row, key=abs) for row in assignments(9))]  # The first has all others.
    given = {"all_cubes": True, "cube_results": out, "engines": engine, "assumptions": [-20]}
    package.solve(clauses, cubes=cubes, **given)
    rows = sorted(map(json.loads, out.read_text().splitlines()), key=lambda row: row["cube"])
    with judge(clauses) as minisat:
        expected = [minisat.solve([-20, *cube]) for cube in cubes]
    assert [row["status"] == "SAT" for row in rows] == expected
    assert any(expected)


def test_shards_are_no_refutation_if_they_leave_gaps_or_are_of_other_cubes(covey):
    name = covey.formula([[-1], [2, 3]])
    for out, text, shard in ("a", "a 1 2 0\na 1 -2 0", 1), ("b", None, 2), ("c", "a 1 0\na 1 0", 2):
        if text:
            (covey.folder / "cubes").write_text(text)
        run = covey(name, "--cubes=cubes", f"--shard={shard}/2", f"--report={out}")
        assert (run.returncode, "do not cover" in run.stderr) == (0, True)
    assert covey("report", "a", "b").returncode == 0
    assert "not all of the same" in covey("report", "a", "c").stderr


def test_the_count_of_cubes_and_their_rows_survive_a_resume(covey):
    (covey.folder / "cubes").write_text("a 1 -1 0\na 3 -3 0\na 2 0\na -2 0\n")
    options = ["--cubes=cubes", "--checkpoint=c", "--cube-results=out.jsonl", "--report=r.json"]
    name = covey.formula(endless())
    for conflicts in (3000, 1):
        run = covey(name, *options, f"--conflicts={conflicts}", "-j1")
        assert "c 2 of 4 cubes" in run.stdout
        assert sorted(row["cube"] for row in covey.rows()) == [1, 2]
    assert "other cubes" in covey(name, "--assume=5", options[0], options[2]).stderr


def test_a_proof_from_cubes_refutes_the_formula_itself(covey):
    name = covey.formula(UNSAT)
    (covey.folder / "cubes").write_text(
        "c no tree\na 1 2 0\na -2 3 0\na -1 -3 0\na -1 2 3 0\na 1 -2 -3 0"
    )
    assert covey(name, "p.drat", "--cubes=cubes", "--proof-format=text").returncode == 20
    assert proof_holds(UNSAT, (covey.folder / "p.drat").read_text())
    (covey.folder / "cubes").write_text("a 1 0")
    assert "needs --rest" in covey(name, "p.drat", "--cubes=cubes").stderr


def test_scouts_stay_on_but_a_model_outside_the_cubes_is_no_answer():
    ring = [clause for v in range(1, 60) for clause in xor([v, v + 1, 100 + v], 0)]
    result = package.solve([*ring, [1]], cubes=[[-1, 5]], jobs=2)
    assert (result.report["reason"], result.report["warnings"]) == ("cubes refuted", [])
    # Each variable is in two XORs, and just one XOR is odd. Only elimination sees that in time.
    ends = random.Random(0).sample([*range(1, 201)] * 2, 400)
    fours = (ends[i : i + 4] for i in range(0, 400, 4))
    scopes = ([v for v in four if four.count(v) == 1] for four in fours)
    hard = [clause for i, scope in enumerate(scopes) for clause in xor(scope, int(i == 0))]
    result = package.solve(hard, cubes=[[9], [-9]], jobs=2)
    assert (result.status, result.report["winner"]["engine"]) == ("UNSAT", "parity")


@pytest.mark.parametrize(
    ("option", "said"),
    [
        *(
            (f"--important={bad}", "such as 1-64")
            for bad in ("0", "3-1", "1,x", "1-99999999", "-2")
        ),
        ("--show=4", "names 4, but there are 3"),
        *((f"--shard={bad}", "I/N") for bad in ("0/2", "3/2", "2")),
        ("--shard=1/2", "no cubes"),
        ("--cubes=f.cnf", "line 1: expected a cube"),
        ("--cubes=missing", "No such file"),
    ],
)
def test_a_bad_range_cube_or_shard_is_refused(covey, option, said):
    run = covey(covey.formula([[1, 2, 3]]), option)
    assert (run.returncode in (1, 2), said in run.stderr, run.stdout) == (True, True, "")


@pytest.mark.parametrize("strategy", ["hybrid", "tree", "dilemma"])
def test_every_strategy_splits_on_the_important_variables_first(strategy, monkeypatch):
    from covey.evidence.space.ledger import Ledger

    first, split = [], Ledger.split
    monkeypatch.setattr(Ledger, "split", lambda *given: first.append(given[2]) or split(*given))
    given = {"strategy": strategy, "jobs": 2, "warmup_conflicts": 10, "budget": 0.01}
    package.solve(endless(), important="700-719", progress=lambda _: bool(first), **given)
    assert all(700 <= abs(literal) < 720 for literal in first[0])


def test_show_hides_the_other_variables_and_projects_an_enumeration(covey):
    name = covey.formula([[1, 2], [3, 4], [-1]])
    assert model_in(covey(name, "--show=2,1").stdout) == [2, -1]
    assert covey(name, "--show=2-3", "--enumerate=0").stdout.count("v 2 ") == 2


@needs_bridge
def test_a_simplified_formula_keeps_the_important_variables_and_its_models_extend(covey):
    clauses = next(each for seed in range(99) if is_satisfiable(each := gated(seed, 60)))
    kept = list(range(55, 66))
    assert covey("simplify", covey.formula(clauses), "s.cnf", "--important=55-65").returncode == 0
    lines = (covey.folder / "s.cnf").read_text().splitlines()
    smaller = [list(map(int, line.split()[:-1])) for line in lines if line[0] not in "cp"]
    assert len(smaller) < len(clauses)
    with judge(clauses) as whole, judge(smaller) as simplified:
        for pair in ([a * x, b * (x + 1)] for x in kept[:-1] for a in (1, -1) for b in (1, -1)):
            assert whole.solve(pair) == simplified.solve(pair)
    (covey.folder / "s.sol").write_text(covey("s.cnf").stdout)
    assert satisfies(model_in(covey("extend", "f.cnf", "s.cnf", "s.sol").stdout), clauses)


def test_the_shards_of_a_batch_are_one_run(covey):
    for number in range(4):
        covey.formula([[number + 1]], f"set/{number}.cnf")
    for shard in (1, 3):
        covey("batch", "set", f"--out={shard}.jsonl", f"--shard={shard}/3", "-j1")
    assert [row["file"] for row in covey.rows("1.jsonl")] == ["set/0.cnf", "set/3.cnf"]
    text = covey("report", "1.jsonl", "3.jsonl").stdout
    assert ("3 formulas" in text, "lacks the shards 2/3" in text) == (True, True)


def test_the_slurm_script_saves_at_the_warning_and_requeues_itself(covey):
    covey.script(f'echo "$@" > {covey.folder}/requeued', "scontrol")
    covey.script(f'exec {sys.executable} -m covey "$@"', "covey")
    covey("split", covey.formula(endless()), "cubes", "--important=1-2")
    slurm = {"ARRAY_JOB_ID": "7", "ARRAY_TASK_ID": "2", "ARRAY_TASK_MAX": "3", "CPUS_PER_TASK": "1"}
    env = covey.env | {f"SLURM_{name}": value for name, value in slurm.items()}
    env["PATH"] = f"{covey.folder}:{env['PATH']}"
    command = [shutil.which("bash"), SBATCH, "f.cnf", "cubes", "out"]
    with subprocess.Popen(command, cwd=covey.folder, env=env) as job:
        wait_for(lambda: covey.processes("covey-worker"))
        job.send_signal(signal.SIGUSR1)
    assert (job.returncode, (covey.folder / "requeued").read_text()) == (0, "requeue 7_2\n")
    report = covey.report("out/2.json")
    assert (report["reason"], report["shard"]) == ("interrupted", "2/3")
    assert covey("status", "out/2").returncode == 0


def test_the_slurm_script_leaves_proofs_that_join_into_one(covey):
    covey.script(f'exec {sys.executable} -m covey "$@"', "covey")
    covey("split", covey.formula(UNSAT), "cubes", "--depth=2")
    env = covey.env | {"PATH": f"{covey.folder}:{covey.env['PATH']}", "SLURM_ARRAY_TASK_MAX": "2"}
    for task in "12":
        command = [shutil.which("bash"), SBATCH, "f.cnf", "cubes", "out", "prove"]
        task_env = env | {"SLURM_ARRAY_TASK_ID": task}
        subprocess.run(command, cwd=covey.folder, env=task_env, check=True)
    assert covey("join", "out/1.proof", "out/2.proof", "--out=p.drat").returncode == 0
    assert covey("check", "f.cnf", "p.drat").returncode == 0
