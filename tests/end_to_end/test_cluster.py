"""A real Dask scheduler and workers, on the loopback interface only."""

import json
import socket
import subprocess
import sys

import psutil
import pytest

import covey as library
from commands import Covey, wait_for
from covey_adapters.engines.wrapped import bundled_kissat
from formulas import endless, pigeons, random_3sat

pytest.importorskip("distributed")
LOCAL = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class Cluster:
    def __init__(self, folder):
        folder.mkdir()
        self.side, self.processes = Covey(folder), []
        file = folder / "scheduler.json"
        self._run("dask_scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _run(self, module, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.{module}", *LOCAL, *arguments]
        with (self.side.folder / "log").open("a") as log:
            self.processes.append(subprocess.Popen(command, env=self.side.env, stderr=log))
        return self.processes[-1]

    def add_nodes(self, count):
        options = self.address, "--nthreads", "1", "--no-nanny"
        nodes = [self._run("dask_worker", *options) for _ in range(count)]
        log, total = self.side.folder / "log", len(self.processes) - 1
        wait_for(lambda: log.read_text().count("Registered to") == total)
        return nodes


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path / "cluster")
    yield cluster
    try:
        wait_for(lambda: not cluster.side.processes("covey-launcher"))
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
    wait_for(lambda: not cluster.side.processes("covey-worker"))


def held_back(covey):
    """Kissat, but only once the test says so."""
    go = covey.folder / "go"
    return go, covey.script(f'until [ -e {go} ]; do sleep 0.05; done; exec {bundled_kissat()} "$1"')


def test_a_formula_survives_a_lost_node_and_uses_a_new_one(covey, cluster):
    first, _ = cluster.add_nodes(2)
    go, engine = held_back(covey)
    options = "--cluster", cluster.address, "--strategy=hybrid", "--report=r.json"
    process = covey.start(covey.formula(pigeons(7, 6)), *options, "--engine", engine)
    cluster.side.workers(2)
    first.kill()
    cluster.side.workers(1)
    cluster.add_nodes(1)
    cluster.side.workers(2)
    go.touch()
    run = covey.finish(process)
    assert run.returncode == 20
    assert "is lost" in run.stderr
    assert len({worker["node"] for worker in covey.report()["workers"]}) == 3
    assert covey.report()["splits"] > 0


def test_a_batch_survives_a_lost_node(covey, cluster):
    first, _ = cluster.add_nodes(2)
    go, engine = held_back(covey)
    names = [covey.formula(pigeons(4, 3 + n % 2), f"{n}.cnf") for n in range(6)]
    options = "--cluster", cluster.address, "--out=out.jsonl", "--arm", engine, "--family=f"
    process = covey.start("batch", *names, *options)
    cluster.side.workers(2)
    first.kill()
    cluster.side.workers(1)
    go.touch()
    assert covey.finish(process).returncode == 0
    answers = sorted((row["file"], row["status"]) for row in covey.rows())
    assert answers == list(zip(names, ["UNSAT", "SAT"] * 3, strict=True))
    assert covey("learnt").stdout.split()[-1] == "6"


def test_clients_share_and_prove_and_their_solvers_stop_when_they_die(covey, cluster):
    import distributed

    cluster.add_nodes(2)
    clauses, proof = random_3sat(5, 130, 4.6), covey.folder / "p"
    with distributed.Client(cluster.address, set_as_default=False) as client:
        result = library.solve(clauses, cluster=client, proof=proof, slice_seconds=0.001)
        assert client.submit(abs, -1).result() == 1
    assert all(worker["imported"] for worker in result.report["workers"])
    assert covey("check", covey.formula(clauses), proof).returncode == 0
    process = covey.start(covey.formula(endless()), "--cluster", cluster.address)
    workers = cluster.side.workers(2)
    process.kill()
    covey.finish(process)
    assert not psutil.wait_procs(workers, timeout=30)[1]


def test_a_version_mismatch_is_named(cluster, monkeypatch):
    cluster.add_nodes(1)
    monkeypatch.setattr("covey.cluster.client.__version__", "0.0.0")
    with pytest.raises(library.CoveyError, match="version mismatch"):
        library.solve([[1]], cluster=cluster.address)


def test_an_unreachable_scheduler_is_named(covey):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        run = covey(covey.formula([[1]]), "--cluster", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert (run.returncode, "cannot reach the Dask scheduler" in run.stderr) == (1, True)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(library.CoveyError, match="`cluster` extra"):
        library.solve([[1]], cluster="tcp://127.0.0.1:1")
