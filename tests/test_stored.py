"""What earlier releases stored must still open. Add files for a new format; never change these."""

import pickle
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from covey.io.rows import read_rows
from formulas import pigeons


@pytest.fixture
def stored(covey):
    shutil.copytree(Path(__file__).with_name("stored"), covey.folder, dirs_exist_ok=True)
    return covey


def test_checkpoint_1(stored):
    run = stored(stored.formula(pigeons(7, 6)), "--checkpoint=checkpoint-1", "--strategy=hybrid")
    assert run.returncode == 20
    assert "resuming after 1.5 s, with 3 lemmas" in run.stderr


def test_results_1(stored):
    assert (
        stored("report", "results-1.jsonl", "--csv=-").stdout.splitlines()[1][:15]
        == "results-1,2,1,1"
    )


def test_store_1(stored):
    with closing(sqlite3.connect(stored.folder / "store")) as db:
        db.executescript((stored.folder / "store-1.sql").read_text())
    assert stored("weights", "--store=store").stdout.split()[5:10] == [
        "f",
        "exp3",
        "kissat",
        "0.540",
        "1",
    ]


def test_config_1(stored):
    stored.script("echo s SATISFIABLE; echo v 1 0")
    assert (
        stored(stored.formula([[1]]), "--config=config-1.toml", "--report=r.json").returncode == 10
    )
    assert (stored.report()["strategy"], stored.report()["winner"]["engine"]) == (
        "portfolio",
        "mine",
    )


def test_checkpoint_1_with_witnesses(stored):
    options = stored.formula(pigeons(9, 8)), "--checkpoint=checkpoint-1-witnesses"
    liar = stored.script("echo s SATISFIABLE; echo v 0")
    assert "withdrawn" not in stored(*options, "--engine", liar).stderr
    run = stored(*options)
    assert (run.returncode, "resuming after" in run.stderr) == (20, True)


def test_checkpoint_2_with_its_proof(stored):
    run = stored(
        stored.formula(pigeons(8, 7)), "--checkpoint=checkpoint-2", "--verify", "--strategy=tree"
    )
    assert (run.returncode, "resuming after" in run.stderr) == (20, True)
    run = stored(stored.formula(pigeons(7, 6)), "--checkpoint=checkpoint-1", "--verify")
    assert (run.returncode, "has no proof" in run.stderr) == (2, True)


def test_pickled_solver_1(stored):
    with pickle.loads((stored.folder / "solver-1.pickle").read_bytes()) as solver:
        assert sorted(solver.enum_models()) == [[-1, -2, 3, 4], [-1, 2, -3, 4], [1, -2, -3, 4]]


def test_cube_results_1(stored):
    (stored.folder / "cubes").write_text("a 1 0\na -1 0\n")
    options = "--cubes=cubes", "--all-cubes", "--cube-results=cube-results-1.jsonl"
    assert stored(stored.formula([[-1], [2]]), *options).returncode == 10
    assert [row["cube"] for row in stored.rows("cube-results-1.jsonl")] == [1, 2]


def test_former_names_are_migrated(stored):
    stored.script("echo s SATISFIABLE; echo v 1 0")
    name = stored.formula([[1]])
    assert stored(name, "--config=config-1-former-names.toml", "--report=r.json").returncode == 10
    engines = [(each["engine"], each["preset"]) for each in stored.report()["workers"]]
    assert sorted(engines) == [("kissat", "unsat"), ("own-walk", "default"), ("parity", "default")]
    for former in "--engine=gauss", "--engine=kissat@raw", "--split-variables=2":
        assert stored(name, former).returncode == 2
    with closing(sqlite3.connect(stored.folder / "store")) as db:
        db.executescript((stored.folder / "store-1.sql").read_text().replace("cadical", "gauss"))
    assert stored("weights", "--store=store").stdout.split()[12] == "parity"
    assert "rests on     kissat, parity" in stored("status", "checkpoint-1-gauss").stdout
    (row,) = read_rows(str(stored.folder / "results-1-former-names.jsonl"))
    assert row["settings"] == {"engines": ["parity"], "jobs": 1, "split_depth": 2}


def test_checkpoint_2_with_its_top_variable(stored):
    options = "--checkpoint=checkpoint-2-top", "--verify", "--strategy=tree"
    run = stored(stored.formula(pigeons(8, 7)), *options)
    assert (run.returncode, "resuming after" in run.stderr) == (20, True)


def test_the_shards_of_release_0_4_are_merged(stored):
    assert stored("report", "shard-1-of-2.json").returncode == 0
    assert stored("report", "shard-1-of-2.json", "shard-2-of-2.json").returncode == 20


def test_checkpoint_3_with_its_bounds(stored):
    run = stored("checkpoint-3/f.wcnf", "--checkpoint=checkpoint-3")
    assert (run.returncode, "resuming after" in run.stderr) == (30, True)
    assert re.findall(r"(?m)^o (\d+)", run.stdout)[-1] == "6"


def test_checkpoint_4_with_its_models(stored):
    run = stored(stored.formula(pigeons(5, 5)), "--checkpoint=checkpoint-4", "--enumerate=0")
    models = run.stdout.partition("\n")[2].split(" 0\n")[:-1]
    assert ("resuming after" in run.stderr, len(models), len(set(models))) == (True, 120, 120)


def test_shard_proof_1(stored):
    assert stored("join", "shard-proof-1-of-2", "shard-proof-2-of-2", "--out=p").returncode == 0
    assert stored("check", stored.formula(pigeons(5, 4)), "p").returncode == 0
