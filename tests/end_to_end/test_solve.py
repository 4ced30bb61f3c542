import fcntl
import gzip
import os
import pty
import signal
import struct
import sys
import termios

import psutil
import pytest

from commands import model_in, needs_bridge, wait_for
from covey import __version__
from covey.config.settings import Settings
from covey.events import Observer
from covey.tasks.run import solve_on
from formulas import dimacs, endless, pigeons, random_3sat, satisfies

SAT, UNSAT = random_3sat(0, 60, 3.5), pigeons(6, 5)


def test_output_follows_the_competition(covey):
    (covey.folder / "f.cnf").write_text(dimacs(SAT).replace("p cnf 60", "p cnf 65"))
    run = covey("solve", "f.cnf", "--report", "r.json")
    kinds = "".join(line[0] for line in run.stdout.splitlines())
    assert (run.returncode, kinds.strip("cv"), run.stderr) == (10, "s", "")
    assert list(map(abs, model := model_in(run.stdout))) == list(range(1, 66))
    assert satisfies(model, SAT)
    report = covey.report()
    assert (report["version"], report["file"], report["status"]) == (1, "f.cnf", "SAT")
    assert (
        "winner: worker {worker}, engine {engine}, preset".format(**report["winner"]) in run.stdout
    )
    assert covey("check", "f.cnf", "-", text=run.stdout).returncode == 0


def test_it_stands_in_for_kissat(covey):
    assert covey("-q", text=dimacs(UNSAT)).stdout == "s UNSATISFIABLE\n"
    assert covey("-q", "-n", covey.formula(SAT)).stdout == "s SATISFIABLE\n"
    assert covey("--version").stdout == f"covey {__version__}\n"


def test_a_compressed_named_pipe_is_read(covey):
    os.mkfifo(pipe := covey.folder / "pipe")
    process = covey.start("solve", "pipe")
    pipe.write_bytes(gzip.compress(dimacs(UNSAT).encode()))
    assert covey.finish(process).returncode == 20


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        (["missing.cnf"], 1, "missing.cnf: No such file"),
        (["."], 1, "Is a directory"),
        (["f.cnf", "--engine", "nosuch"], 2, "no engine 'nosuch'"),
        (["f.cnf", "--engine", "kissat@nosuch"], 2, "no preset"),
        (["f.cnf", "--jump-factor", "2"], 2, "--jump-factor must be"),
        (["f.cnf", "--nosuch"], 2, "No such option"),
        (["f.cnf", "--report", "no/such/r.json"], 1, "cannot write the report"),
        (["f.cnf", "--report", "./f.cnf"], 2, "would overwrite"),
        (["f.cnf", "./f.cnf"], 2, "would overwrite"),
        (["other.cnf", "f.cnf"], 2, "would overwrite"),
        (["f.cnf", "--memory-limit", "1M"], 1, "memory limit of 1 MB"),
        (["f.cnf", "--deterministic", "--engine", "/bin/true"], 2, "--deterministic"),
    ],
)
def test_mistakes_are_found_before_solving(covey, arguments, code, said):
    covey.formula(endless())
    run = covey("solve", *arguments)
    assert (run.returncode, run.stdout) == (code, "")
    assert said in run.stderr
    assert (covey.folder / "f.cnf").read_text() == dimacs(endless())


def test_bad_input_gives_an_error_report(covey):
    assert covey("solve", "-", "--report", "r.json", text="p cnf 1 1\n1 x 0").returncode == 1
    assert covey.report()["status"] == "ERROR"


@pytest.mark.parametrize("name", ["with spaces.cnf", "-dash.cnf", "[bold]x[-b].cnf", "a\ns SAT"])
def test_odd_file_names(covey, name):
    assert covey("solve", "--", covey.formula(UNSAT, name)).returncode == 20
    assert f"{name}x: No such file" in covey("solve", "--", f"{name}x").stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_workers_are_pinned_and_a_signal_ends_with_unknown(covey, number):
    process = covey.start("solve", covey.formula(endless()), "--report", "r.json")
    cores = psutil.Process().cpu_affinity()
    workers = covey.workers(len(cores))
    wait_for(lambda: sorted(w.cpu_affinity() for w in workers) == [[core] for core in cores])
    process.send_signal(number)
    run = covey.finish(process)
    assert (run.returncode, run.stdout.splitlines()[-3]) == (0, "s UNKNOWN")
    assert covey.report()["reason"] == "interrupted"


def test_the_time_limit_holds_while_the_input_is_silent(covey):
    process = covey.start("solve", "-q", "--time-limit", 0.3, "--report=r.json")
    assert process.wait(30) == 0
    assert covey.finish(process).stdout == "s UNKNOWN\n"
    assert 0.3 <= covey.report()["seconds"] < 5


