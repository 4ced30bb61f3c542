"""Each bundled engine behind the worker's interface, against brute force and MiniSat."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from covey.catalog.commands import shipped
from covey.catalog.lookup import Catalog
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status
from covey_adapters.methods.parity.elimination import recover
from covey_adapters.protocol.messages import Budget, Export, Slice
from covey_adapters.worker.driver import Driver
from formulas import all_models, gated, judge, pigeons, satisfies, small_formulas, varied, xor
from workers import context_for

BUILT_IN = Catalog({}, bridge=True).built_in
METHODS = [name for name, setup in BUILT_IN.items() if setup.adapter.startswith("methods")]
INCOMPLETE = [*METHODS, "walk"]


def slices(name, clauses, variables, path=(), selectors=None, conflicts=20):
    """Replies until there is a verdict."""
    setup = Catalog({}, bridge=True).next(name)
    request = Slice(
        solver="main",
        path=path,
        selectors=selectors or {},
        budget=Budget(1.0, conflicts),
        export=Export(export_rate=10**6, rank=5),
    )
    solver = Driver(context_for(clauses, variables), setup, request)
    replies = [solver.run(request)]
    while replies[-1].status is Status.UNKNOWN and not replies[-1].gave_up:
        if name == "walk" and len(replies) > 3:
            break
        replies.append(solver.run(request))
    solver.close()
    return replies


@pytest.mark.parametrize("name", BUILT_IN)
@settings(max_examples=20)
@given(
    small_formulas(shortest=0),
    st.lists(st.sampled_from([1, -2, 3, -4]), unique=True),
    st.booleans(),
)
def test_verdicts_models_and_cores_are_right(name, clauses, path, excluding):
    clauses = [*clauses, *([v, -v] for v in range(1, 7))]
    selectors = {9: (5, -6)} if excluding else {}
    models = all_models(clauses, 6)

    def inside(cube):
        return [
            m for m in models if all(not {5, -6} <= m if lit == 9 else lit in m for lit in cube)
        ]

    reply = slices(name, clauses, 6, path := (*path, *selectors), selectors)[-1]
    if reply.status is Status.SAT:
        assert {v if reply.model[v] else -v for v in range(1, 7)} in inside(path)
    elif reply.status is Status.UNSAT:
        assert set(reply.claims.core) <= set(path)
        assert not inside(reply.claims.core)
    else:
        assert name in METHODS or (name == "walk" and not inside(path))


@pytest.mark.parametrize(
    "name", [name for name, s in BUILT_IN.items() if s.traits.slices and name not in INCOMPLETE]
)
def test_a_spent_budget_is_unknown_and_the_search_goes_on(name):
    clauses = pigeons(7, 6) if "dpll" in name else gated(3, 150)
    *earlier, last = slices(name, clauses, 150, conflicts=10)
    assert last.status is Status.UNSAT
    assert earlier


@pytest.mark.parametrize(
    "name", [n for n, s in BUILT_IN.items() if s.traits.export and n not in METHODS]
)
def test_every_exported_lemma_follows_from_the_formula_whatever_the_path(name):
    checked = 0
    for seed in range(15):
        formula = Formula.build(Clauses.of(varied(seed, 120)).flat)
        clauses, rng = list(formula.clauses), random.Random(seed)
        path = tuple(v * rng.choice((1, -1)) for v in rng.sample(range(1, 30), seed % 3))
        with judge(clauses) as minisat:
            if not minisat.solve():
                continue  # anything follows
            for reply in slices(name, clauses, formula.variables, path):
                assert not set(map(abs, reply.ranking)) & set(map(abs, path))
                for lemma in reply.claims.lemmas:
                    assert not minisat.solve([-lit for lit in lemma]), (seed, lemma)
                    checked += 1
    assert checked > 100


@pytest.mark.parametrize(
    "name",
    [
        f"{e}@{p}"
        for e, table in shipped("presets").items()
        for p in table["presets"] | table.get("by-name", {})
    ],
)
def test_every_preset_solves(name):
    assert slices(name, pigeons(6, 5), 30, conflicts=None)[-1].status is Status.UNSAT


@given(st.lists(st.tuples(st.sets(st.integers(1, 7), min_size=1, max_size=4), st.booleans())))
def test_parity_decides_systems_of_xors(equations):
    clauses = [clause for scope, parity in equations for clause in xor(list(scope), parity)]
    reply = slices("parity", clauses, 7)[-1]
    assert reply.status is (Status.SAT if all_models(clauses, 7) else Status.UNSAT)
    if reply.status is Status.SAT:
        assert satisfies([v if reply.model[v] else -v for v in range(1, 8)], clauses)


def test_parity_takes_no_xor_that_lacks_a_clause():
    clauses = xor([1, 2, 3], 1)
    assert recover(Clauses.of(clauses))[0] == [([1, 2, 3], 1)]
    assert recover(Clauses.of([*clauses[:3], clauses[0]]))[0] == []


def test_parity_exports_what_it_found_in_a_mixed_formula():
    clauses = [
        *xor([1, 2, 3], 1),
        *xor([2, 3, 4], 0),
        *xor([2, 3, 5], 0),
        *xor([1, 4, 6], 1),
        [1, 7],
    ]
    reply, last = slices("parity", clauses, 7)
    assert satisfies([v if last.model[v] else -v for v in range(1, 8)], clauses)
    assert [-6] in list(reply.claims.lemmas)
    assert np.count_nonzero(reply.claims.lemmas.sizes == 2) == 4
    assert all(satisfies(model, reply.claims.lemmas) for model in all_models(clauses, 7))
