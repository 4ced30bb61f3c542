"""The best model, from the command line, from Python and in batches."""

import io
import json
import random
import re
import shutil
import signal

import pytest
from pysat.formula import WCNF

import covey as library
from covey.config.settings import Settings
from covey.events import Observer
from covey.io.inputs import assuming
from covey.tasks.run import solve_on
from weighted import Problem, endless_maxsat, linear, maxsat

SMALL = Problem(3, [[1, 2], [-2, 3]], [(4, [-1]), (2, [-2]), (1, [-3])])


def costs_in(output):
    return list(map(int, re.findall(r"^o (-?\d+)$", output, re.MULTILINE)))


def saved(covey, problem, name="f.wcnf"):
    (covey.folder / name).write_text(problem.opb() if name.endswith("opb") else problem.wcnf())
    return name


@pytest.mark.parametrize("kind", [maxsat, linear])
async def test_runs_agree_with_brute_force(host, kind):
    seen = set()
    for seed in range(100, 116):
        problem, rng = kind(seed), random.Random(seed)
        assumed = rng.sample([1, -2, 3], rng.choice((0, 0, 2)))
        file = io.StringIO(problem.opb() if problem.rows else problem.wcnf(old=True))
        settings = Settings.gather({"jobs": rng.choice((1, 2, 4)), "share": rng.random() < 0.7})
        result = await solve_on(host, assuming(file, assumed), settings, Observer())
        seen.add(bool(result))
        assert (result.cost, result.report["warnings"]) == (problem.optimum(assumed), [])
        if result:
            assert (result.optimal, result.lower_bound) == (True, result.cost)
            assert (problem.cost(result.model), set(assumed) <= set(result.model)) == (
                result.cost,
                1,
            )
    assert seen == {True, False}


@pytest.mark.parametrize(("name", "line"), [("f.wcnf", "v 011"), ("f.opb", "v -x1 x2 x3")])
def test_the_output_is_the_competitions_and_is_checked(covey, name, line):
    run = covey("solve", saved(covey, SMALL, name), "-q")
    assert (run.returncode, run.stdout.splitlines()[-3:]) == (30, ["o 3", "s OPTIMUM FOUND", line])
    for text, verdict in (
        (run.stdout, "and costs 3"),
        (run.stdout.replace("o 3", "o 2"), "the last `o` line says 2"),
        (run.stdout.replace("v 011", "v 010").replace(" x3", " -x3"), "fails the clause"),
    ):
        (covey.folder / "out").write_text(text)
        checked = covey("check", name, "out")
        assert (verdict in checked.stdout, checked.returncode) == (True, text != run.stdout)
    refused = covey("solve", name, "--verify")
    assert (refused.returncode, "lower bound" in refused.stderr) == (1, True)


def test_a_decision_problem_in_opb_has_a_proof(covey):
    terms = [(weight, v) for v, weight in enumerate((3, 5, 7, 9), 1)]
    saved(covey, Problem(4, [], [], [(terms, "=", 11)]), "f.opb")
    assert covey("solve", "f.opb", "p.drat").returncode == 20
    assert "s VERIFIED" in covey("check", "f.opb", "p.drat").stdout


def test_a_signal_gives_the_best_model_and_a_killed_run_resumes_with_no_worse(covey):
    name, problem = saved(covey, endless_maxsat()), endless_maxsat()
    command = "solve", name, "-q", "-j2", "--checkpoint=saved", "--report=r.json"
    first = covey.start(*command)
    told = [int(first.stdout.readline().split()[1]) for _ in range(3)]
    first.kill()
    told += costs_in(covey.finish(first).stdout)
    second = covey.start(*command)
    assert int(second.stdout.readline().split()[1]) <= min(told)
    second.send_signal(signal.SIGTERM)
    *_, status, bits = second.stdout.read().splitlines()
    assert (status, covey.finish(second).returncode) == ("s SATISFIABLE", 10)
    report = covey.report()
    model = {v if bit == "1" else -v for v, bit in enumerate(bits[2:], 1)}
    assert report["lower_bound"] < report["cost"] == problem.cost(model) <= min(told)
    assert "best model" in covey("status", "saved").stdout


