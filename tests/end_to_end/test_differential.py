"""Strategies, arms, cubes, checkpoints and faulty engines, crossed at random, against brute force.

COVEY_CASES sets the number of cases.
"""

import os
import random
from collections import Counter

import pytest

from covey import CoveyError
from covey.config.settings import STRATEGIES, Settings
from covey.events import Observer
from covey.tasks.run import solve_on
from covey_adapters.engines.wrapped import bundled_kissat
from formulas import brute_force, dimacs, random_3sat, satisfies

CASES, VARIABLES = int(os.environ.get("COVEY_CASES", 10)), 18
ROUTES = ("SAT", "UNSAT", "cubes", "split", "resumed", "restarted", "withdrawn")
HONEST = ["kissat", "cadical", "glucose", "minisat22", "lingeling", "dpll:jw", "dpll:random"]
SOLVE = f'exec {bundled_kissat()} -q "$1"'
STEPS = {
    "solves": SOLVE,
    "dawdles": f"sleep 0.1; {SOLVE}",
    "denies": "touch $0.lied; echo s UNSATISFIABLE",
    "misleads": 'touch $0.lied; printf "1 0\\n-2 0\\n" > "${2:-/dev/null}"; sleep 0.03; kill $$',
    "invents": "echo s SATISFIABLE; echo v 0",
    "babbles": "echo s UNSATISFIABLE; exit 10",
    "crashes": "kill -SEGV $$",
    "kills its worker": "kill -KILL $PPID",
}


class Warnings(Observer):
    def __init__(self):
        self.said = []

    def warn(self, text):
        self.said.append(text)


def question(rng, folder):
    clauses = random_3sat(rng.random(), VARIABLES, rng.uniform(3.5, 5))
    clauses += [[v, -v] for v in range(1, VARIABLES + 1)]
    cubes = [
        [v * rng.choice((1, -1)) for v in rng.sample(range(1, VARIABLES + 1), rng.randint(1, 4))]
        for _ in range(rng.choice((0, 0, 1, 6)))
    ]
    text = dimacs(clauses)
    if cubes:
        lines = (f"a {' '.join(map(str, cube))} 0\n" for cube in cubes)
        text = "p inccnf\n" + text.partition("\n")[2] + "".join(lines)
    (folder / "f.cnf").write_text(text)
    return clauses, cubes


def faulty_engine(rng, folder):
    """Often it dawdles first, so that the space is split, and lies before it gives itself away."""
    steps = ["dawdles"] * rng.randint(0, 4) + rng.choices(list(STEPS), k=rng.randint(0, 2))
    steps += ["denies"] * rng.choice((0, 1, 1, 3))
    steps += rng.choices(("solves", "invents", "crashes"), (1, 3, 1))
    if rng.random() < 0.3:  # Otherwise a lie that is heard and then caught would be rare.
        steps = ["misleads", "invents"]
    cases = "".join(f"{n}) {STEPS[step]};;\n" for n, step in enumerate(steps, 1))
    count = "echo >> $0.calls; case $(wc -l < $0.calls) in"
    (script := folder / "faulty").write_text(
        f"#!/bin/sh\n{count}\n{cases}*) {STEPS[steps[-1]]};; esac"
    )
    script.chmod(0o755)
    described = (
        f'[engines.faulty]\ncommand = ["{script}"]\ndrat = ["{{drat}}"]\ndrat-format = "text"'
    )
    (folder / "c.toml").write_text(described)


def some_settings(rng, folder, engines):
    options = {"config": folder / "c.toml", "jobs": rng.randint(1, 4), "seed": rng.randrange(99)}
    options |= {"warmup_conflicts": 1, "min_conflicts": 1, "split_depth": rng.randint(1, 3)}
    options |= {"slice_seconds": rng.choice((0.0001, 0.005)), "lookahead_seconds": 0.002}
    options |= {"budget": 0.02, "checkpoint": folder / "ck", "checkpoint_interval": 0.01}
    if rng.random() < 0.3:
        arms = [*engines, *rng.sample(STRATEGIES, rng.randint(0, 2))]
        learning = {"learn": rng.choice(("off", "exp3", "lri")), "store": folder / "store"}
        return options | learning | {"arms": arms, "family": "f"}
    return options | {"strategy": rng.choice(STRATEGIES), "engines": engines}


async def one_case(host, rng, folder, seen):
    clauses, cubes = question(rng, folder)
    satisfiable = brute_force(clauses, VARIABLES, cubes)
    faulty_engine(rng, folder)
    caught = False
    # The last run is honest, and resumes from whatever the others have left.
    for faulty in [True] * rng.randint(1, 2) + [False]:
        engines = ["faulty"] * faulty + rng.sample(HONEST, rng.choice((0, 0, 1, 2)))
        options = some_settings(rng, folder, engines)
        options["time_limit"] = rng.choice((0.04, 0.1, 20, 20)) if faulty else 20
        warnings, result = Warnings(), None
        try:
            result = await solve_on(host, folder / "f.cnf", Settings.gather(options), warnings)
        except CoveyError as error:
            assert faulty
            assert "no worker is left" in str(error)  # noqa: PT017
        said = " ".join(warnings.said)
        if faulty:
            caught = any(word in said for word in ("withdrawn", "false model", "exit code was"))
        seen["withdrawn"] += "withdrawn" in said
        seen["restarted"] += "restarted" in said
        if result is None or result.status == "UNKNOWN":
            assert faulty
        elif result:
            assert satisfies(result.model, clauses)
            assert not cubes or any(set(cube) <= set(result.model) for cube in cubes)
        elif satisfiable:
            # Only the word of a liar that nobody has caught can do this, and the report names it.
            assert (folder / "faulty.lied").exists()
            assert not caught
            assert str(folder / "faulty") in result.report["witnesses"]
            seen["believed a liar"] += 1
        if result is not None:
            seen[result.status.value] += 1
            seen["cubes"] += bool(cubes)
            seen["split"] += result.report["splits"] > 0
            seen["resumed"] += "resumed_after" in result.report


@pytest.mark.timeout(max(300, CASES))
async def test_no_route_leads_to_a_wrong_answer(host, tmp_path):
    seen = Counter()
    # Timing decides which routes a case takes, so cases go on until each has been taken.
    for seed in range(max(CASES, 400)):
        (folder := tmp_path / str(seed)).mkdir()
        try:
            await one_case(host, random.Random(seed), folder, seen)
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
        if seed + 1 >= CASES and all(seen[route] for route in ROUTES):
            break
    print(seed + 1, dict(seen))
    assert [route for route in ROUTES if not seen[route]] == []
