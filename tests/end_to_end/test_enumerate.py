"""`covey solve --enumerate` and `covey.models`."""

import itertools
import random
import signal
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import covey as library
from commands import descendants, wait_for
from constrained import VARIABLES, files
from covey.evidence.checkpoint import read_checkpoint
from covey.evidence.gate import flaw, flaw_among
from covey.evidence.listing import Listing
from covey.evidence.query import Question
from covey.io.inputs import read_file
from covey.tasks import enumerate as task
from formulas import all_models, dimacs, endless, judge, pigeons, random_3sat
from structured import Gates

ROWS = list(itertools.product(*((v, -v) for v in range(1, VARIABLES + 1))))
LITERAL = st.integers(-VARIABLES, VARIABLES).filter(bool)


def models_in(output):
    words = " ".join(line[2:] for line in output.splitlines() if line[:2] == "v ")
    return [list(map(int, model.split())) for model in f" {words}".split(" 0")[:-1]]


def test_all_models_are_printed_once_and_free_variables_count(covey):
    clauses = random_3sat(4, 11, 3)
    text = dimacs(clauses).replace("p cnf 11", "p cnf 12")
    run = covey("--enumerate", 0, "--report", "r.json", "-", text=text)
    assert (run.returncode, run.stdout.count("s SATISFIABLE\n")) == (10, 1)
    expected = all_models(clauses, 12)
    assert sorted(map(sorted, models_in(run.stdout))) == sorted(map(sorted, expected))
    assert f"c {len(expected)} models; there are no more\n" in run.stdout
    assert (covey.report()["models"], covey.report()["all"]) == (len(expected), True)


def test_models_are_projected_limited_and_assumed(covey):
    text = "c ind 3 0\np cnf 4 1\n1 2 0\nc p show 1 0\nc ind is short for index\n"
    run = covey("--enumerate", 0, "--assume", -2, "-", text=text)
    assert sorted(models_in(run.stdout)) == [[-3, 1], [3, 1]]
    run = covey("--enumerate", 3, "-", text=text)
    assert len(set(map(tuple, models_in(run.stdout)))) == 3
    assert "there may be more" in run.stdout
    run = covey("--enumerate", 0, "--assume=-1,-2,4", "-q", "-", text=text)
    assert (run.returncode, run.stdout) == (20, "s UNSATISFIABLE\nu -1 -2 0\n")
    run = covey("--enumerate", 0, "-", text="p cnf 2 0\nc p show 3 0\n")
    assert (run.returncode, run.stdout) == (1, "")


def test_an_enumeration_ends_when_told_or_when_nobody_reads(covey):
    process = covey.start(covey.formula(endless()), "--enumerate", 0, "-j", 2)
    covey.workers(2)
    process.send_signal(signal.SIGINT)
    run = covey.finish(process)
    assert (run.returncode, run.stdout.splitlines()[0]) == (0, "s UNKNOWN")
    with covey.start(covey.formula([[1, 99]]), "--enumerate", 0) as process:
        assert process.stdout.readline() == "s SATISFIABLE\n"
        process.stdout.close()
        assert process.wait() == 0


@pytest.mark.parametrize("unit", ["conflict", "decision"])
def test_a_limit_on_the_search_holds_for_the_whole_enumeration_and_is_named(covey, unit):
    options = "--enumerate=0", f"--{unit}s=300", "--time-limit=30", "--report=r.json", "-n"
    assert covey(covey.formula(endless()), *options).returncode == 0
    assert covey.report()["reason"] == f"{unit} limit"
    assert covey(covey.formula(random_3sat(1, 100, 3.9)), *options).returncode == 0
    assert (covey.report()["reason"], covey.report()["all"]) == (f"{unit} limit", False)


def test_an_engine_that_gives_up_is_no_time_limit(covey):
    engine = "--engine", covey.script("echo s UNKNOWN")
    covey(covey.formula(endless()), "--enumerate=0", "-j1", "--report=r.json", *engine)
    assert covey.report()["reason"] == "gave up"


