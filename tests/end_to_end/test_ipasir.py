"""libcovey, through a small client in C."""

import os
import random
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from commands import wait_for
from formulas import endless, judge, pigeons, random_3sat, satisfies

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")


def linked(folder, env=None):
    flags = subprocess.check_output([sys.executable, "-m", "covey", "ipasir"], text=True, env=env)
    source = Path(__file__).with_name("ipasir_client.c")
    subprocess.run(["cc", "-o", folder / "client", source, *shlex.split(flags)], check=True)
    return folder / "client", flags


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return linked(tmp_path_factory.mktemp("c"))[0]


class Client:
    def __init__(self, program, covey, **environment):
        own = {"COVEY_PROGRAM": str(Path(sys.executable).with_name("covey")), "COVEY_JOBS": "2"}
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen(
            [program], cwd=covey.folder, env=covey.env | own | environment, text=True, **pipes
        )

    def tell(self, call, *numbers):
        self.process.stdin.write("".join(f"{call}{number} " for number in numbers))
        self.process.stdin.flush()

    def ask(self, call, *numbers):
        self.tell(call, *numbers)
        return [int(self.process.stdout.readline()) for _ in numbers]

    def add(self, clauses):
        self.tell("c", *(literal for clause in clauses for literal in (*clause, 0)))

    def finish(self):
        return *self.process.communicate(timeout=60), self.process.returncode


def guarded(clauses):
    return [[*clause, -999] for clause in clauses]


def test_two_solvers_agree_with_minisat_and_leave_nothing(program, covey):
    client, rng, seen = Client(program, covey), random.Random(0), set()
    formulas = [[], []]
    for seed in range(60):
        clauses = formulas[which := rng.randrange(2)]
        clauses += (more := random_3sat(seed, 40, 0.15))
        assumed = [v * rng.choice((1, -1)) for v in rng.sample(range(1, 42), rng.randrange(6))]
        client.tell("u", which), client.add(more), client.tell("a", *assumed)
        seen.update(status := client.ask("s", 0))
        with judge(clauses) as minisat:
            assert status == [10 if minisat.solve(assumed) else 20]
            if status == [10]:
                model = client.ask("v", *range(1, 43))
                assert satisfies(model, clauses + [[literal] for literal in assumed])
                assert client.ask("v", -7) == [model[6]]
            else:
                failed = zip(assumed, client.ask("f", *assumed), strict=True)
                assert not minisat.solve([literal for literal, blamed in failed if blamed])
    client.tell("r", 0, 1), client.ask("e", 0)
    assert [each.pid for each in covey.processes()] == [client.process.pid]
    assert (client.finish(), seen) == (("", "", 0), {10, 20})


def test_a_hard_call_has_workers_and_can_be_terminated(program, covey):
    client = Client(program, covey)
    client.tell("u", 0), client.add(guarded(pigeons(14, 13))), client.tell("a", 999)
    assert (client.ask("s", 0), client.ask("f", 999)) == ([20], [1])
    assert covey.processes("covey-worker")
    client.tell("u", 1), client.add(guarded(endless())), client.tell("a", 999), client.tell("t", 60)
    assert client.ask("s", 0) == [0]
    client.tell("t", 0)
    assert client.ask("s", 0) == [10]
    client.tell("r", 0, 1)
    assert client.finish() == ("", "", 0)


def test_lemmas_are_short_enough_and_follow_from_the_formula(program, covey):
    client, clauses = Client(program, covey), guarded(pigeons(6, 5))
    client.tell("u", 0), client.tell("l", 6), client.add(clauses)
    client.tell("a", 999), client.tell("s", 0), client.tell("r", 0)
    *lines, status = client.finish()[0].splitlines()
    lemmas = [list(map(int, line.split()[1:])) for line in lines]
    assert (status, max(map(len, lemmas))) == ("20", 6)
    with judge(clauses) as minisat:
        assert not any(minisat.solve([-literal for literal in lemma]) for lemma in lemmas)


def test_nothing_outlives_a_killed_client(program, covey):
    client = Client(program, covey)
    client.tell("u", 0), client.add(endless()), client.tell("s", 0)
    covey.workers(2)
    client.process.kill()
    assert client.finish()[:2] == ("", "")
    wait_for(lambda: not covey.processes())


@pytest.mark.parametrize(
    ("environment", "cause"),
    [({"COVEY_PROGRAM": "/no/covey"}, "cannot start"), ({"COVEY_JOBS": "0"}, "--jobs must be")],
)
def test_a_failure_is_never_taken_for_an_answer(program, covey, environment, cause):
    client = Client(program, covey, **environment)
    out, err = client.process.communicate("u0 c1 c0 s0 ", timeout=60)
    assert (out, cause in err, client.process.returncode) == ("", True, 1)


def test_the_library_of_an_installed_wheel_finds_its_own_server(tmp_path):
    root, source, prefix = Path(__file__).parents[2], tmp_path / "source", tmp_path / "prefix"
    for name in ("adapters", "orchestrator"):
        shutil.copytree(root / name, source / name, ignore=shutil.ignore_patterns("*.so", "*.pyc"))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(root / name, source)
    (compiler := tmp_path / "cc").write_text('#!/bin/sh\nexec cc "$@" -O0\n')  # That is quicker.
    compiler.chmod(0o755)
    options = "-qI", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile"
    install = [sys.executable, "-m", "pip", "install", *options, "--prefix", prefix, source]
    subprocess.run(install, check=True, env=os.environ | {"CC": str(compiler)})
    env = {"PYTHONPATH": str(next(prefix.glob("lib*/python*/site-packages"))), "PATH": os.defpath}
    client, flags = linked(tmp_path, env)
    run = subprocess.run([client], input=b"u0 c-2 c0 s0 v2 r0 ", capture_output=True, env=env)
    assert (str(prefix) in flags, run.stdout, run.stderr) == (True, b"10\n-2\n", b"")
