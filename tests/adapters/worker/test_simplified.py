"""A leader's simplified formula, searched by other engines in the same process."""

import random
from collections import Counter

import numpy as np

from commands import needs_bridge
from covey.catalog.lookup import Catalog
from covey_adapters.protocol.clauses import Clauses
from covey_adapters.protocol.messages import Budget, Export, Load, Simplified, Slice
from covey_adapters.protocol.status import Status
from covey_adapters.worker.driver import Driver, WorkerContext
from covey_adapters.worker.simplified import SimplifiedFormula
from formulas import gated, judge, largest, satisfies

pytestmark = needs_bridge
HURRIED = {"eliminateinit": 0, "eliminateint": 1, "probeinit": 0, "probeint": 1}


def search(context, engine, simplified, budget, path=()):
    setup = Catalog({}, bridge=True, kissat_options=HURRIED).next(engine)
    request = Slice(
        solver="main",
        launch=setup,
        simplified=simplified,
        path=path,
        budget=budget,
        export=Export(simplified_below=context.variables + 1),
    )
    driver = Driver(context, setup, request)
    result = driver.run(request)
    driver.close()
    return result


def test_a_simplified_formula_answers_as_the_input_does_under_any_frozen_literals(tmp_path):
    seen = Counter()
    for seed in range(40):
        rng, clauses = random.Random(seed), gated(seed, 90)
        clauses.append([rng.randint(1, 90)])
        top = largest(clauses)
        frozen = (*rng.sample(range(1, top + 1), 8), clauses[-1][0])
        load = Load(str(tmp_path), (0,), frozen=frozen)
        context = WorkerContext(load, Clauses.of(clauses), top)
        simplified = None
        # The second Kissat simplifies what the first has left.
        for budget in Budget(decisions=1), Budget(conflicts=rng.randint(1, 60)):
            if sent := search(context, "kissat@simplifying", simplified, budget).simplified:
                seen["sent twice"] += simplified is not None
                simplified = sent
        assert set(np.abs(simplified.clauses.flat)) | set(frozen) <= {0, *simplified.variables}
        assert len(simplified.variables) < top / 2
        with judge(clauses) as minisat:
            for clause in (*simplified.clauses, *simplified.fixed):
                assert not minisat.solve([-lit for lit in clause]), seed
            for engine in "kissat@searching", "cadical", "glucose":
                path = tuple(v * rng.choice((1, -1)) for v in rng.sample(frozen, rng.randint(0, 2)))
                result = search(context, engine, simplified, Budget(conflicts=10**6), path)
                seen[result.status] += 1
                if result.status is Status.SAT:
                    model = [v if result.model[v] else -v for v in range(1, top + 1)]
                    assert satisfies(model, clauses + [[lit] for lit in path]), seed
                else:
                    assert result.status is Status.UNSAT
                    assert not minisat.solve(result.core), seed
    assert min(seen[Status.SAT], seen[Status.UNSAT], seen["sent twice"]) >= 5, seen


def test_a_model_is_extended_unless_it_is_false_which_is_left_for_the_gate_to_see():
    original = Clauses.of([[1, 3], [2, -3]])
    remaining = np.array([1, 2], np.int32)
    simplified = Simplified(clauses=Clauses.of([[1, 2]]), variables=remaining, fixed=Clauses.of())
    extend = SimplifiedFormula(simplified, original, 3).extend
    assert extend(np.array([False, False, True, False]))[1:].tolist() == [False, True, True]
    assert not extend(np.zeros(4, bool)).any()
