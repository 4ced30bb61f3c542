import os
import re
import resource
import signal
import subprocess
import sys
import time

import pytest

from commands import model_in, wait_for
from covey.evidence.log import ClauseLog
from covey.io.inputs import from_lists
from covey_adapters.engines.wrapped import bundled_kissat
from covey_adapters.protocol.messages import Load, Setup, Slice, Traits
from formulas import endless, pigeons, random_3sat, satisfies

SAT = random_3sat(0, 60, 3.5)
STUBBORN = "trap '' TERM INT; setsid sleep 1000 & (sleep 1000 &); sleep 1000"


@pytest.mark.parametrize("victim", ["covey-worker", "covey-launcher"])
def test_a_killed_worker_is_restarted_and_the_proof_still_holds(covey, victim):
    arguments = covey.formula(random_3sat(5, 125, 4.6)), "p.drat", "--strategy=hybrid", "-j2"
    slow = "--slice-seconds=0.00001", "--warmup-conflicts=10"
    process = covey.start(*arguments, *slow, "--report=r.json")
    workers = covey.workers(2)
    wait_for(lambda: workers[0].io_counters().write_count > 10)
    covey.processes(victim)[0].kill()
    run = covey.finish(process)
    assert run.returncode == 20
    assert "is restarted" in run.stderr
    assert "memory" not in run.stderr
    assert ("SIGKILL" if victim == "covey-worker" else "launcher was killed") in run.stderr
    assert any(worker["restarts"] for worker in covey.report()["workers"])
    assert covey("check", "f.cnf", "p.drat").returncode == 0


@pytest.mark.parametrize(("end", "cause"), [("kill -SEGV $$", "SIGSEGV"), ("exit 3", "code 3")])
def test_with_no_worker_left_the_last_words_are_shown(covey, end, cause):
    crasher = covey.script(f"echo x >> runs; echo first >&2; echo 'last words' >&2; {end}")
    run = covey(covey.formula(SAT), "--engine", crasher, "-j1")
    assert (run.returncode, run.stdout) == (1, "")
    assert run.stderr.endswith(f"{cause}\nfirst\nlast words\n")
    assert (covey.folder / "runs").read_text() == "x\n" * 4


def test_a_cpu_limit_is_named(covey):
    def limited():
        resource.setrlimit(resource.RLIMIT_CPU, (2, 2))

    engine = bundled_kissat()
    process = covey.start(covey.formula(endless()), "-j1", "--engine", engine, preexec_fn=limited)
    warning = next(line for line in process.stderr if "warning" in line)
    process.terminate()
    covey.finish(process)
    assert "CPU time limit of 2 s" in warning


def test_a_crash_that_only_speaks_of_a_cpu_limit_is_a_crash(covey):
    crasher = covey.script("echo 'CPU time limit: none' >&2; kill -SEGV $$")
    run = covey(covey.formula(SAT), "--engine", crasher, "-j1")
    assert (run.returncode, "after 3 restarts" in run.stderr) == (1, True)


async def test_a_process_group_that_is_not_ours_is_left_alone(host):
    await host.ready()
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, process_group=0) as stranger:  # noqa: ASYNC220
        await host.reap(stranger.pid)
    assert stranger.returncode == 0


async def test_an_exception_in_a_worker_is_named(host):
    await host.ready()
    log = ClauseLog(from_lists([[1]]))
    await host.stage("f", log.since(None))
    link = await host.start("", Load("f", (0,)))
    reply = await link.ask(
        Slice(
            solver="",
            position=log.position,
            launch=Setup("dpll", "engines.dpll", Traits(), "no such rule"),
        )
    )
    await link.stop()
    assert reply.cause.startswith("KeyError('no such rule') in dpll.py")


