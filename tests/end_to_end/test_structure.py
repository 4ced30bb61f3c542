"""The structural methods inside a run."""

import dataclasses
import os
import random

import pytest

from commands import needs_bridge
from covey.config.methods import TimeShare
from covey.config.settings import Settings
from covey.events import Observer
from covey.evidence.sharing.pool import Pool
from covey.scheduling import plan
from covey.scheduling.auto.local_search import LocalSearch
from covey.scheduling.auto.technique import Technique
from covey.tasks.run import solve_on
from formulas import colouring, is_satisfiable, random_3sat, satisfies, xor
from structured import chessboard, multiplier_miter, planted, shuffled

pytestmark = needs_bridge
METHODS = ("parity", "symmetry", "counting", "circuits")


def complete_graph(vertices, colours):
    own = [[v * colours + c + 1 for c in range(colours)] for v in range(vertices)]
    pairs = [(u, v) for u in own for v in own if u < v]
    return own + [[-a, -b] for u, v in pairs for a, b in zip(u, v, strict=True)]


def recoloured(literal, turn):
    vertex, colour = divmod(abs(literal) - 1, 4)
    return (4 * vertex + (colour + turn) % 4 + 1) * (1 if literal > 0 else -1)


@pytest.fixture
def eager(monkeypatch):
    """Scouts do not wait for the search to have had a start."""
    at_once = TimeShare(first=9, fraction=0.01)
    methods = [dataclasses.replace(method, time=at_once) for method in plan.METHODS]
    monkeypatch.setattr(plan, "METHODS", methods)
    monkeypatch.setattr(LocalSearch, "demand", Technique.demand)


@pytest.mark.parametrize(
    ("method", "clauses", "finding"),
    [
        ("counting", chessboard(14), "cardinality constraints"),
        ("circuits", multiplier_miter(11), "22 inputs"),
        ("symmetry", complete_graph(15, 14), "no model"),
    ],
    ids=["counting", "circuits", "symmetry"],
)
def test_each_method_settles_its_formula_and_says_so(covey, method, clauses, finding):
    others = [f"--no-{other}" for other in METHODS if other != method]
    run = covey(covey.formula(shuffled(clauses, 0)), "-j2", "--report=r.json", *others)
    assert run.returncode == 20
    assert finding in covey.report()["structure"][method]
    assert f"c {method}: " in run.stdout


def test_a_method_is_off_when_told_and_skipped_under_a_proof(covey):
    covey(covey.formula(xor([1, 2, 3], 1)), "p", "--no-symmetry", "--report=r.json")
    findings = covey.report()["structure"]
    assert findings["circuits"] == "skipped, since it logs no proof"
    assert "symmetry" not in findings


async def test_nothing_leaves_the_symmetry_broken_formula(host, eager, monkeypatch, tmp_path):
    pools, add = {}, Pool.add
    monkeypatch.setattr(
        Pool, "add", lambda *given: pools.setdefault(given[0], []).extend(given[2]) or add(*given)
    )
    clauses = colouring(3, 300, 4, 8.2)
    options = {"jobs": 3, "deterministic": True, "slice_seconds": 0.005, "checkpoint": tmp_path}
    result = await solve_on(host, clauses, Settings.gather(options), Observer())
    assert satisfies(result.model, clauses)
    assert "literals fixed" in result.report["structure"]["symmetry"]
    # Renaming the colours gives another model, which all that follows from the formula keeps.
    rotations = [[recoloured(lit, turn) for lit in result.model] for turn in range(4)]
    original, broken, *_ = pools.values()
    assert len(original) > 100
    assert all(satisfies(model, original) for model in rotations)
    assert not all(satisfies(model, broken) for model in rotations)


async def test_all_that_parity_finds_reaches_the_other_solvers(host, eager):
    """Each of 3000 pairs of variables is equal only by way of two XORs."""
    pairs = [
        xor([v, v + 2, v + 3], 0) + xor([v + 1, v + 2, v + 3], 0) for v in range(1001, 13001, 4)
    ]
    clauses = random_3sat(1, 900, 4.8) + [clause for pair in pairs for clause in pair]
    options = {"jobs": 2, "share_rate": 1, "deterministic": True} | dict.fromkeys(
        METHODS[1:], False
    )
    settings = dataclasses.replace(Settings.gather(options), conflict_limit=12_000)
    report = (await solve_on(host, clauses, settings, Observer())).report
    assert "6,000 binary clauses" in report["structure"]["parity"]
    assert report["workers"][1]["imported"] >= 6000


async def test_runs_on_planted_structure_agree_with_minisat(host, eager):
    winners = set()
    for seed in range(int(os.environ.get("COVEY_CASES", 16))):
        clauses, rng = planted(seed), random.Random(seed)
        options = {"jobs": rng.randint(1, 3), "deterministic": True, "slice_seconds": 0.005}
        options |= {method: rng.random() < 0.7 for method in METHODS}
        result = await solve_on(host, clauses, Settings.gather(options), Observer())
        assert (bool(result), result.report["warnings"]) == (is_satisfiable(clauses), []), seed
        winners.add(result.report["winner"]["engine"])
    assert len(winners) > 2
