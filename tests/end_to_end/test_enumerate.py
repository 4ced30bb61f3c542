"""`covey solve --enumerate`."""

import signal

import pytest

from formulas import all_models, dimacs, endless, random_3sat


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
