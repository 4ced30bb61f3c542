"""Formulas that are large enough for one solver to simplify them for the others."""

import random

import pytest

from commands import needs_bridge, wait_for
from covey import Status
from covey.config.settings import Settings
from covey.events import Observer
from covey.io.inputs import assuming
from covey.tasks.run import solve_on
from formulas import endless, is_satisfiable, largest, random_3sat, satisfies
from structured import Gates

pytestmark = needs_bridge
QUICK = {"jobs": 3, "deterministic": True, "slice_seconds": 0.005, "warmup_conflicts": 200}


def padded(seed):
    """Random 3-SAT, whose every literal is a chain of gates that all equal it."""
    gates, rng = Gates(100), random.Random(seed)

    def disguised(literal):
        for _ in range(3):
            other = rng.randint(1, 100)
            if other != abs(literal):
                literal = -gates.all(-gates.all(literal, other), -gates.all(literal, -other))
        return literal

    clauses = [list(map(disguised, clause)) for clause in random_3sat(seed, 100)]
    return gates.clauses + clauses


@pytest.mark.parametrize("sweeping", [False, True])
async def test_answers_hold_under_assumptions_and_runs_repeat(host, sweeping):
    answers, methods = set(), set()
    for seed in range(3):
        clauses = padded(seed)
        settings = Settings.gather(QUICK | {"sweeping": sweeping})
        assumptions = [largest(clauses), -300][: seed % 3]
        question = assuming(clauses, assumptions)
        result = await solve_on(host, question, settings, Observer())
        assert not result.report["warnings"]
        assert result.report["variables_left"] < largest(clauses) / 2
        methods |= set(result.report["structure"] if assumptions else ())
        answers.add(result.status)
        if result.status is Status.SAT:
            assert satisfies(result.model, clauses + [[lit] for lit in assumptions])
        else:
            assert not is_satisfiable(clauses + [[lit] for lit in result.core])
    again = await solve_on(host, question, settings, Observer())
    assert (again.model, again.report["conflicts"]) == (result.model, result.report["conflicts"])
    assert answers == {Status.SAT, Status.UNSAT}
    assert ("sweeping" in methods) == sweeping


@pytest.mark.parametrize("method", ["--no-sweeping", "--sweeping"])
def test_a_proof_holds_across_a_checkpoint(covey, method):
    clauses = next(c for c in map(padded, range(9)) if not is_satisfiable(c))
    command = (
        covey.formula(clauses),
        method,
        "-j3",
        "--slice-seconds=0.005",
        "--checkpoint=c",
        "--proof=p.drat",
    )
    assert covey("solve", *command, "--conflicts=200").returncode == 0
    assert covey("solve", *command).returncode == 20
    assert covey("check", "f.cnf", "p.drat").returncode == 0


def test_a_wrapped_solver_is_started_again_on_the_simplified_formula(covey):
    clauses = padded(0) + [[lit + (20_000 if lit > 0 else -20_000) for lit in c] for c in endless()]
    script = covey.script(f'[ $(wc -l < "$1") -lt {len(clauses) // 2} ] && touch small; sleep 99')
    process = covey.start(covey.formula(clauses), "--engine=kissat", "--engine", script, "-j2")
    wait_for((covey.folder / "small").exists)
    process.terminate()
    covey.finish(process)