@pytest.mark.parametrize("share", ["--share", "--no-share"])
@needs_bridge
def test_all_three_engines_export_and_import_unless_told_not_to(covey, share):
    engines = [f"--engine={name}" for name in ("kissat", "cadical", "glucose")]
    options = "--strategy portfolio -j 3 --deterministic --slice-seconds 0.02 --report r.json"
    covey("solve", covey.formula(random_3sat(5, 200, 4.5)), share, *engines, *options.split())
    flowing = {bool(w[way]) for w in covey.report()["workers"] for way in ("exported", "imported")}
    assert flowing == {share == "--share"}


def test_without_the_bridge_the_binary_exports_and_proves(covey):
    covey.env["COVEY_NO_BRIDGE"] = "1"
    run = covey(covey.formula(UNSAT), "p.drat", "-j2", "--report", "r.json")
    assert run.returncode == 20
    assert "using the Kissat binary" in run.stderr
    assert any(worker["exported"] for worker in covey.report()["workers"])
    assert covey("check", "f.cnf", "p.drat").returncode == 0
    assert "Kissat bridge: not active" in covey("engines").stdout


def test_dpll_races_all_six_rules(covey):
    run = covey("solve", covey.formula(UNSAT), "--engine", "dpll", "--report", "r.json")
    assert run.returncode == 20
    assert len({worker["engine"] for worker in covey.report()["workers"]}) == 6


@pytest.mark.parametrize(
    ("solution", "code"),
    [
        ("s SATISFIABLE\nv 1 -2\nv 0\n", 0),
        ("SAT\n1 0\n", 0),
        ("s SATISFIABLE\nv -1 -2 0\n", 1),
        ("s SATISFIABLE\nv 1 -1 0\n", 1),
        ("s SATISFIABLE\nv 2 0\n", 1),
        ("s UNSATISFIABLE\n", 1),
        ("", 1),
    ],
)
def test_check_judges_models(covey, solution, code):
    (covey.folder / "s").write_text(solution)
    assert covey("check", covey.formula([[1, 2], [1, -3]]), "s").returncode == code


def test_the_live_view_draws_without_colour_and_restores_the_terminal(covey):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    covey.env |= {"TERM": "xterm", "NO_COLOR": "1"}
    process = covey.start(
        "solve", covey.formula(endless()), "--strategy=tree", "-j2", stderr=theirs
    )
    os.close(theirs)
    screen = b""
    while b"+ not(" not in screen:
        screen += os.read(ours, 1 << 16)
    process.send_signal(signal.SIGINT)
    with pytest.raises(OSError, match="Input/output"):  # noqa: PT012
        while True:
            screen += os.read(ours, 1 << 16)
    os.close(ours)
    assert "s UNKNOWN" in covey.finish(process).stdout
    assert b"of the space refuted" in screen
    assert b"\x1b[33m" not in screen
    assert screen.rfind(b"\x1b[?25h") > screen.rfind(b"\x1b[?25l") >= 0


NO_CUBE_HOLDS = "p inccnf\n1 2 0\n-2 0\n3 4 0\na -1 0\na 2 3 0\na -3 -4 0\n"


@pytest.mark.parametrize(
    "options",
    ["--learn=off --arm=cadical --arm=kissat", "--family=f -j5", "--arm=tree --arm=auto -j4"],
)
def test_no_arm_searches_outside_the_cubes(covey, options):
    family = ["--family=f"] * ("--learn" not in options)
    run = covey("-q", "-j2", *options.split(), *family, text=NO_CUBE_HOLDS)
    assert (run.returncode, run.stderr) == (20, "")


def test_an_empty_clause_that_decides_is_pointed_at(covey):
    run = covey(text="p cnf 2 2\n1 2 0\n\n0\n")
    assert (run.returncode, "c line 4 holds an empty clause" in run.stdout) == (20, True)


async def test_without_bridge_or_binary_cadical_stands_in(host, monkeypatch):
    await host.ready()
    host.bridge_problem = "it was not built"
    monkeypatch.setitem(sys.modules, "sage_wheels", None)
    result = await solve_on(host, UNSAT, Settings(), Observer())
    assert (result.status, result.report["workers"][0]["engine"]) == ("UNSAT", "cadical")
    assert "using CaDiCaL" in result.report["warnings"][0]


def test_more_workers_than_cpus_get_a_warning_and_a_summary_follows_the_model(covey):
    run = covey(covey.formula([[1]]), f"-j{os.cpu_count() + 1}")
    assert "more workers than CPUs" in run.stderr
    assert run.stdout.splitlines()[-3].startswith("c SAT after")