@pytest.mark.parametrize("count", [1, 0])
def test_check_accepts_projected_models_only_if_they_can_be_extended(covey, count):
    (covey.folder / "f.cnf").write_text("p cnf 3 3\nc p show 1 2 0\n1 3 0\n2 -3 0\n-1 -2 3 0\n")
    listed = covey("f.cnf", f"--enumerate={count}").stdout
    assert "s VERIFIED" in covey("check", "f.cnf", "-", text=listed).stdout
    run = covey("check", "f.cnf", "-", text=listed + "v -1 -2 0\n")
    assert (run.returncode, "cannot be extended" in run.stdout) == (1, True)


@settings(max_examples=30)
@given(
    files(),
    st.lists(LITERAL, max_size=1),
    st.lists(st.lists(LITERAL, min_size=1, max_size=2, unique_by=abs), max_size=3),
    st.sets(st.integers(1, VARIABLES)),
    st.booleans(),
)
def test_lists_agree_with_brute_force(tmp_path_factory, file, assumed, cubes, shown, in_shards):
    (path := tmp_path_factory.mktemp("listed") / "f.cnf").write_text(file.text)
    shown = sorted(shown and shown | {abs(lit) for cube in cubes for lit in cube})
    options = {"jobs": 2, "cubes": cubes or None, "show": shown or None, "assumptions": assumed}
    shards = ["1/2", "2/2"] if in_shards and len(cubes) > 1 else [None]
    lists = [library.models(path, shard=shard, **options) for shard in shards]
    rows = (set(row) for row in ROWS if file.holds(set(row)) and set(row) >= set(assumed))
    rows = (row for row in rows if any(map(row.issuperset, cubes or [[]])))
    wanted = {tuple(v if v in row else -v for v in shown or range(1, 7)) for row in rows}
    assert sorted(map(tuple, itertools.chain(*lists))) == sorted(wanted)
    assert all(each.complete for each in lists)
    assert not wanted or "UNSAT" not in [each.result.status for each in lists]


@given(files(), st.randoms())
def test_many_models_are_checked_as_each_would_be(tmp_path_factory, file, rng):
    (path := tmp_path_factory.mktemp("checked") / "f.cnf").write_text(file.text)
    formula = read_file(str(path))[0]
    with judge(
        list(formula.clauses) + [[v, -v] for v in range(1, formula.variables + 1)]
    ) as solver:
        found = list(itertools.islice(solver.enum_models(), 70))
    models = np.array([[0, *model] for model in found]).reshape(-1, formula.variables + 1) > 0
    assert flaw_among(formula, (), models) is None
    if len(models) and formula.variables:
        row = models[rng.randrange(len(models))]
        row[rng.randint(1, formula.variables)] ^= True
        assert flaw_among(formula, (), models) == flaw(formula, Question(), row)


def projected(clauses, shown):
    found = []
    with judge(clauses) as solver:
        while solver.solve():
            found.append([lit for lit in solver.get_model() if abs(lit) in shown])
            solver.add_clause([-lit for lit in found[-1]])
    return sorted(found)


def test_searches_for_single_models_and_listers_share_one_list(monkeypatch):
    taken, take = [], Listing.take
    monkeypatch.setattr(Listing, "take", lambda *given: taken.append(take(*given)) or taken[-1])
    for name in ("_PATIENCE", "_LEAST_PATIENCE", "_PART_OF_SEARCH"):
        monkeypatch.setattr(task, name, 1e-5)
    monkeypatch.setattr("covey.scheduling.listers._SHORT_SLICE", 1e-5)
    for seed in range(30):
        clauses, shown = random_3sat(seed, 130, 4.1), range(1, 9)
        options = {"jobs": 1 + seed % 2, "show": shown, "circuits": False, "deterministic": True}
        assert sorted(library.models(clauses, **options)) == projected(clauses, shown), seed
        if {len(new) for new, _ in taken} == {0, 1} and len(taken) > 10:
            return
    pytest.fail("no search has found a new model, or none a listed one")


