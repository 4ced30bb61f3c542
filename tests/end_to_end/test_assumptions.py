"""One run under assumptions: its model has them, and its core is a part of them that suffices."""

import os
import random
from collections import Counter

import numpy as np
import pytest

import covey as library
from commands import model_in
from covey.config.settings import STRATEGIES, Settings
from covey.io.inputs import from_lists
from covey.session.session import open_session
from covey_adapters.formula.clauses import Clauses
from formulas import endless, judge, largest, pigeons, satisfies, varied
from sessions import Strict, query_under
from workers import literals_in

ENGINES = [[], [], ["cadical", "glucose"], ["kissat", "minisat22"], ["lingeling", "kissat"]]
HURRIED = {"warmup_conflicts": 1, "min_conflicts": 1, "slice_seconds": 0.0002, "budget": 0.001}


@pytest.mark.parametrize("strategy", STRATEGIES)
async def test_models_cores_and_remembered_lemmas_agree_with_minisat(host, strategy):
    seen = Counter()
    for seed in range(int(os.environ.get("COVEY_CASES", 5))):
        rng, clauses = random.Random(seed), varied(seed, 60)
        clauses = clauses[: len(clauses) * rng.choice((9, 10)) // 10]
        options = {"strategy": strategy, "engines": rng.choice(ENGINES), "jobs": rng.randint(2, 3)}
        settings = Settings.gather(options | HURRIED | {"lookahead_seconds": 0.002})
        async with open_session(host, from_lists(clauses), Strict(settings)) as session:
            with judge(clauses) as minisat:
                for count in (1, 3, 8, 0, 0):
                    top = largest(clauses) + 2
                    if count:
                        assumed = [rng.randint(1, top) for _ in range(count)]
                    if count == 8:
                        clauses = [*clauses, more := [rng.randint(1, top) for _ in range(3)]]
                        minisat.add_clause(more)
                        await session.add(Clauses.of([more]).flat)
                    # The last calls name the same variables, so that they keep their solvers.
                    assumed = [lit * rng.choice((1, -1)) for lit in assumed]
                    answer = await session.ask(query := query_under(session, assumed))
                    formula = session.log.formula
                    if minisat.solve(assumed):
                        model = formula.named(np.array(literals_in(answer.model))).tolist()
                        assert satisfies(model, clauses + [[lit] for lit in assumed]), seed
                    else:
                        core = formula.named(np.array(answer.core, int)).tolist()
                        assert (answer.status, set(core) <= set(assumed)) == ("UNSAT", True), seed
                        assert not minisat.solve(core), seed
                        seen["smaller core"] += 0 < len(core) < len(assumed)
                    seen[answer.status] += 1
                    lemmas = session.evidence.knowledge(query).lemmas
                    for lemma in Clauses(formula.named(lemmas.flat)):
                        assert not minisat.solve([-lit for lit in lemma]), seed
                        seen["lemmas"] += 1
    assert all(seen[key] for key in ("SAT", "UNSAT", "smaller core", "lemmas")), seen


def test_a_symmetry_that_the_assumptions_bring_out_refutes_only_those():
    guarded = [[*clause, -999] for clause in pigeons(20, 19)] + [[999, 1, 2], [999, -7, 30, 41]]
    with library.Solver(guarded, jobs=2, counting=False) as solver:
        assert (solver.solve([999]), solver.get_core()) == (False, [999])
        assert solver.solve([-999])


def test_counting_runs_under_assumptions():
    result = library.solve(pigeons(13, 12), assumptions=[-1], jobs=2, symmetry=False)
    assert result.status == "UNSAT"
    assert "counting" in result.report["structure"]
    assert "symmetry" not in result.report["structure"]


def test_the_command_line_prints_the_core(covey):
    file = covey.formula([[-1, 2], [-2, 3]])
    run = covey(file, "--assume", "1,9", "--assume", "-3", "--report", "r.json")
    assert run.returncode == 20
    assert "\nu 1 -3 0\n" in run.stdout
    assert covey.report()["core"] == [1, -3]
    assert {-3, -1, 9} <= set(model_in(covey(file, "--assume=-3 9").stdout))


def test_a_checkpoint_belongs_to_its_assumptions(covey):
    file = covey.formula(endless())
    assert covey(file, "--assume=1", "--checkpoint=saved", "--conflicts=50").returncode == 0
    assert "another formula" in covey(file, "--assume=2", "--checkpoint=saved").stderr


@pytest.mark.parametrize("assumptions", [[0], [1.5], "12", [True], 3, [10**9], [[1]]])
def test_assumptions_that_are_no_literals_are_refused(assumptions):
    with pytest.raises(library.InputError):
        library.solve([[1]], assumptions=assumptions)
