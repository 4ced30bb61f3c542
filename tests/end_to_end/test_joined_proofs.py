"""Proofs under assumptions, and the proofs of shards."""

import itertools
import random
import zlib

import numpy as np
import pytest

import covey as library
from covey.io.inputs import read_file
from covey.proof import shards
from covey_adapters.dimacs import drat
from covey_adapters.formula.clauses import Clauses
from formulas import is_satisfiable, lrat_holds, proof_holds, random_3sat

UNSAT = next(c for seed in range(99) if not is_satisfiable(c := random_3sat(seed, 70, 4.6)))


def as_text(binary):
    return drat.encode(drat.Decoder(binary=True).feed(binary), binary=False).decode()


@pytest.mark.parametrize("seed", range(4))
def test_the_proofs_of_shards_join_into_one_of_the_question(tmp_path, seed):
    rng, assumed = random.Random(seed), [-99] * (seed % 2)
    clauses = [[*clause, 99] for clause in UNSAT] if assumed else UNSAT
    cubes = list(itertools.product(*((v, -v) for v in rng.sample(range(1, 30), 3))))
    cubes = rng.sample(cubes, 8) if seed < 2 else cubes[: 8 - (seed == 2)]
    options = {"cubes": cubes, "rest": True, "assumptions": assumed, "jobs": 2}
    paths, pieces = [str(tmp_path / f"{n}.{rng.choice(('p', 'gz'))}") for n in (1, 2, 3)], []
    for number, path in enumerate(paths, 1):
        result = library.solve(clauses, shard=f"{number}/3", proof=path, **options)
        assert result.report["reason"] == "cubes refuted"
    assert shards.join(rng.sample(paths, 3), pieces.append) == assumed
    assert proof_holds(clauses + [[lit] for lit in assumed], as_text(b"".join(pieces)))


def test_the_variables_that_shards_have_added_are_renamed_apart(tmp_path):
    clauses, pieces = [[1, 2], [1, -2], [-1, 2], [-1, -2]], []
    for number, sign in (1, 1), (2, -1):
        steps = drat.encode(drat.Steps.adding(Clauses.of([[3 * sign], [-sign]])), binary=True)
        claim = shards.Claim(f"{number}/2", "q", [], [[sign]])
        (tmp_path / str(number)).write_bytes(
            shards.header(claim, 2, len(steps), zlib.crc32(steps)) + steps
        )
    shards.join([str(tmp_path / "1"), str(tmp_path / "2")], pieces.append)
    assert as_text(b"".join(pieces)) == "3 0\n-1 0\n-4 0\n1 0\n0\n"
    assert proof_holds(clauses, as_text(b"".join(pieces)))


def test_join_names_the_shard_that_is_missing_cut_short_or_of_another_question(covey):
    name = covey.formula(UNSAT)
    covey("split", name, "cubes", "--depth=3")
    for shard, out, *more in (
        ("1/2", "a"),
        ("2/2", "b", "--checkpoint=c"),
        ("2/2", "x", "--assume=1"),
    ):
        assert covey(name, "--cubes=cubes", "--shard", shard, "--proof", out, *more).returncode == 0
    whole = (covey.folder / "b").read_bytes()
    (covey.folder / "short").write_bytes(whole[:-9])
    (covey.folder / "changed").write_bytes(whole[:-2] + bytes([whole[-2] ^ 2, 0]))
    causes = {
        "a": "missing: 2/2",
        "short": "short (shard 2/2): it is cut short",
        "changed": "changed (shard 2/2): it is damaged",
        "x": "x is of another formula",
        name: "not the proof of a shard",
    }
    for other, cause in causes.items():
        run = covey("join", "a", other, "--out=p")
        assert (run.returncode, cause in run.stderr) == (1, True), run.stderr
    assert not (covey.folder / "p").exists()
    assert (
        covey("join", "b", "a", "--out=p").returncode == covey("check", name, "p").returncode == 0
    )
    assert "`covey join`" in covey("check", name, "a").stdout
    assert covey(name, "--cubes=cubes", "--shard=1/2", "--verify").returncode == 2


@pytest.mark.parametrize("kind", ["text", "lrat"])
def test_a_proof_under_assumptions_refutes_the_formula_with_them_as_units(covey, kind):
    name, assume = covey.formula([[*clause, 99] for clause in UNSAT]), "--assume=5,-99,120"
    assert covey(name, assume, "--proof=p", "--proof-format", kind, "--verify").returncode == 20
    assert [covey("check", name, "p", *more).returncode for more in ([assume], [])] == [0, 1]
    covey("encode", name, "whole.cnf", assume)
    whole = read_file(str(covey.folder / "whole.cnf"))[0]
    clauses = [whole.named(np.array(clause)).tolist() for clause in whole.clauses]
    assert {"text": proof_holds, "lrat": lrat_holds}[kind](
        clauses, (covey.folder / "p").read_text()
    )
    assert covey("check", name, "-", "--assume=-99", text="v 99 0\n").returncode == 1
