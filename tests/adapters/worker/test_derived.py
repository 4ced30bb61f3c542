"""A leader's simplified or factored formula, searched by other engines in the same process."""

import dataclasses
import random
from collections import Counter

import numpy as np

from commands import needs_bridge
from covey.catalog.lookup import Catalog
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.derived import DerivedFormula, Relation, Wanted
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Advice, Budget, Export, ProofNumbering, Slice
from covey_adapters.protocol.numbering import ExtensionRange
from covey_adapters.worker.driver import Driver
from formulas import colouring, gated, judge, largest, random_3sat, satisfies
from workers import context_for, literals_in, staged

pytestmark = needs_bridge
HURRIED = {"eliminateinit": 0, "eliminateint": 1, "probeinit": 0, "probeint": 1}


def replies(context, engine, formula, budget, path=(), top=0, slices=1, **fields):
    setup = Catalog({}, bridge=True, kissat_options=HURRIED).next(engine)
    export = Export(derived=Wanted(10**6, 10**6, top))
    request = Slice(
        solver="main",
        launch=setup,
        formula=formula,
        path=path,
        budget=budget,
        export=export,
        **fields,
    )
    driver = Driver(context, setup, request)
    found = [driver.run(request)]
    while len(found) < slices and found[-1].status is Status.UNKNOWN:
        found.append(driver.run(request))
    driver.close()
    return found


def assert_same_answers(context, clauses, formula, rng, seen):
    with judge(clauses) as minisat:
        for engine in "kissat@searching", "cadical", "glucose":
            named = rng.sample(context.frozen, rng.randint(0, 2))
            path = tuple(v * rng.choice((1, -1)) for v in named)
            (result,) = replies(context, engine, formula, Budget(conflicts=10**6), path)
            seen[result.status] += 1
            if result.status is Status.SAT:
                assert satisfies(literals_in(result.model), clauses + [[lit] for lit in path])
            else:
                assert result.status is Status.UNSAT
                assert not minisat.solve(result.claims.core)


def test_a_simplified_formula_answers_as_the_input_does_under_any_frozen_literals(tmp_path):
    seen = Counter()
    for seed in range(24):
        rng, clauses = random.Random(seed), gated(seed, 90)
        clauses.append([rng.randint(1, 90)])
        top = largest(clauses)
        frozen = (*rng.sample(range(1, top + 1), 8), clauses[-1][0])
        context, formula = context_for(clauses, top, tmp_path, frozen=frozen), ""
        # The second Kissat simplifies what the first has left.
        for budget in Budget(decisions=1), Budget(conflicts=rng.randint(1, 60)):
            if sent := replies(context, "kissat@simplifying", formula, budget)[0].claims.derived:
                seen["sent twice"] += bool(formula)
                simplified, formula = sent, staged(tmp_path, sent)
        assert set(np.abs(simplified.clauses.flat)) | set(frozen) <= {0, *simplified.variables}
        assert len(simplified.variables) < top / 2
        with judge(clauses) as minisat:
            for clause in (*simplified.clauses, *simplified.fixed):
                assert not minisat.solve([-lit for lit in clause]), seed
        assert_same_answers(context, clauses, formula, rng, seen)
    assert min(seen[Status.SAT], seen[Status.UNSAT], seen["sent twice"]) >= 5, seen


def test_a_factored_formula_answers_as_the_input_does_and_numbers_above_the_top(tmp_path):
    seen = Counter()
    for seed in range(12):
        rng, clauses = random.Random(seed), random_3sat(seed, 96, 0.6 + seed / 12)
        for group in (range(first, first + 12) for first in range(1, 97, 12)):
            clauses += [[-a, -b] for a in group for b in group if a < b and b - a > 2]
        context = context_for(clauses, 96, tmp_path, frozen=tuple(rng.sample(range(1, 97), 4)))
        factored = replies(context, "kissat@default", "", Budget(decisions=1), top=200)[
            0
        ].claims.derived
        if factored and factored.relation is Relation.EXTENDED:
            seen["factored"] += 1
            assert not np.isin(np.abs(factored.clauses.flat), range(97, 201)).any()
            assert factored.variables.max() == len(factored.names) - 1 > 200
            assert_same_answers(context, clauses, staged(tmp_path, factored), rng, seen)
    assert min(seen[Status.SAT], seen[Status.UNSAT], seen["factored"]) >= 3, seen


def test_a_leader_keeps_the_variables_of_open_paths_until_they_thaw():
    clauses = gated(1, 250)
    context, gates = context_for(clauses, largest(clauses)), tuple(range(251, 300))
    setup = Catalog({}, bridge=True, kissat_options=HURRIED).next("kissat@default")
    driver, gone = Driver(context, setup, Slice(solver="")), []
    for frozen, conflicts in (gates, 20), ((1,), 5000):
        request = Slice(solver="", budget=Budget(conflicts=conflicts), advice=Advice(frozen=frozen))
        gone.append(set(driver.run(request).eliminated.tolist()))
    driver.close()
    assert gone[0]
    assert (gone[0].isdisjoint(gates), gone[1].isdisjoint(gates)) == (True, False)


def only(folder, clauses, variables):
    remaining, names = np.array([1, 2]), np.arange(variables + 1)
    derived = DerivedFormula(clauses=Clauses.of(clauses), variables=remaining, id="x", names=names)
    return staged(folder, derived)


def test_a_false_model_is_left_for_the_gate_to_see(tmp_path):
    context, formula = context_for([[1, 3], [2, -3]], 3, tmp_path), only(tmp_path, [[-1], [-2]], 3)
    (result,) = replies(context, "cadical", formula, Budget(conflicts=9))
    assert not result.model[:3].any()


def test_an_import_on_an_eliminated_variable_is_released_at_once_and_only_once(tmp_path):
    clauses, setup = random_3sat(1, 200, 4.4), Catalog({}, bridge=True).next("kissat@searching")
    context = context_for(clauses, 201, tmp_path)
    extensions = ExtensionRange(ProofNumbering(True, 201, 1))
    context = dataclasses.replace(context, extensions=extensions)
    simplified = DerivedFormula(
        clauses=Clauses.of(clauses), variables=np.arange(1, 201), id="x", names=context.names
    )
    request = Slice(solver="", formula=staged(tmp_path, simplified), budget=Budget(conflicts=5))
    driver, lemma = Driver(context, setup, request), [1, 2, 201]
    proofs = [
        driver.run(dataclasses.replace(request, imports=Clauses.of([lemma]))).claims.proof,
        driver.run(request).claims.proof,
        driver.close().proof,
    ]
    assert [list(proof.released).count(lemma) for proof in proofs] == [1, 0, 0]


def test_a_model_that_is_hard_to_extend_takes_several_slices(tmp_path):
    clauses = [
        [1, 2],
        *([lit + (2 if lit > 0 else -2) for lit in c] for c in colouring(3, 300, 4, 8)),
    ]
    context = context_for(clauses, top := largest(clauses), tmp_path)
    found = replies(
        context, "cadical", only(tmp_path, [[1, 2]], top), Budget(conflicts=20), slices=10**5
    )
    assert [reply.extending for reply in found] == [True] * (len(found) - 1) + [False]
    assert len(found) > 2
    assert satisfies(literals_in(found[-1].model), clauses)
