"""No command writes over what someone may need."""

import gzip
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import covey as library
from commands import wait_for
from formulas import dimacs, pigeons

STORED = Path(__file__).parent.parent / "stored"


@pytest.fixture
def folder(covey):
    for name in ("a.jsonl", "b.jsonl"):
        shutil.copy(STORED / "results-1.jsonl", covey.folder / name)
    (covey.folder / "c.toml").write_text("version = 1")
    (covey.folder / "e.tsv").write_text("file\tanswer\nf.cnf\tUNSAT\n")
    (covey.folder / "link").symlink_to("a.jsonl")
    covey.formula(pigeons(3, 2))
    return covey.folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "report --csv b.jsonl b.jsonl",
        "report a.jsonl --html link",
        "report a.jsonl --csv new --html ./new",
        "f.cnf --report c.toml --config c.toml",
        "f.cnf --report new/checkpoint --checkpoint new",
        "g.cnf f.cnf",
        "batch f.cnf --out new --store new",
        "batch f.cnf --out e.tsv --expected e.tsv",
        "batch f.cnf --out f.cnf.sol --models .",
    ],
)
def test_no_file_of_the_command_itself_is_overwritten(covey, folder, command):
    before = contents(folder)
    run = covey(*command.split())
    assert (run.returncode, "would overwrite" in run.stderr) == (2, True)
    assert contents(folder) == before


def test_python_is_held_to_the_same(folder):
    before = (folder / "a.jsonl").read_bytes()
    library.solve([[1], [-1]], proof=folder / "a.jsonl")
    assert (folder / "a.jsonl.bak").read_bytes() == before
    (bare := folder / "headerless").write_text("1 0\n-1 0\n")
    with bare.open() as file, pytest.raises(library.SettingsError, match="the formula"):
        library.solve(file, proof=bare)


def backups(covey):
    return sorted(path.name for path in covey.folder.glob("*.bak*"))


def test_an_output_replaces_only_what_the_same_command_has_written(covey):
    for name in "abc":
        covey.formula(pigeons(3, 2), name)
    covey("a", "proof", "--report=report")
    (covey.folder / "proof").chmod(0o600)
    assert (covey("a", "proof", "--report=report").stderr, backups(covey)) == ("", [])
    assert (covey.folder / "proof").stat().st_mode & 0o777 == 0o600
    for name in "bc":  # A loop over formulas leaves one backup.
        assert "proof.bak" in covey(name, "proof").stderr
    assert backups(covey) == ["proof.bak"]
    with (covey.folder / "report").open("a") as file:
        file.write("my remark")
    covey("a", "--report=report")
    assert (covey.folder / "report.bak").read_text().endswith("my remark")


def test_two_runs_with_one_proof_lose_neither(covey):
    covey.formula(pigeons(4, 3), "quick.cnf")
    slow = covey.start("-", "proof", "-j1")
    wait_for(lambda: any(str(covey.folder) + "/#" in path for path in files_of(slow)))
    covey("-", "proof", text=dimacs(pigeons(4, 3)))
    assert covey.finish(slow, dimacs(pigeons(5, 4))).returncode == 20
    assert covey("check", "quick.cnf", "proof.bak").returncode == 0
    assert covey("check", covey.formula(pigeons(5, 4)), "proof").returncode == 0


def files_of(process):
    return [os.path.realpath(fd) for fd in Path(f"/proc/{process.pid}/fd").iterdir()]


def test_a_dash_is_standard_output_and_a_suffix_compresses(covey):
    name = covey.formula([[1], [-1]])
    assert (
        json.loads(covey(name, "-q", "--report=-").stdout.partition("\n")[2])["status"] == "UNSAT"
    )
    assert "p cnf 1 2" in covey("encode", name, "-").stdout
    covey("encode", name, "e.gz")
    assert b"p cnf 1 2" in gzip.decompress((covey.folder / "e.gz").read_bytes())
    for command in ("batch f.cnf --out=-", "batch f.cnf --out=r.gz", "f.cnf --checkpoint=-"):
        assert covey(*command.split()).returncode == 2
    assert not (covey.folder / "-").exists()


def test_minisats_result_file_keeps_notes_and_no_earlier_answer(covey):
    def minisat(*arguments):
        command = [Path(sys.executable).with_name("covey-minisat"), *arguments]
        subprocess.run(command, cwd=covey.folder, env=covey.env, capture_output=True)
        return (covey.folder / "out").read_text()

    (covey.folder / "out").write_text("s SATISFIABLE\nwas the answer on Monday\n")
    assert minisat(covey.formula([[1]]), "out") == "SAT\n1 0\n"
    assert "Monday" in (covey.folder / "out.bak").read_text()
    (covey.folder / "f.cnf").write_text("p cnf 1 1\n1 x 0\n")
    assert (minisat("f.cnf", "out"), backups(covey)) == ("INDET\n", ["out.bak"])


@pytest.mark.parametrize(
    "text", ["1 2 0 -1 2 0\n", "a 1 0\n", "notes\ns SATISFIABLE\n", "1 2 0\nd 1 2 0\n0\n"]
)
def test_any_other_file_is_moved_aside_once_the_output_is_ready(covey, text):
    (mine := covey.folder / "mine.txt").write_text(text)
    (covey.folder / "mine.txt.bak").write_text("older")
    assert covey(covey.formula([[1]], "sat.cnf"), mine.name).returncode == 10
    assert mine.read_text() == text
    for moved in (True, False):
        run = covey(covey.formula(pigeons(3, 2)), mine.name, "--no-binary")
        assert (run.returncode, "mine.txt.bak1" in run.stderr) == (20, moved)
    assert [path.read_text() for path in sorted(covey.folder.glob("*.bak*"))] == ["older", text]


def test_an_unrelated_journal_and_report_are_kept(covey):
    (covey.folder / "ck").mkdir()
    for name in ("ck/journal", "notes"):
        (covey.folder / name).write_text("dear diary")
    run = covey(covey.formula(pigeons(5, 4)), "--checkpoint=ck", "--verify", "--report=notes")
    assert run.returncode == 20
    for name in ("ck/journal.bak", "notes.bak"):
        assert (covey.folder / name).read_text() == "dear diary"


@pytest.mark.parametrize(
    ("flags", "kind", "binary"),
    [("", "LRAT", False), ("--lrat", "LRAT", True), ("--proof-format=text", "DRAT", False)],
)
def test_the_name_of_a_proof_chooses_its_format(covey, flags, kind, binary):
    for _ in range(2):
        run = covey(covey.formula(pigeons(4, 3)), "--proof=x.lrat", *flags.split())
        assert (run.returncode, run.stderr) == (20, "")
    assert kind in covey("check", "f.cnf", "x.lrat").stdout
    assert (b"\0" in (covey.folder / "x.lrat").read_bytes()) == binary
