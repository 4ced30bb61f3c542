"""Kissat behind the bridge, in this process."""

import itertools
import os
import random
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commands import needs_bridge
from covey_adapters.engines import kissat
from covey_adapters.engines.engine import Launch
from covey_adapters.engines.kissat import loading
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Budget, Setup, Traits
from formulas import (
    brute_force,
    colouring,
    judge,
    largest,
    pigeons,
    satisfies,
    small_formulas,
    varied,
)

pytestmark = needs_bridge
# Brings forward all that a long run does: elimination, factoring, reduction and compaction.
HURRIED = {
    "eliminateinit": 0,
    "eliminateint": 10,
    "probeinit": 0,
    "probeint": 5,
    "reduceinit": 10,
    "reduceint": 10,
    "modeinit": 20,
    "reluctantint": 4,
    "compactlim": 0,
    "factordelay": 0,
    "lucky": 0,
    "rephaseinit": 10,
    "rephaseint": 10,
}


def launch(clauses, frozen=(), **options):
    setup = Setup("kissat", "kissat", Traits(), options=options)
    return kissat.launch(
        Launch(
            setup,
            largest(clauses),
            (Clauses.of(clauses),),
            Clauses.of(),
            "",
            frozen=frozen,
        )
    )


def test_the_self_test_passes():
    assert kissat.self_test() is None


FOLDER = Path(kissat.__file__).parent
SOURCES = {path.name: path.read_text() for path in FOLDER.glob("*.c")}
HOOKS = re.findall(r"^\w+ (kissat_\w+)\(.*\{$", "".join(sorted(SOURCES.values())), re.M)


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    sources = [FOLDER / name for name in SOURCES]
    subprocess.run(["cc", "-c", "-fPIC", *sources], cwd=(folder := tmp_path_factory.mktemp("o")))
    return {name: (folder / name).with_suffix(".o") for name in SOURCES}


@pytest.mark.parametrize("hook", HOOKS)
def test_the_self_test_fails_if_any_hook_is_broken(tmp_path, objects, hook):
    package = shutil.copytree(FOLDER.parents[1], tmp_path / "covey_adapters")
    (built,) = package.rglob("kissat/_native*.so")
    parts = dict(objects)
    for name in (name for name, text in SOURCES.items() if f" {hook}(" in text):
        parts[name] = built.with_name(name)
        parts[name].write_text(SOURCES[name].replace(f" {hook}(", f" unused_{hook}("))
    subprocess.run(["cc", "-shared", "-fPIC", "-o", built, *parts.values()], check=True)
    code = "from covey_adapters.engines import kissat; kissat.self_test()"
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert b"Unavailable" in run.stderr


def test_another_release_of_kissat_is_refused(monkeypatch):
    monkeypatch.setattr(loading, "VERSION", "4.0.5")
    with pytest.raises(kissat.Unavailable, match=r"PySAT has 4\.0\.4.*pip install python-sat=="):
        kissat.library.__wrapped__()


def some_path(rng, variables):
    chosen = rng.sample(variables, rng.choice((0, 1, 3, 6)))
    return tuple(v * rng.choice((1, -1)) for v in chosen)


