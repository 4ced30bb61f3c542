"""What a long run meets: killed workers, full disks, warnings from a scheduler, and limits."""

import resource
import shlex
import signal
import time

import psutil
import pytest

import covey as library
from commands import wait_for
from covey.config.settings import Settings
from covey.events import Observer
from covey.evidence.checkpoint import Checkpoint
from covey.proof.proving import Proving
from covey.session import faults
from covey.tasks.run import solve_on
from formulas import dimacs, endless, pigeons, random_3sat


class Script(Observer):
    """Calls `act` with each snapshot, until that returns something true."""

    interval, done = 0.01, False

    def __init__(self, act):
        self._act = act

    def progress(self, snapshot):
        self.done = self.done or self._act(snapshot)

    def interrupted(self):
        return bool(self.done)


@pytest.mark.parametrize("name", ["covey-worker", "covey-launcher"])
async def test_a_run_outlasts_any_number_of_kills_and_its_proof_has_room(host, monkeypatch, name):
    monkeypatch.setattr(faults, "_KILL_SECONDS", 0.001)
    marks = []

    def kill(snapshot):
        (worker,) = snapshot.workers
        if worker.conflicts_per_second and snapshot.progress.conflicts not in marks:
            marks.append(snapshot.progress.conflicts)
            launcher = psutil.Process(host._launcher.process.pid)
            for victim in launcher.children() if name == "covey-worker" else [launcher]:
                victim.kill()
        return len(marks) > 7

    settings = Settings.gather({"jobs": 1, "verify": True, "scouts": False, "slice_seconds": 0.02})
    report = (await solve_on(host, endless(), settings, Script(kill))).report
    assert report["reason"] == "interrupted"
    assert report["workers"][0]["restarts"] > 5


def test_the_report_of_a_failed_run_holds_what_happened(covey):
    run = covey(covey.formula([[1]]), "--engine", covey.script("exit 3"), "-j1", "--report=r.json")
    report = covey.report()
    assert (run.returncode, report["status"], report["clauses"]) == (1, "ERROR", 1)
    assert (report["workers"][0]["restarts"], len(report["warnings"])) == (3, 4)
    assert report["seconds"] > 0


async def test_a_save_that_fails_is_tried_again(host, tmp_path, monkeypatch):
    save, attempts = Checkpoint.save, []

    def full_at_first(*arguments):
        attempts.append(None)
        if len(attempts) == 1:
            raise library.CoveyError("cannot write the checkpoint: No space left on device")
        save(*arguments)

    monkeypatch.setattr(Checkpoint, "save", full_at_first)
    settings = Settings.gather({"checkpoint": tmp_path, "checkpoint_interval": 0.01, "jobs": 1})
    observer = Script(lambda _: (tmp_path / "checkpoint").exists())
    report = (await solve_on(host, endless(), settings, observer)).report
    assert report["reason"] == "interrupted"
    assert "No space left" in report["warnings"][0]


def test_a_damaged_journal_is_noticed_on_resuming(covey):
    command = covey.formula(endless()), "--checkpoint=ck", "--verify", "--conflicts=2000"
    assert covey(*command).returncode == 0
    with (covey.folder / "ck" / "journal").open("r+b") as journal:
        journal.write(bytes(4096))
    run = covey(*command)
    assert (run.returncode, "journal is damaged" in run.stderr) == (1, True)


def test_a_warning_signal_to_every_process_saves_and_goes_on(covey):
    process = covey.start(covey.formula(endless()), "--checkpoint=ck", "-j2", "--report=r.json")
    workers, saved = covey.workers(2), covey.folder / "ck" / "checkpoint"
    for number in (signal.SIGUSR1, signal.SIGUSR2):
        saved.unlink(missing_ok=True)
        for each in covey.processes():
            each.send_signal(number)
        wait_for(saved.exists)
    assert all(worker.is_running() for worker in workers)
    process.terminate()
    assert (covey.finish(process).returncode, covey.report()["warnings"]) == (0, [])


@pytest.mark.parametrize("asked", [{"proof": "p.lrat"}, {"verify": True, "checkpoint": "ck"}])
async def test_a_refutation_is_kept_when_the_run_ends_during_its_check(
    host, covey, monkeypatch, asked
):
    observer, file = Script(lambda _: False), covey.formula(random_3sat(2, 60, 6))

    def endless_check(self, formula, claim, progress):
        observer.done = True
        while True:
            progress(0.5)
            time.sleep(0.01)

    monkeypatch.setattr(Proving, "finish", endless_check)
    monkeypatch.chdir(covey.folder)
    report = (await solve_on(host, file, Settings.gather(asked), observer)).report
    assert report["status"] == "UNKNOWN"
    command = shlex.split(report["warnings"][0].partition("run: covey ")[2])
    assert report["unchecked_proof"] in command
    assert covey(*command).returncode == 0
    if "proof" in asked:
        assert "LRAT proof holds" in covey("check", file, "p.lrat").stdout


def test_a_batch_continues_an_unfinished_formula_from_its_checkpoint(covey):
    files = covey.formula(endless()), covey.formula([[1]], "easy.cnf")
    for flags in ((), (), ("--retry",)):
        covey("batch", *files, "--out=out.jsonl", "--checkpoint=ck", "--time-limit=700ms", *flags)
    rows = [row for row in covey.rows() if row["file"] == "f.cnf"]
    assert (
        0 == rows[0].get("resumed_after", 0) < rows[1]["resumed_after"] < rows[2]["resumed_after"]
    )


@pytest.mark.parametrize("hard", [100, None])
def test_few_open_files_mean_a_raised_limit_or_fewer_workers(covey, hard):
    limits = 100, hard or resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    run = covey(
        covey.formula(random_3sat(2, 60, 6)), "-j40", "--report=r.json",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, limits),
    )  # fmt: skip
    assert run.returncode == 20
    assert ("open files" in run.stderr) == (len(covey.report()["workers"]) < 40) == bool(hard)


@pytest.mark.parametrize(
    ("cubes", "cover"), [("a 1 0\na -1 2 0\n", False), ("a 1 0\na -1 0\n", True)]
)
def test_unsat_says_whether_the_cubes_cover_the_space(covey, cubes, cover):
    clauses = dimacs(pigeons(3, 2)).partition("\n")[2]
    (covey.folder / "f.icnf").write_text(f"p inccnf\n{clauses}{cubes}")
    run = covey("f.icnf", "--report=r.json")
    assert (run.returncode, covey.report()["cubes_cover"]) == (20, cover)
    said = "the cubes cover the space" if cover else "may have one outside them"
    assert ("outside them" if covey.report().get("outright") else said) in run.stdout