@pytest.mark.skipif(not shutil.which("clasp"), reason="clasp is not installed")
@pytest.mark.parametrize("format", ["opb", "old-wcnf"])
def test_an_installed_optimiser_is_an_engine(covey, format):
    engine = f'[engines.own]\ncommand = ["clasp", "--quiet=1"]\noptimises = "{format}"\n'
    (covey.folder / "c.toml").write_text(engine)
    options = "--config=c.toml", "--engine=own", "-j1", "--report=r.json"
    assert covey("solve", saved(covey, maxsat(2)), *options).returncode == 30
    report = covey.report()
    assert (report["cost"], report["warnings"]) == (maxsat(2).optimum(), [])
    assert report["witnesses"] == [f"{shutil.which('clasp')} --quiet=1"]


def test_a_false_model_of_an_installed_optimiser_is_caught(covey):
    liar = covey.script("echo s OPTIMUM FOUND; echo v 000")
    run = covey("solve", saved(covey, SMALL), "--engine", liar, "--engine=kissat", "-j2")
    assert (run.returncode, costs_in(run.stdout)[-1]) == (30, 3)
    alone = covey("solve", "f.wcnf", "--engine", liar, "-j1")
    assert (alone.returncode, "false model" in alone.stderr) == (1, True)


def test_a_lower_bound_above_a_model_is_withdrawn(covey):
    """The checkpoint stands in for an engine whose bound is false."""
    from covey.evidence import checkpoint

    name = saved(covey, endless_maxsat())
    covey("solve", name, "--checkpoint=saved", "--time-limit=1")
    digest, state = checkpoint.read_checkpoint(covey.folder / "saved/checkpoint")
    state.bounds.incumbent, state.bounds.claimed = None, {"liar": 10**9}
    (folder := checkpoint.Checkpoint(covey.folder / "saved")).load(digest)
    folder.save(state), folder.close()
    run = covey("solve", name, "--checkpoint=saved", "--time-limit=1.5", "--report=r.json")
    assert (run.returncode, "liar is dropped" in run.stderr) == (10, True)
    assert covey.report()["lower_bound"] < covey.report()["cost"]


def test_python_takes_clauses_a_wcnf_or_a_path(tmp_path):
    weights, soft = zip(*SMALL.soft, strict=True)
    (path := tmp_path / "f.wcnf").write_text(SMALL.wcnf())
    told = []
    for given in ((SMALL.hard, soft, weights), (WCNF(from_file=str(path)),), (path,)):
        result = library.optimise(*given, improved=lambda *each: told.append(each))
        assert (result.model, result.cost, result.optimal) == ([-1, 2, 3], 3, True)
        assert told[-1] == (3, [-1, 2, 3])
    weights, soft = zip(*endless_maxsat().soft, strict=True)
    stopped = library.optimise([], soft, weights, improved=lambda *_: True)
    assert (bool(stopped), stopped.optimal, stopped.report["reason"]) == (
        True,
        False,
        "interrupted",
    )
    for given in (([[1]], [[1]], [-1]), ([[1]], [[1]], [1, 2]), ([[1]], [[1]], [0.5]), ([[1]],)):
        with pytest.raises(library.InputError):
            library.optimise(*given)


def test_batches_are_compared_by_their_costs(covey):
    saved(covey, SMALL), saved(covey, SMALL, "f.opb"), saved(covey, endless_maxsat(), "g.wcnf")
    run = covey("batch", ".", "--out=out.jsonl", "--time-limit=1.5", "--models=models")
    assert "2 of 3 costs are proved optimal" in run.stdout
    assert "s VERIFIED" in covey("check", "g.wcnf", "models/g.wcnf.sol").stdout
    rows = covey.rows()
    for name, cost in (("worse", 2 * rows[2]["cost"] + 1), ("false", -1)):
        changed = [*rows[:2], rows[2] | {"cost": cost, "lower_bound": -1}]
        (covey.folder / name).write_text("".join(json.dumps(row) + "\n" for row in changed))
    table = covey("report", "out.jsonl", "worse", "--html=page.html").stdout.splitlines()
    assert [line.split()[-1] for line in table[:3]] == ["score", "1.000", "0.833"]
    assert "<h2>Costs</h2>" in (covey.folder / "page.html").read_text()
    assert "CONTRADICTION" in covey("report", "out.jsonl", "false").stdout
