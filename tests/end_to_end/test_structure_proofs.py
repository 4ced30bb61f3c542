"""Proofs of symmetry breaking and of counting. COVEY_CASES sets the number of seeded formulas."""

import itertools
import json
import os
import random
from collections import Counter

import pytest

from commands import needs_bridge
from covey import Status
from covey.config.settings import Settings
from covey.events import Observer
from covey.io.inputs import from_lists
from covey.proof.check import check_certificate
from covey.tasks.run import solve_on
from formulas import colouring, is_satisfiable, largest, proof_holds, satisfies
from structured import chessboard, pigeonhole, ramsey, shuffled, some_counting, some_symmetry


def verdict(clauses, path):
    return check_certificate(from_lists(clauses), str(path), lambda _: None)


async def test_seeded_symmetric_and_counting_formulas_get_right_answers_and_proofs(host, tmp_path):
    seen, proof = Counter(), tmp_path / "proof"
    for seed in range(int(os.environ.get("COVEY_CASES", 24))):
        rng = random.Random(seed)
        clauses = shuffled((some_symmetry if seed % 4 == 0 else some_counting)(rng), seed)
        method = "counting" if seed % 2 else "symmetry"
        kind = ("dsr", "dsr-binary", "lsr")[seed % 3]
        # A method that has no answer gives up, and the default line-up then takes the formula.
        for engines in [method], None:
            options = {"engines": engines, "proof": proof, "proof_format": kind, "jobs": 1}
            result = await solve_on(host, clauses, Settings.gather(options), Observer())
            if result.status is not Status.UNKNOWN:
                break
        assert bool(result) == is_satisfiable(clauses), seed
        if result:
            seen["SAT"] += 1
            assert satisfies(result.model, clauses), seed
            continue
        seen[result.report["winner"]["engine"]] += 1
        assert verdict(clauses, proof).holds, seed
    print(dict(seen))
    assert min(seen[kind] for kind in ("SAT", "symmetry", "counting")) >= 3, seen


def test_a_name_chooses_the_format_and_drat_says_what_it_cannot_prove(covey):
    covey.formula(shuffled(pigeonhole(15, 14), 1))
    for name, said in ("p.dsr", "DSR"), ("p.lsr.gz", "LSR"):
        assert covey("solve", "f.cnf", "--proof", name, "--no-counting").returncode == 20
        assert f"the {said} proof holds" in covey("check", "f.cnf", name).stdout
    assert "the proof is checked" in covey("solve", "f.cnf", "--verify", "--no-counting").stdout
    covey.formula(pigeonhole(4, 3))
    assert "needs --proof-format dsr" in covey("solve", "f.cnf", "--proof=p.drat").stdout
    assert covey("solve", "f.cnf", "--proof=p.drat", "--engine=symmetry").returncode == 20
    assert "the DRAT proof holds" in covey("check", "f.cnf", "p.drat").stdout


@pytest.mark.parametrize(
    "clauses", [chessboard(6), pigeonhole(9, 4, 0.1, bound=2, encoding="seqcounter")]
)
def test_counting_writes_plain_drat(covey, clauses):
    covey.formula(clauses := shuffled(clauses, 2))
    options = "--engine=counting", "--proof=p", "--proof-format=text"
    assert covey("solve", "f.cnf", *options).returncode == 20
    assert proof_holds(clauses, (covey.folder / "p").read_text())


def test_counting_refuses_a_proof_that_is_out_of_proportion(covey):
    covey.formula(pigeonhole(61, 60))
    run = covey("solve", "f.cnf", "--engine=counting", "--verify", "-j1")
    assert (run.returncode, "would be too long" in run.stdout) == (0, True)


@needs_bridge
def test_the_race_with_symmetries_broken_is_proved_across_a_checkpoint_and_a_kill(covey):
    covey.formula(colouring(1, 85, 6, 20))
    options = "solve", "f.cnf", "-j2", "--checkpoint=c", "--proof=p.dsr", "--report=r.json"
    assert covey(*options, "--conflicts=15000").returncode == 0
    process = covey.start(*options)
    min(covey.workers(2), key=lambda worker: worker.pid).kill()
    assert covey.finish(process).returncode == 20
    assert "the DSR proof holds" in covey("check", "f.cnf", "p.dsr").stdout