def test_a_worker_out_of_memory_is_restarted(covey):
    process = covey.start(covey.formula(endless()), "-j1", "--engine=cadical")
    (worker,) = covey.workers(1)
    wait_for(lambda: worker.cpu_times().user > 0.5)  # by then it has loaded its libraries
    worker.rlimit(resource.RLIMIT_AS, (1 << 20, 1 << 20))
    warning = next(line for line in process.stderr if "warning" in line)
    # Python reports the failed allocation, unless it is CaDiCaL's, which aborts the process.
    # Now and then Python has too little left even for that report.
    assert re.search("is restarted: (out of memory|killed by SIGABRT|exited with code 1)", warning)
    process.terminate()
    assert covey.finish(process).returncode == 0


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("echo s SATISFIABLE; echo v 1 0; exit 10", "false model"),
        ("echo s UNSATISFIABLE; exit 10", "exit code was 10"),
        ("echo s UNSATISFIABLE; echo s SATISFIABLE", "contradict"),
        ("echo s SATISFIABLE; echo v one 0; exit 10", "not a list of integers"),
        ("echo hello; exit 20", "no 's' line"),
        ("yes 'c on and on and on and on and on'", "does not end"),
        ("yes 'v 1'", "does not end"),
        ("cat /dev/zero", "does not end"),
        ("yes garbage", "does not end"),
        ("yes garbage >&2", "does not end"),
    ],
)
def test_a_misbehaving_engine_is_dropped_and_the_run_goes_on(covey, body, cause):
    patient = f'until [ -e go ]; do sleep 0.02; done; exec {bundled_kissat()} "$1"'
    engines = "--engine", covey.script(body), "--engine", covey.script(patient, "patient")
    process = covey.start(covey.formula(SAT), "-j2", *engines)
    warning = next(line for line in process.stderr if "warning" in line)
    (covey.folder / "go").touch()
    run = covey.finish(process)
    assert "is dropped" in warning
    assert cause in warning
    assert satisfies(model_in(run.stdout), SAT)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_stubborn_solvers_and_their_children_do_not_outlive_covey(covey, number):
    engines = "--engine", covey.script(STUBBORN), "--engine", "cadical"
    process = covey.start(covey.formula(endless()), "-j2", *engines)
    wait_for(lambda: len(covey.processes("sleep")) == 3)
    process.send_signal(number)
    process.wait()
    if number == signal.SIGKILL:
        wait_for(lambda: not covey.processes())
    assert not covey.processes()
    covey.finish(process)


def test_the_time_limit_holds_while_an_engine_cannot_be_interrupted(covey):
    options = "--engine=lingeling", "--time-limit=0.5", "--report=r.json", "-q"
    assert covey(covey.formula(endless()), *options).stdout == "s UNKNOWN\n"
    assert covey.report()["reason"] == "time limit"
    # The run's own clock leaves out start-up, and the bound leaves room for a crowded machine.
    assert 0.5 <= covey.report()["seconds"] < 5


def test_a_small_memory_limit_starts_fewer_workers(covey):
    run = covey(covey.formula(SAT), "-j8", "--memory-limit=100M", "--report=r.json")
    assert "starting 2 of 8 workers" in run.stderr
    assert len(covey.report()["workers"]) == 2


def test_under_pressure_the_largest_worker_is_shed_but_never_the_last(covey):
    def hog(megabytes):
        code = f"import time; x = b'x' * ({megabytes} << 20); time.sleep(1000)"
        return "--engine", covey.script(f'exec {sys.executable} -c "{code}"', f"hog{megabytes}")

    options = "-j2", "--memory-limit=300M", "--strategy=portfolio"
    process = covey.start(covey.formula(SAT), *options, *hog(400), *hog(350))
    assert "is shed" in next(line for line in process.stderr if "warning" in line)
    covey.workers(1)
    time.sleep(1)  # memory is looked at four times a second
    process.terminate()
    assert "is shed" not in (later := process.stderr.read())
    assert "Traceback" not in later
    assert covey.finish(process).returncode == 0


def test_the_larger_of_two_workers_is_the_one_shed(covey):
    hog = covey.script(
        f"exec {sys.executable} -c \"x = b'x' * (400 << 20); __import__('time').sleep(99)\""
    )
    process = covey.start(
        covey.formula(endless()), "-j2", "--memory-limit=300M", "--engine=cadical", "--engine", hog
    )
    assert f"worker 1 ({hog}) is shed" in next(line for line in process.stderr if "warning" in line)
    process.terminate()
    covey.finish(process)


def test_a_closed_standard_output_is_no_error(covey):
    ours, theirs = os.pipe()
    os.close(ours)
    run = covey(covey.formula([[300_000]]), "--report=r.json", stdout=theirs)
    os.close(theirs)
    assert (run.returncode, run.stderr, covey.report()["status"]) == (10, "", "SAT")


def test_a_full_temporary_folder_is_a_clear_error(covey):
    def tiny_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    run = covey(covey.formula(pigeons(9, 8)), preexec_fn=tiny_disk)
    assert run.returncode == 1
    assert "cannot write to the temporary folder" in run.stderr
