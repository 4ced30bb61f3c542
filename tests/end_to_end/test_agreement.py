"""Real workers on seeded formulas, with budgets so small that they split and share at once."""

import itertools
import os
import random
from collections import Counter

import pytest

from commands import needs_bridge
from covey import Status
from covey.config.settings import SPECS, STRATEGIES, Settings
from covey.events import Observer
from covey.evidence.sharing.pool import Pool
from covey.tasks.run import solve_on
from formulas import (
    dimacs,
    gated,
    is_satisfiable,
    judge,
    proof_holds,
    random_3sat,
    satisfies,
    varied,
)

MIXES = [None, ["cadical", "glucose"], ["kissat", "glucose"], ["cadical", "kissat"], None]


def hurried(strategy, seed, /, **more):
    rng = random.Random(seed)
    options = {
        "strategy": strategy,
        "seed": seed,
        "jobs": rng.choice((2, 3, 4)),
        "engines": rng.choice(MIXES),
        # Counted in conflicts, so that a busy machine splits as often as an idle one.
        "deterministic": True,
        "slice_seconds": 0.0005,
        "share_rate": 50_000,
        "warmup_conflicts": 1,
        "min_conflicts": 2,
        "jump_factor": 1.0,
        "split_depth": rng.randint(1, 3),
        "children": rng.randint(2, 5),
        "share_factor": 1.0,
        "lookahead_seconds": 0.002,
        "budget_unit": "conflicts",
        "budget": 10,
        "split": rng.choice((None, None, *SPECS["split"].choices)),
    }
    for name in ("tree_mode", "only_child", "distribution"):
        options[name] = rng.choice(SPECS[name].choices)
    return Settings.gather(options | more)


@needs_bridge
@pytest.mark.parametrize("strategy", STRATEGIES)
async def test_answers_agree_with_minisat_and_proofs_check(host, tmp_path, strategy):
    seen, proof = Counter(), tmp_path / "proof"
    cases, routes = int(os.environ.get("COVEY_CASES", 10)), ("proofs", "shared", "split")
    # Timing decides which routes a case takes, so cases go on until each has been taken twice.
    for seed in range(max(cases, 100)):
        if seed >= cases and all(seen[route] >= 2 for route in routes):
            break
        clauses = varied(seed, 60)
        proving = {"proof": proof, "proof_format": "text"} if seed % 4 < 2 else {}
        result = await solve_on(host, clauses, hurried(strategy, seed, **proving), Observer())
        assert not result.report["warnings"], seed
        if is_satisfiable(clauses):
            assert satisfies(result.model, clauses), seed
            assert not proof.exists()
        else:
            assert result.status is Status.UNSAT, seed
            if proving:
                assert proof_holds(clauses, proof.read_text()), seed
                proof.unlink()
                seen["proofs"] += 1
        seen["shared"] += any(worker["imported"] for worker in result.report["workers"])
        seen["split"] += result.report["splits"] > 0 or strategy == "portfolio"
    assert all(seen[route] >= 2 for route in routes), seen


@pytest.mark.parametrize("strategy", STRATEGIES)
async def test_all_that_enters_the_pool_follows_from_the_formula(host, monkeypatch, strategy):
    pooled, add, checked, on_paths = [], Pool.add, 0, 0
    monkeypatch.setattr(Pool, "add", lambda *given: pooled.extend(given[2]) or add(*given))
    for seed in range(100):  # Timing decides how many lemmas a run shares.
        if (checked if strategy == "portfolio" else on_paths) > 300:
            break
        clauses = random_3sat(seed, 110, 4.15) + [[v, -v] for v in range(1, 111)]
        with judge(clauses) as minisat:
            if minisat.solve():
                settings = hurried(
                    strategy, seed, deterministic=False, slice_seconds=0.002, budget=100
                )
                report = (await solve_on(host, clauses, settings, Observer())).report
                on_paths += len(pooled) * (report["splits"] > 0)
                assert not any(minisat.solve([-lit for lit in lemma]) for lemma in pooled), seed
                checked += len(pooled)
                pooled.clear()
    assert (checked if strategy == "portfolio" else on_paths) > 200


@needs_bridge
async def test_the_hybrid_splits_migrates_splits_again_and_shares_both_ways(host):
    pace = {"deterministic": True, "slice_seconds": 0.01, "warmup_conflicts": 200}
    settings = Settings.gather({"strategy": "hybrid", "jobs": 2, "jump_factor": 1.0} | pace)
    report = (await solve_on(host, gated(7, 190), settings, Observer())).report
    assert report["status"] == "UNSAT"
    assert min(report[count] for count in ("splits", "resplits", "migrations", "refuted")) > 0
    assert all(worker["exported"] and worker["imported"] for worker in report["workers"])


@needs_bridge
@pytest.mark.parametrize("strategy", STRATEGIES)
async def test_deterministic_runs_repeat_their_model_and_counters(host, strategy):
    async def run(seed):
        settings = hurried(strategy, 3, seed=seed, jobs=4, slice_seconds=0.003, budget=100)
        result = await solve_on(host, random_3sat(4, 150, 4.2), settings, Observer())
        workers = [(w["conflicts"], w["exported"], w["imported"]) for w in result.report["workers"]]
        counters = [result.report[key] for key in ("winner", "splits", "migrations", "refuted")]
        return result.model, workers, counters

    first = await run(1)
    assert sum(conflicts for conflicts, _, _ in first[1]) > 0
    assert await run(1) == await run(1) == first


async def test_cubes_decide_the_answer_as_in_cadical(host, tmp_path):
    answers = Counter()
    for seed in range(24):
        rng, clauses = random.Random(seed), random_3sat(seed, 40, 3.8)
        cubes = rng.sample(list(itertools.product(*((v, -v) for v in (3, 9, 20, 41)))), 3)
        lines = [f"a {' '.join(map(str, cube))} 0\n" for cube in cubes]
        body = dimacs(clauses).partition("\n")[2]
        (file := tmp_path / "f.icnf").write_text("p inccnf\n" + body + "".join(lines))
        settings = Settings.gather({"jobs": 2, "engines": rng.choice(MIXES)})
        result = await solve_on(host, file, settings, Observer())
        if any(is_satisfiable(clauses + [[lit] for lit in cube]) for cube in cubes):
            assert satisfies(result.model, clauses)
            assert any(set(cube) <= set(result.model) for cube in cubes)
        else:
            assert result.status is Status.UNSAT
        answers[result.status] += 1
    assert answers[Status.SAT] > 2 < answers[Status.UNSAT]