def test_kissats_that_change_paths_under_heavy_import_agree_with_minisat():
    seen = Counter()
    for seed in range(int(os.environ.get("COVEY_CASES", 40))):
        rng, clauses = random.Random(seed), varied(seed, 100)
        if seed % 10 == 4:  # wide at-most-one constraints, which `factor` rewrites
            clauses = pigeons(8, 7)[seed // 10 % 2 :]
        top = largest(clauses)
        # Paths name frozen variables, or else any, which may be gone by then.
        frozen = tuple(rng.sample(range(1, top + 1), 12)) if seed % 2 else ()
        pair = [
            launch(
                clauses,
                frozen,
                **HURRIED,
                seed=seed,
                eliminatebound=seed % 4 * 2,
                fastel=seed % 5 < 3,
            ),
            launch(clauses, frozen, **HURRIED, phase=0, stable=seed % 3, factor=0),
        ]
        with judge(clauses) as minisat:
            lemmas = []
            for turn in itertools.count():
                path = some_path(rng, frozen or range(1, top + 1))
                outcome = pair[turn % 2].search(path, Budget(None, rng.randint(1, 40)))
                lemmas += outcome.lemmas
                if seed % 3 and not turn % 2:
                    pair[1].follow(outcome.eliminated)
                if outcome.status is Status.SAT:
                    model = [v if outcome.model[v] else -v for v in range(1, top + 1)]
                    assert satisfies(model, clauses + [[lit] for lit in path if frozen]), seed
                    assert not any(minisat.solve([-lit for lit in c]) for c in lemmas), seed
                    break
                if outcome.status is Status.UNSAT:
                    assert set(outcome.core) <= set(path), seed
                    assert not minisat.solve(outcome.core), seed
                    if not outcome.core:
                        break
                    seen["smaller cores"] += len(outcome.core) <= path.index(outcome.core[-1])
                # Weakened copies bring in any variable, repeated literals and tautologies.
                weaker = [
                    [*c, rng.choice((1, -1)) * rng.randint(1, top), c[0]] for c in outcome.lemmas
                ]
                pair[1 - turn % 2].add(Clauses.join([outcome.lemmas, Clauses.of(weaker)]))
        seen[outcome.status] += 1
        for engine in pair:
            for counter in ("imported", "eliminated", "extension_variables"):
                seen[counter] += getattr(engine.state, counter) > 0
            engine.close()
    kinds = (
        "smaller cores",
        "imported",
        "eliminated",
        "extension_variables",
        Status.SAT,
        Status.UNSAT,
    )
    assert all(seen[kind] >= 2 for kind in kinds), seen


@given(
    small_formulas(7),
    st.lists(st.tuples(small_formulas(7).map(lambda c: c[:2]), st.randoms()), max_size=6),
)
def test_paths_with_selectors_agree_with_brute_force(clauses, steps):
    clauses = [*clauses, [7, -7]]
    engine, selector = launch(clauses, tuple(range(1, 8)), **HURRIED), 7
    for definitions, rng in steps:
        path = some_path(rng, range(1, 8))
        for clause in definitions:
            engine.add(Clauses.of([[-(selector := selector + 1), *clause]]))
            clauses.append([-selector, *clause])
            path += (selector,)
        outcome = engine.search(path, Budget())
        if outcome.status is Status.SAT:
            model = [v if outcome.model[v] else -v for v in range(1, 8)]
            model += [v if v in path else -v for v in range(8, selector + 1)]
            assert satisfies(model, clauses + [[lit] for lit in path])
            break
        assert not brute_force(clauses, selector, [outcome.core])
    engine.close()


def test_a_first_path_holds_though_all_other_variables_are_eliminated_at_once():
    clauses = [[-1], *([v, v + 1, -v - 2] for v in range(2, 83, 3))]
    engine = launch(clauses, frozen=(1,), preprocess=0)
    assert engine.search((), Budget(decisions=1)).status is Status.UNKNOWN
    engine.follow(np.arange(2, 83))
    outcome = engine.search((1,), Budget())
    assert (outcome.status, outcome.core) == (Status.UNSAT, (1,))
    engine.close()


def test_a_kissat_that_follows_another_can_use_its_lemmas():
    lost = []
    for following in (False, True):
        options = {"factor": 0, "eliminateinit": 10}
        clauses = colouring(1, 300, 4, 8.6)
        first, second = launch(clauses, **options), launch(clauses, **options, stable=2, seed=1)
        eliminated = first.search((), Budget(None, 1500)).eliminated
        second.follow(eliminated if following else None)
        followed = second.search((), Budget(None, 1500)).eliminated
        assert not following or 0.9 * len(eliminated) < len(set(followed) & set(eliminated))
        second.add(first.search((), Budget(None, 1500)).lemmas)
        second.search((), Budget(None, 3000))
        lost.append(second.state.eliminated / (second.state.eliminated + second.state.imported))
        first.close()
        second.close()
    assert lost[1] < 0.01 < 0.1 < lost[0]


def test_a_kissat_that_lives_on_its_own_variables_takes_no_lemmas():
    engine = launch(clauses := pigeons(10, 9))
    assert engine.search((), Budget(None, 500)).statistics.mostly_on_extension_variables
    engine.add(Clauses.of([[*clause, 90] for clause in clauses]))
    engine.search((), Budget(None, 2000))
    assert engine.state.imported == engine.state.eliminated == 0
    engine.close()


def test_pausing_does_not_change_the_search():
    whole, sliced = (launch(pigeons(8, 7), factor=0) for _ in range(2))
    assert whole.search((), Budget(None, None)).status is Status.UNSAT
    while (outcome := sliced.search((), Budget(None, 7))).status is Status.UNKNOWN:
        assert outcome.statistics.conflicts >= 7
    assert sliced.state.learnt == whole.state.learnt > 1000
    whole.close()
    sliced.close()