# The other lister has a few short slices, and so lists some models but never all.
SLOWLY = {"jobs": 1, "deterministic": True, "slice_seconds": 0.002}


def mixing(seed, bits, zeros):
    gates, rng, state = Gates(bits), random.Random(seed), list(range(1, bits + 1))
    for _ in range(8):
        state = [
            gates.odd(x, gates.all(*(s * rng.choice((1, -1)) for s in rng.sample(state, 2))))
            for x in state
        ]
    return gates.clauses + [[-x] for x in state[:zeros]]


def test_one_pass_over_the_inputs_takes_over_and_loses_nothing():
    clauses = mixing(1, 18, 8)
    for shown in range(1, 19), None:
        listed = library.models(clauses, show=shown, assumptions=[3], **SLOWLY)
        found = sorted(listed)
        assert listed.result.report["winner"]["engine"] == "circuit"
        options = {"show": shown, "jobs": 2, "assumptions": [3], "circuits": False}
        assert found == sorted(library.models(clauses, **options))
        assert len(found) > 50


def test_half_a_gate_hides_no_model():
    clauses = [*mixing(2, 17, 8), [-1, -2, 999]]  # With 1 or 2 false, 999 has both values.
    shown = [*range(1, 18), 999]
    listed = library.models(clauses, show=shown, **SLOWLY)
    assert sorted(listed) == sorted(library.models(clauses, show=shown, jobs=2, circuits=False))
    assert listed.result.report["winner"]["engine"] == "circuit"


def test_the_iterator_can_be_left_early_and_repeats_if_deterministic():
    before = descendants({"covey-worker"})
    for model in library.models([[1, 80]], jobs=2):
        assert len(model) == 80
        break
    assert descendants({"covey-worker"}) == before
    options = {"most": 3000, "jobs": 2, "deterministic": True}
    first, second = (list(library.models(random_3sat(3, 60, 3), **options)) for _ in range(2))
    assert (first, len(set(map(tuple, first)))) == (second, 3000)
    with pytest.raises(library.InputError, match="not shown"):
        list(library.models([[1, 2]], show=[1], cubes=[[2], [-2]]))


def test_no_model_is_lost_or_repeated_across_kills(covey):
    clauses = pigeons(7, 7) + [[v, -v] for v in (50, 51, 52)]
    options = covey.formula(clauses), "--enumerate=0", "-j2", "--checkpoint=c"
    file = covey.folder / "c" / "checkpoint"

    def saved_count():
        return read_checkpoint(file)[1].listing.count

    for victim in "covey-worker", "covey":
        process = covey.start(*options, "--checkpoint-interval=0.01", "--slice-seconds=0.0001")
        before = file.exists() and file.read_bytes()
        while not file.exists() or file.read_bytes() == before or not saved_count():
            assert all(process.stdout.readline() for _ in range(2000))
            time.sleep(0.02)
        if victim == "covey-worker":
            covey.workers(2)[0].kill()
            assert all(process.stdout.readline() for _ in range(20_000))
        process.kill()
        covey.finish(process)
        wait_for(lambda: not covey.processes())
    assert "models " in covey("status", "c").stdout
    assert "another formula or question" in covey(options[0], "--checkpoint=c").stderr
    assert (
        covey(*options, "-n", "-q").stdout == "s SATISFIABLE\nc 40,320 models; there are no more\n"
    )
    run = covey(*options)
    found = run.stdout.partition("\n")[2].split(" 0\n")[:-1]
    assert ("resuming" in run.stderr, len(found), len(set(found))) == (True, 40_320, 40_320)


def test_the_counts_of_shards_are_added_up(covey):
    name = covey.formula(pigeons(4, 4))
    covey("split", name, "cubes", "--depth=3")
    for shard in 1, 2:
        options = "--cubes=cubes", f"--shard={shard}/2", f"--report={shard}.json"
        covey(name, "--enumerate=0", "-n", *options)
    assert "there may be more" in covey("report", "1.json").stdout
    assert (
        "listed 24 models; their cubes have no more" in covey("report", "1.json", "2.json").stdout
    )
