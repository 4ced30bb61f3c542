import dataclasses
import hashlib
import random
import time
from collections import Counter

import pytest

import covey as library
from commands import model_in, needs_bridge, wait_for
from covey.config.settings import Settings
from covey.events import Observer
from covey.evidence.checkpoint import Checkpoint
from covey.io.inputs import from_lists, read_file
from covey.proof.check import check_certificate
from covey.proof.merged import MergedProof
from covey.proof.refcounts import ClauseRefCounts
from covey.tasks.run import solve_on
from formulas import (
    endless,
    gated,
    is_satisfiable,
    judge,
    lrat_holds,
    pigeons,
    proof_holds,
    random_3sat,
    satisfies,
    xor,
)

UNSAT = random_3sat(2, 90, 5)


@pytest.mark.parametrize("kind", ["binary", "text"])
def test_check_accepts_a_proof_and_rejects_it_damaged(covey, kind):
    assert covey(covey.formula(UNSAT), "p", "--proof-format", kind).returncode == 20
    assert covey("check", "f.cnf", "p").stdout.endswith("s VERIFIED\n")
    end = b"\0" if kind == "binary" else b"\n"
    steps = (covey.folder / "p").read_bytes().split(end)
    (covey.folder / "p").write_bytes(end.join(steps[:1] + steps[-2:]))
    run = covey("check", "f.cnf", "p")
    assert (run.returncode, run.stdout.splitlines()[-1]) == (1, "s NOT VERIFIED")


@needs_bridge
@pytest.mark.parametrize("strategy", ["portfolio", "hybrid"])
def test_invented_variables_and_deletions_are_merged_safely(covey, strategy):
    clauses = [[lit * 2 for lit in clause] for clause in pigeons(8, 7)]
    options = "-j3 --engine=kissat --deterministic --slice-seconds=0.005 --warmup-conflicts=50"
    covey(
        covey.formula(clauses), "p", "--proof-format=text", "--strategy", strategy, *options.split()
    )
    proof = (covey.folder / "p").read_text()
    invented = {abs(int(word)) for word in proof.replace("d", "").split()} - set(range(113))
    assert len(invented) > 3
    assert "\nd " in proof
    assert proof_holds(clauses, proof)


def test_lrat_is_written_as_lean_asks_for_it_and_checked_with_a_core(covey):
    file = covey.formula(clauses := pigeons(7, 6) + xor([50, 51, 52], 1))
    run = covey(file, "p", "--lrat", "--binary=false", "--quiet", "--shrink=0", "--unsat")
    assert (run.returncode, run.stdout) == (20, "s UNSATISFIABLE\n")
    text = (covey.folder / "p").read_text()
    assert lrat_holds(clauses, text)
    lemmas = [line.partition(" 0 ")[0].split()[1:] for line in text.splitlines() if "d" not in line]
    assert max(abs(int(word)) for lemma in lemmas for word in lemma) <= 52
    assert covey(file, "p.gz", "--lrat").returncode == 20
    for proof in ("p", "p.gz"):
        assert "the LRAT proof holds" in covey("check", file, proof, "--core=core.cnf").stdout
    core = read_file(str(covey.folder / "core.cnf"))[0]
    assert sorted(core.clauses) == sorted(pigeons(7, 6))
    assert covey("check", file, "p", "--core", file).returncode == 2


async def proved(host, clauses, folder, **options):
    settings = Settings.gather({"proof": folder / "p", "proof_format": "text"} | options)
    return await solve_on(host, clauses, settings, Observer())


def holds(clauses, folder):
    return check_certificate(from_lists(clauses), str(folder / "p"), lambda _: None).holds


async def test_verify_says_unsat_only_with_a_proof_that_holds(host, tmp_path, monkeypatch):
    result = await proved(host, UNSAT, tmp_path, verify=True)
    assert (result.status, result.report["verified"]) == ("UNSAT", True)
    assert proof_holds(UNSAT, (tmp_path / "p").read_text())
    monkeypatch.setattr(MergedProof, "add_steps", lambda *_: None)
    with pytest.raises(library.CoveyError, match="its proof fails"):
        await solve_on(host, UNSAT, Settings.gather({"verify": True}), Observer())


async def test_parity_is_refuted_with_a_proof(host, tmp_path):
    rng, ends = random.Random(1), list(range(1, 121)) * 2
    rng.shuffle(ends)
    scopes = [
        [v for v in ends[i : i + 4] if ends[i : i + 4].count(v) == 1] for i in range(0, 240, 4)
    ]
    clauses = [clause for i, scope in enumerate(scopes) for clause in xor(scope, i == 0)]
    result = await proved(host, clauses, tmp_path, proof_format="lrat")
    assert result.report["winner"]["engine"] == "parity"
    assert lrat_holds(clauses, (tmp_path / "p").read_text())


@needs_bridge
async def test_lemmas_leave_the_proof_with_their_last_holder(host, tmp_path, monkeypatch):
    clauses, seen = gated(1, 190) + random_3sat(99, 190, 0.5), Counter()
    assert not is_satisfiable(clauses)
    options = {"jobs": 2, "deterministic": True, "slice_seconds": 0.01}
    release = ClauseRefCounts.release

    def counted(*arguments):
        seen["lemmas"] += len(gone := release(*arguments))
        return gone

    monkeypatch.setattr(ClauseRefCounts, "release", counted)
    # The look-ahead comes late, and needs the clauses that the solvers have dropped.
    for more in (
        {"strategy": "portfolio", "engines": ["kissat"]},
        {"strategy": "hybrid", "split": "lookahead", "warmup_conflicts": 3000},
    ):
        assert not await proved(host, clauses, tmp_path, **options, **more)
        assert holds(clauses, tmp_path)
    assert seen["lemmas"]


