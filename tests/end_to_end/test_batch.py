import csv
import gzip

import psutil
import pytest

from commands import wait_for
from formulas import dimacs, endless, is_satisfiable, pigeons, varied, xor

OUT = "--out=out.jsonl"


def family(covey, count, folder="fam"):
    formulas = {f"{folder}/{seed:02}.cnf": varied(seed) for seed in range(count)}
    return {
        covey.formula(clauses, name): "SAT" if is_satisfiable(clauses) else "UNSAT"
        for name, clauses in formulas.items()
    }


def statuses(covey):
    return sorted((row["file"], row["status"]) for row in covey.rows())


def test_files_folders_and_lists_with_a_bad_file_a_limit_and_models(covey):
    answers = family(covey, 4)
    (covey.folder / "fam" / "notes.md").write_text("not a formula")
    (covey.folder / "fam" / "bad.cnf").write_text("milk")
    (covey.folder / "more.txt").write_text(f"# hard\n{covey.formula(endless())}\ngone.cnf\n")
    run = covey("batch", "fam", "more.txt", "fam/00.cnf", OUT, "--time-limit=2", "--models=m")
    others = {"fam/bad.cnf": "ERROR", "gone.cnf": "ERROR", "f.cnf": "UNKNOWN"}
    assert (run.returncode, statuses(covey)) == (0, sorted((answers | others).items()))
    satisfiable = [name for name, answer in answers.items() if answer == "SAT"]
    assert len(list((covey.folder / "m").iterdir())) == len(satisfiable) > 0
    assert covey("check", satisfiable[0], f"m/{satisfiable[0][4:]}.sol").returncode == 0
    assert "[7/7]" in run.stderr
    table = covey("report", "out.jsonl", "--html=r.html", "--csv=r.csv").stdout
    assert table.splitlines()[1].split()[:2] == ["out", "4"]
    assert "<svg" in (covey.folder / "r.html").read_text()


def test_a_killed_batch_resumes_with_nothing_lost_or_repeated(covey):
    answers, out = family(covey, 40), covey.folder / "out.jsonl"
    process = covey.start("batch", "fam", OUT)
    wait_for(lambda: len(covey.rows()) >= 5)
    process.kill()
    covey.finish(process)
    wait_for(lambda: not covey.processes())
    out.write_bytes(out.read_bytes()[:-40])
    kept = covey.rows()
    assert covey("batch", "fam", OUT).returncode == 0
    assert statuses(covey) == sorted(answers.items())
    assert covey.rows()[: len(kept)] == kept


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_results_configs_and_models_are_read_as_windows_saves_them(covey, encoding):
    def resave(name, cut=None):
        path = covey.folder / name
        path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding)[:cut])

    names = [covey.formula([[n]], f"{n}.cnf") for n in (1, 2)]
    (covey.folder / "c.toml").write_text("[settings]\nseed = 3\n")
    covey("batch", *names, OUT, "--config=c.toml", "--models=.")
    resave("c.toml"), resave("1.cnf.sol"), resave("out.jsonl", -41)
    assert "resuming: 1 of 2" in covey("batch", *names, OUT, "--config=c.toml").stderr
    assert covey("report", "out.jsonl").stdout.splitlines()[1].split()[:2] == ["out", "2"]
    assert covey("check", "1.cnf", "1.cnf.sol").returncode == 0


def test_other_settings_and_changed_files_are_solved_again(covey):
    family(covey, 2)
    for options in ([], [], ["--seed=1"], []):
        covey("batch", "fam", OUT, *options)
    assert len(covey.rows()) == 4
    covey.formula([[1]], "fam/00.cnf")
    covey("batch", "fam", OUT)
    assert [row["file"] for row in covey.rows()[4:]] == ["fam/00.cnf"]


def test_a_file_that_is_not_results_is_left_alone(covey):
    (covey.folder / "out.jsonl").write_text("my notes")
    assert covey("batch", covey.formula([[1]]), OUT).returncode == 1
    assert (covey.folder / "out.jsonl").read_text() == "my notes"


def test_a_contradiction_fails_the_batch_also_on_a_resume(covey):
    names = covey.formula([[1]], "a.cnf"), covey.formula([[1], [-1]], "b.cnf")
    for answer, code in (("?", 0), ("SAT", 1)):
        (covey.folder / "e.tsv").write_text(f"file\tanswer\na.cnf\tSAT\nx/b.cnf.xz\t{answer}\n")
        run = covey("batch", *names, OUT, "--expected=e.tsv")
        assert (run.returncode, "CONTRADICTION: b.cnf" in run.stdout) == (code, bool(code))


