"""A real Dask scheduler and workers, on the loopback interface only."""

import asyncio
import contextlib
import gc
import json
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
import warnings
from pathlib import Path

import anyio
import psutil
import pytest

import covey as library
from commands import Covey, wait_for
from covey.hosts.cluster import node
from covey.hosts.cluster.client import connect
from covey_adapters.engines.wrapped import bundled_kissat
from formulas import endless, pigeons, random_3sat

pytest.importorskip("distributed")
LOCAL = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class Cluster:
    def __init__(self, folder, *options):
        folder.mkdir()
        self.side, self.processes, self.options = Covey(folder), [], options
        file = folder / "scheduler.json"
        self._run("dask_scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _run(self, module, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.{module}", *LOCAL, *arguments]
        command += self.options
        with (self.side.folder / "log").open("a") as log:
            self.processes.append(
                subprocess.Popen(command, env=self.side.env, cwd=self.side.folder, stderr=log)
            )
        return self.processes[-1]

    def add_nodes(self, count):
        options = self.address, "--nthreads", "1", "--no-nanny"
        nodes = [self._run("dask_worker", *options) for _ in range(count)]
        log, total = self.side.folder / "log", len(self.processes) - 1
        wait_for(lambda: log.read_text().count("Registered to") == total)
        return nodes


@pytest.fixture
def cluster(tmp_path):
    with running(Cluster(tmp_path / "cluster")) as cluster:
        yield cluster


@contextlib.contextmanager
def running(cluster):
    try:
        yield cluster
        wait_for(lambda: not cluster.side.processes("covey-launcher"))
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
        # Dask leaves the sockets to killed nodes to the collector, which would warn elsewhere.
        with warnings.catch_warnings(action="ignore", category=ResourceWarning):
            gc.collect()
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
    assert covey("weights").stdout.split()[-1] == "6"


def test_clients_share_and_prove_and_their_solvers_stop_when_they_die(covey, cluster):
    import distributed

    cluster.add_nodes(2)
    clauses, proof = random_3sat(5, 125, 4.6), covey.folder / "p"
    with distributed.Client(cluster.address, set_as_default=False) as client:
        settings = {"cluster": client, "proof": proof, "slice_seconds": 0.001, "scouts": False}
        # One node may be through before the other has started, so this may take a few runs.
        runs = (library.solve(clauses, seed=seed, **settings).report for seed in range(20))
        assert any(all(worker["imported"] for worker in run["workers"]) for run in runs)
        assert client.submit(abs, -1).result() == 1
    assert covey("check", covey.formula(clauses), proof).returncode == 0
    process = covey.start(covey.formula(endless()), "--cluster", cluster.address)
    workers = cluster.side.workers(2)
    process.kill()
    covey.finish(process)
    assert not psutil.wait_procs(workers, timeout=30)[1]


def test_a_node_is_used_again_after_its_client_has_stalled(covey, cluster):
    cluster.add_nodes(1)
    go, engine = held_back(covey)
    options = covey.formula(pigeons(5, 4)), "--cluster", cluster.address, "-j1", "--engine", engine
    clients = covey.start(*options), covey.start("batch", *options, "--out=out.jsonl")
    cluster.side.workers(2)
    for client in clients:
        client.send_signal(signal.SIGSTOP)
    wait_for(lambda: not cluster.side.processes("covey-launcher"))  # the leases have run out
    go.touch()
    for client in clients:
        client.send_signal(signal.SIGCONT)
    solved, batch = map(covey.finish, clients)
    assert (solved.returncode, "is lost" in solved.stderr) == (20, True)
    assert (batch.returncode, covey.rows()[0]["status"]) == (0, "UNSAT")


async def test_a_slow_start_and_a_stall_of_the_node_do_not_use_up_the_lease(monkeypatch):
    monkeypatch.setattr(node, "_TICK_SECONDS", 0.001)  # far less than a launcher takes to start
    await node.begin("session")
    await anyio.lowlevel.checkpoint()
    time.sleep(0.1)  # noqa: ASYNC251
    await anyio.lowlevel.checkpoint()
    await node.renew("session")
    await node.end("session")
    with pytest.raises(TimeoutError, match="lease ran out"):
        await node.renew("session")


async def test_more_slices_than_dasks_default_pool_can_be_under_way_at_once(cluster):
    async def meet(_session, count):
        import asyncio
        import builtins

        await vars(builtins).setdefault("barrier", asyncio.Barrier(count)).wait()
        return 1

    cluster.add_nodes(1)
    async with connect(cluster.address) as host:
        (there,) = host._nodes.values()
        assert sum(await asyncio.gather(*(host.call(there, meet, 530) for _ in range(530)))) == 530


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_tls_works_as_the_manual_says(covey):
    for name in ("ca", "node", "client"):
        signed = "-CA ca.pem -CAkey ca.key" * (name != "ca")
        key = f"-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key"
        command = f"openssl req -x509 {key} -out {name}.pem -subj /CN={name} {signed}"
        subprocess.run(command.split(), cwd=covey.folder, check=True, capture_output=True)
    files = {"ca-file": "ca.pem", "cert": "node.pem", "key": "node.key"}
    options = [f"--tls-{option}={covey.folder / file}" for option, file in files.items()]
    manual = (Path(__file__).parents[2] / "docs" / "long-runs.md").read_text()
    with running(Cluster(covey.folder / "cluster", *options)) as cluster:
        cluster.add_nodes(1)
        arguments = covey.formula([[1]]), "--cluster", cluster.address
        assert (cluster.address[:6], covey(*arguments).returncode) == ("tls://", 1)
        covey.env |= dict(re.findall(r"export (DASK\w+)=(\S+)", manual))
        assert covey(*arguments).returncode == 10


def test_a_version_mismatch_is_named(cluster, monkeypatch):
    cluster.add_nodes(1)
    monkeypatch.setattr("covey.hosts.cluster.client.__version__", "0.0.0")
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