def mutations(lines, rng):
    while True:
        changed = [list(line) for line in lines]
        line = rng.choice([line for line in changed if len(line) > 2])
        place = rng.randrange(len(line) - 1)
        match rng.randrange(4):
            case 0:
                line[place] = str(-int(line[place])) if line[place] != "d" else "d"
            case 1:
                del line[place]
            case 2:
                line[place] = rng.choice(line[:-1])
            case _:
                changed.remove(line)
        yield "".join(" ".join(line) + "\n" for line in changed)


@pytest.mark.parametrize("kind", ["dsr", "lsr"])
def test_no_changed_proof_passes_for_a_satisfiable_formula(covey, kind):
    clauses, rng, path = pigeonhole(5, 4), random.Random(0), covey.folder / f"p.{kind}"
    assert (
        covey("solve", covey.formula(clauses), "--engine=symmetry", "--proof", path).returncode
        == 20
    )
    assert verdict(clauses, path).message == f"the {kind.upper()} proof holds"
    text = path.read_text()
    changed = mutations([line.split() for line in text.splitlines()], rng)
    for place in range(len(clauses)):
        # A clause is made true in its place, so that the ids of LSR stay as they are.
        weaker = [*clauses[:place], [*clauses[place], 99], *clauses[place + 1 :]]
        assert is_satisfiable(weaker)
        for attempt in range(12):
            path.write_text(next(changed) if attempt else text)
            assert not verdict(weaker, path).holds


def test_a_repeated_first_literal_in_plain_drat_is_no_witness(tmp_path):
    # Read as DSR, the first line would be the unit 1, with a witness that fails.
    clauses = [[a, 2 * b, 3 * c, 4 * d] for a, b, c, d in itertools.product((1, -1), repeat=4)]
    lemmas = "1 1 2 3", "1 2", "1 3", "1", "2 3", "2", "3", ""
    (tmp_path / "p").write_text("".join(f"{lemma} 0\n" for lemma in lemmas))
    assert verdict(clauses, tmp_path / "p").message == "the DRAT proof holds"


def behind_equivalences(clauses, count):
    """Each literal is replaced by one of `count` equivalent ones, which hides all symmetry."""
    rng, top = random.Random(0), largest(clauses)
    copies, links = {v: [v] for v in range(1, top + 1)}, []
    for new in range(top + 1, top + count):
        own = copies[rng.randint(1, top)]
        links += [[new, -(old := rng.choice(own))], [-new, old]]
        own.append(new)
    return links + [[rng.choice(copies[abs(x)]) * x // abs(x) for x in c] for c in clauses]


@needs_bridge
def test_symmetry_that_simplifying_brings_out_is_broken_and_proved(covey):
    covey.formula(behind_equivalences(ramsey(14, 3, 5), 6000))
    options = "-j2", "--deterministic", "--time-limit=60", "--proof=p.dsr", "--report=r.json"
    assert covey("solve", "f.cnf", *options).returncode == 20
    report = json.loads((covey.folder / "r.json").read_text())
    assert "literals fixed" in report["structure"]["symmetry"]
    assert "the DSR proof holds" in covey("check", "f.cnf", "p.dsr").stdout


@needs_bridge
def test_a_proof_holds_across_a_factored_formula(covey):
    covey.formula(shuffled(pigeonhole(9, 8), 1))
    options = "-j3", "--no-scouts", "--proof=p.drat", "--proof-format=text"
    assert covey("solve", "f.cnf", *options).returncode == 20
    assert max(map(int, (covey.folder / "p.drat").read_text().replace("d", "").split())) > 72
    assert "the DRAT proof holds" in covey("check", "f.cnf", "p.drat").stdout
