import shutil

import pytest

from commands import model_in
from covey import Status
from covey.config.settings import Settings
from covey.events import Observer
from covey.tasks.run import solve_on
from formulas import is_satisfiable, pigeons, satisfies, varied


@pytest.mark.parametrize("name", ["minisat", "picosat", "cryptominisat5", "clasp", "cadical"])
async def test_installed_solvers_agree_alone_and_mixed(host, name):
    if not (path := shutil.which(name)):
        pytest.skip(f"{name} is not installed")
    edges = [[], [[]], [[1], [2]], [[1, -1]]]
    for seed, clauses in enumerate([*edges, *map(varied, range(6))]):
        options = {
            "engines": [path, "glucose"][: 1 + seed % 3 // 2],
            "strategy": ("portfolio", "hybrid")[seed % 2],
        }
        pace = {"jobs": 2, "warmup_conflicts": 1, "slice_seconds": 0.001}
        result = await solve_on(host, clauses, Settings.gather(options | pace), Observer())
        assert not result.report["warnings"]
        if [] not in clauses and is_satisfiable(clauses):
            assert satisfies(result.model, clauses)
        else:
            assert result.status is Status.UNSAT


def test_a_described_solver_gets_its_arguments_cores_and_a_clean_formula(covey):
    script = covey.script('echo "$@" > args; cp "$2" seen; echo "s SATISFIABLE"; echo "v 2 0"')
    (covey.folder / "c.toml").write_text(
        f'[engines.mine]\ncommand = ["{script}", "a b;c", "{{file}}"]\nthreads = ["-t{{threads}}"]'
    )
    (covey.folder / "f.cnf").write_text("c hello\r\np cnf 70 1\r\n30\r\n70 0\r\n%\r\n0")
    run = covey("f.cnf", "--config=c.toml", "--engine=mine", "-j3", "--report=r.json")
    assert (run.returncode, model_in(run.stdout)[-1]) == (10, 70)
    assert (covey.folder / "seen").read_text() == "p cnf 2 1\n1 2 0\n"
    assert (covey.folder / "args").read_text().endswith(".cnf -t3\n")
    assert [len(worker["cpus"]) for worker in covey.report()["workers"]] == [3]
    assert "mine " in covey("engines", "--config=c.toml").stdout


def test_a_built_in_name_means_the_bundled_engine(covey):
    covey.script("echo s UNSATISFIABLE; exit 20", "kissat")
    covey.env["PATH"] = f"{covey.folder}:{covey.env['PATH']}"
    assert covey(covey.formula([[1]]), "--engine=kissat").returncode == 10


def test_unsat_is_trusted_unless_a_proof_is_asked_for(covey):
    liar = covey.script("echo s UNSATISFIABLE; exit 20")
    assert covey(covey.formula([[1]]), "--engine", liar).returncode == 20
    assert covey("f.cnf", "p.drat", "--engine", liar).returncode == 10
    assert covey(covey.formula(pigeons(5, 4)), "p.drat", "--engine", liar).returncode == 20
    assert covey("check", "f.cnf", "p.drat").returncode == 0


def test_a_solver_that_gives_up_means_unknown(covey):
    run = covey(covey.formula([[1]]), "--engine", covey.script("echo s UNKNOWN"))
    assert (run.returncode, run.stdout.splitlines()[-3]) == (0, "s UNKNOWN")