@pytest.mark.skipif(len(psutil.Process().cpu_affinity()) < 2, reason="needs two cores")
def test_parallel_formulas_have_disjoint_cores(covey):
    names = [covey.formula(endless(), name) for name in ("a.cnf", "b.cnf")]
    covey("batch", *names, OUT, "--parallel=2", "--time-limit=1")
    first, second = ({worker["cpu"] for worker in row["workers"]} for row in covey.rows())
    assert first
    assert first.isdisjoint(second)


def test_a_bare_solver_gets_a_clean_file_and_nothing_else(covey):
    text = "c kept\n" + dimacs([[7, 30], [-7]])
    (covey.folder / "f.cnf.gz").write_bytes(gzip.compress(f"{text}%\n0\n".encode()))
    solver = covey.script('echo $# > count; cp "$1" seen; echo s SATISFIABLE; echo v -7 30 0')
    covey("batch", "f.cnf.gz", OUT, "--bare", "--engine", solver)
    covey("batch", "f.cnf.gz", OUT, "--bare", "--engine=kissat")
    assert [(row["status"], len(row["workers"])) for row in covey.rows()] == [("SAT", 1)] * 2
    assert [(covey.folder / name).read_text() for name in ("seen", "count")] == [text, "1\n"]


def test_a_bare_solvers_model_must_lie_in_a_cube(covey):
    (covey.folder / "f.icnf").write_text(text := "p inccnf\n7 30 0\na -7 0\na -30 0\n")
    for model, status in (("7 30", "ERROR"), ("7 -30", "SAT")):
        solver = covey.script(f'cp "$1" seen; echo s SATISFIABLE; echo v {model} 0', status)
        covey("batch", "f.icnf", OUT, "--bare", "--engine", solver)
        assert covey.rows()[-1]["status"] == status
    assert (covey.folder / "seen").read_text() == text


def test_the_winning_arm_gains_cores_by_family(covey):
    for number in range(8):
        covey.formula(xor([1, 2, 3 + number], 1), f"parity/{number}.cnf")
    covey.formula(endless(), "hard/0.cnf")
    idle = covey.script("sleep 1000")
    arms = "--arm=parity", f"--arm={idle}", "-j10", "--time-limit=2"
    covey("batch", "parity", "hard", OUT, *arms)
    cores = [row["arms"]["parity"] for row in covey.rows()]
    assert (cores[0], cores[7], cores[8]) == (5, 7, 5)
    assert covey("parity/0.cnf", "--family=parity", *arms).returncode == 10
    shown = [line.split() for line in covey("weights").stdout.splitlines()[1:]]
    assert [(row[0], row[-1]) for row in shown if row[2] == "parity"] == [
        ("hard", "0"),
        ("parity", "9"),
    ]
    covey("weights", "parity", "--reset")
    assert "\nparity" not in covey("weights").stdout


def test_strategies_and_presets_are_arms_and_a_plain_solve_stores_nothing(covey):
    arms = "--arm=hybrid", "--arm=tree", "--arm=kissat@sat", "--learn=off"
    assert covey(covey.formula(pigeons(6, 5))).returncode == 20
    assert covey("f.cnf", *arms, "-j6", "--report=r.json").returncode == 20
    assert covey.report()["arms"] == {"hybrid": 2, "tree": 2, "kissat@sat": 2}
    assert not (covey.folder / "data").exists()


@pytest.mark.parametrize("more", [["gone.cnf"], ["--expected=e.tsv"]])
def test_a_batch_that_cannot_be_what_was_meant_is_an_error(covey, more):
    (covey.folder / "e.tsv").write_text("file\tanswer\nother.cnf\tSAT\n")
    assert covey("batch", covey.formula([[1]]), OUT, *more).returncode == 1
    assert not covey.rows()


def test_a_finished_batch_is_retried_labelled_and_gives_its_models_and_rows(covey):
    names = covey.formula([[1]], "1e5"), covey.formula([[1], [2]], "=b.cnf")
    solver = covey.script(
        '[ "$(wc -l < $1)" = 2 ] || [ -e go ] || sleep 99; echo s SATISFIABLE; echo v 1 2'
    )
    batch = "batch", *names, OUT, "-j1", "--engine", solver, "--label=1.10"
    covey(*batch, "--time-limit=2")
    (covey.folder / "go").touch()
    covey(*batch, "--time-limit=2", "--retry", "--models=m")
    assert (len(covey.rows()), covey("check", "1e5", "m/1e5.sol").returncode) == (2, 0)
    covey(*batch, "--time-limit=50", "--retry")
    table = list(csv.reader(covey("report", "out.jsonl", "--rows=-").stdout.splitlines()))
    assert [(*row[:2], row[3], row[6]) for row in table] == [
        ("run", "file", "status", "time_limit"),
        ("'1.10", "'1e5", "SAT", "2.0"),
        ("'1.10", "'=b.cnf", "SAT", "50.0"),
    ]
