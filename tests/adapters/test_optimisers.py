"""Each optimiser alone, against brute force."""

import contextlib
import io

import numpy as np
import pytest

from covey_adapters.dimacs.reader import read
from covey_adapters.engines.engine import Launch, launched
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.formula import assignment
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Budget, Incumbent, Setup, Traits
from formulas import judge
from weighted import WEIGHTS, linear, maxsat


def started(module, problem, seed):
    text, name = (problem.opb(), "f.opb") if problem.rows else (problem.wcnf(), "f.wcnf")
    formula = read(io.BytesIO(text.encode()), name)[0]
    setup = Setup(module, f"optimisers.{module}", Traits(optimises=True), seed=seed)
    given = {"objective": formula.objective, "constraints": formula.constraints}
    engine = launched(
        Launch(setup, formula.variables, (formula.clauses,), Clauses.of(), "", **given)
    )
    return formula, contextlib.closing(engine)


def some_model(formula):
    with judge(list(formula.clauses)) as minisat:
        assert minisat.solve()
        variables = np.arange(formula.variables + 1, dtype=np.int32)
        model = assignment(np.array(minisat.get_model(), np.int32), variables)[0]
    return Incumbent(formula.objective.cost(model), model)


@pytest.mark.parametrize(
    ("module", "kind", "cases"),
    [
        ("cores", maxsat, 50),
        ("cores", linear, 24),
        ("linear", maxsat, 8),
        ("linear", linear, 8),
        ("neighbourhoods", maxsat, 16),
        ("neighbourhoods", linear, 16),
        ("weighting", maxsat, 16),
    ],
)
def test_an_optimiser_reaches_the_optimum_and_claims_no_more(module, kind, cases):
    import highspy  # noqa: F401 (Each child would import it again.)

    for seed in range(cases):
        problem = kind(seed)
        (formula, opened), optimum = started(module, problem, seed), problem.optimum()
        offset, is_huge = formula.objective.offset, seed % len(WEIGHTS) == len(WEIGHTS) - 1
        with opened as engine:
            if optimum is None:
                assert module != "cores" or engine.search((), Budget(60)).status is Status.UNSAT
                continue
            best = np.inf
            if module == "neighbourhoods" or (module == "cores" and seed % 3 == 0):
                engine.improve_on(first := some_model(formula))
                best = first.cost + offset
            proves = module == "cores" or (module == "linear" and not is_huge)
            # The two that work in floating point need not find the best of huge weights.
            may_miss = is_huge and module in ("linear", "weighting")
            for _ in range(3 if may_miss else 2000):
                outcome = engine.search((), Budget(0.01))
                assert (outcome.status, outcome.lower_bound + offset <= optimum) == (
                    "UNKNOWN",
                    True,
                )
                if outcome.model is not None:
                    assert not formula.falsified(outcome.model)
                    cost = problem.cost(np.concatenate([*formula.literals(outcome.model)]).tolist())
                    assert cost == outcome.cost + offset < best
                    best = cost
                if outcome.gave_up or (best == optimum and not proves):
                    break
            assert may_miss or best == optimum or not len(formula.objective.soft), seed
            assert not proves or outcome.lower_bound + offset == optimum, seed