@needs_bridge
@pytest.mark.parametrize("strategy", ["auto", "tree", "dilemma"])
async def test_a_proof_goes_on_across_resumes(host, tmp_path, strategy):
    clauses = pigeons(9, 8) if strategy == "auto" else random_3sat(5, 170, 4.6)
    options = {"checkpoint": tmp_path / "ck", "strategy": strategy, "jobs": 2, "budget": 0.01}
    options |= {"warmup_conflicts": 50, "slice_seconds": 0.005, "lookahead_seconds": 0.002}
    for turn in range(3):
        turns = {"verify": True, "seed": turn, "deterministic": True, "symmetry": False}
        settings = Settings.gather(options | turns)
        limited = dataclasses.replace(settings, conflict_limit=700)
        assert (await solve_on(host, clauses, limited, Observer())).status == "UNKNOWN"
        # As if it had been killed some time after its last save.
        with (tmp_path / "ck" / "journal").open("ab") as journal:
            journal.write(b"a\x02\x00a\x83")
    with pytest.raises(library.SettingsError, match="continues a proof"):
        await solve_on(host, clauses, Settings.gather(options), Observer())
    result = await proved(host, clauses, tmp_path, **options, proof_format="lrat")
    assert "resumed_after" in result.report
    assert lrat_holds(clauses, (tmp_path / "p").read_text())
    journal = tmp_path / "ck" / "journal"
    journal.write_bytes(b"d" + journal.read_bytes()[1:])
    with pytest.raises(library.CoveyError, match="journal is damaged"):
        await proved(host, clauses, tmp_path, **options)


def test_only_a_whole_proof_appears(covey):
    (old := covey.folder / "p").write_text("earlier")
    assert covey(covey.formula(endless()), "p", "--time-limit=0.5").returncode == 0
    assert covey(covey.formula([[1]]), "p").returncode == 10
    assert old.read_text() == "earlier"
    assert {path.name for path in covey.folder.iterdir()} == {"f.cnf", "p", "temp"}


def test_a_full_disk_is_a_clear_error_and_no_answer(covey):
    run = covey(covey.formula(UNSAT), "/dev/full")
    assert (run.returncode, run.stdout) == (1, "")
    assert "cannot write the proof /dev/full: No space left" in run.stderr


def saved(folder, clauses):
    checkpoint = Checkpoint(str(folder))
    try:
        return checkpoint.load(from_lists(clauses).digest(())).knowledge
    finally:
        checkpoint.close()


@pytest.mark.parametrize("proof", [[], ["--verify"]])
def test_a_run_killed_again_and_again_resumes_to_the_right_answer(covey, proof):
    clauses, rng = random_3sat(5, 210, 4.4), random.Random(5)
    file, name = covey.folder / "ck" / "checkpoint", covey.formula(clauses)
    options = "--checkpoint=ck", "--checkpoint-interval=0.01", "--warmup-conflicts=100", *proof
    for jobs, strategy in [(2, "hybrid"), (3, "tree"), (1, "hybrid"), (2, "dilemma")]:
        before = file.exists() and file.read_bytes()
        crawl = "--slice-seconds=0.00001"
        process = covey.start(name, *options, crawl, "-j", jobs, "--strategy", strategy)
        wait_for(lambda: file.exists() and file.read_bytes() != before)  # noqa: B023
        time.sleep(rng.uniform(0.2, 0.5))
        process.kill()
        assert covey.finish(process).returncode == -9
        wait_for(lambda: not covey.processes())
        assert saved(file.parent, clauses)
    assert len(saved(file.parent, clauses).paths.outline) > 1
    assert (lemmas := len(saved(file.parent, clauses).lemmas))
    run = covey(name, *options, "--strategy=hybrid")
    assert f"with {lemmas} lemmas" in run.stderr
    with judge(clauses) as minisat:
        assert run.returncode == (10 if minisat.solve() else 20)
    assert run.returncode == 20 or satisfies(model_in(run.stdout), clauses)


def test_a_signal_saves_and_a_checkpoint_in_use_is_refused(covey):
    process = covey.start(covey.formula(endless()), "--checkpoint=ck", "-j1", "--no-scouts")
    (worker,) = covey.workers(1)
    second = covey("f.cnf", "--checkpoint=ck")
    wait_for(lambda: worker.io_counters().write_count > 3)
    process.terminate()
    assert covey.finish(process).returncode == 0
    assert (second.returncode, "in use" in second.stderr) == (1, True)
    assert len(saved(covey.folder / "ck", endless()).lemmas) > 0


def newer(data):
    body = data[:-32].replace(b'"version": 1', b'"version": 99')
    return body + hashlib.sha256(body).digest()


def test_unusable_checkpoints_are_refused_and_left_untouched(covey):
    covey(covey.formula(endless()), "--checkpoint=ck", "--engine=cadical", "--conflicts=2000")
    file = covey.folder / "ck" / "checkpoint"
    good = file.read_bytes()
    for data, formula, cause in [
        (good[:-1], "f.cnf", "damaged"),
        (good[:200] + bytes([good[200] ^ 1]) + good[201:], "f.cnf", "damaged"),
        (newer(good), "f.cnf", "newer Covey"),
        (good, covey.formula(UNSAT, "other.cnf"), "another formula"),
    ]:
        file.write_bytes(data)
        run = covey(formula, "--checkpoint=ck")
        assert (run.returncode, cause in run.stderr) == (1, True)
        assert (list(file.parent.iterdir()), file.read_bytes()) == ([file], data)
