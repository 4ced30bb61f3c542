"""The CaDiCaL that pauses and shares. These hold what Covey assumes of its insides."""

import contextlib
import itertools
import random
from array import array

import numpy as np
import pytest

from commands import needs_bridge
from covey_adapters.cadical.solver import CaDiCaL, Lemmas
from covey_adapters.formula.clauses import Clauses
from formulas import gated, judge, largest, pigeons, random_3sat, satisfies

pytestmark = needs_bridge  # Both need glibc.
NOTHING = array("i")


def packed(clauses):
    return array("i", Clauses.of(clauses).flat.tobytes())


def solver_of(clauses, **options):
    (solver := CaDiCaL(options)).add(packed(clauses))
    return contextlib.closing(solver)


def test_a_paused_search_goes_on_as_if_it_had_never_stopped():
    with solver_of(pigeons(8, 7)) as whole, solver_of(pigeons(8, 7)) as sliced:
        assert whole.search(NOTHING, 60) is False
        slices = next(n for n in itertools.count() if sliced.search(NOTHING, 1e-4) is False)
        assert (slices > 10, sliced.counts()) == (True, whole.counts())


def test_imported_lemmas_spare_the_search():
    with solver_of(pigeons(8, 7)) as first, solver_of(pigeons(8, 7)) as second:
        first.listen(100, 100)
        assert first.search(NOTHING, 60) is False
        second.take(lemmas := first.learnt())
        sizes = Clauses(np.frombuffer(lemmas.flat, np.int32)).sizes
        assert (lemmas.glues <= sizes).all()
        assert (lemmas.glues < sizes - 1).any()
        assert second.search(NOTHING, 60) is False
        assert second.kept > 100
        assert second.counts()["conflicts"] < first.counts()["conflicts"] / 4


@pytest.mark.parametrize("seed", range(4))
def test_solvers_that_share_on_a_growing_formula_agree_with_minisat(seed):
    """They simplify very often, so many lemmas name variables that their reader has eliminated."""
    rng, seen = random.Random(seed), set()
    hurried = {"elimint": 20, "probeint": 20, "subsumeint": 20, "compactint": 20, "compactmin": 1}
    clauses = gated(seed, 130) if seed % 2 else random_3sat(seed, 150, 3.8)
    top = largest(clauses)
    with (
        solver_of(clauses, **hurried) as one,
        solver_of(clauses, phase=0, **hurried) as other,
        judge(clauses) as minisat,
    ):
        for call in range(40):
            assumed = [v * rng.choice((1, -1)) for v in rng.sample(range(1, top + 1), call % 5)]
            for solver, peer in itertools.cycle([(one, other), (other, one)]):
                solver.listen(40, 8)
                answer = solver.search(array("i", assumed), 3e-4)
                peer.take(solver.learnt())
                if answer is not None:
                    break
            seen.add(answer)
            assert answer is minisat.solve(assumed)
            if answer:
                assert satisfies(solver.model(top), clauses + [[lit] for lit in assumed])
            else:
                assert not minisat.solve(solver.core(array("i", assumed)))
            clauses += (more := random_3sat(call, top, 2 / top))
            one.add(packed(more)), other.add(packed(more)), minisat.append_formula(more)
        assert (one.kept + other.kept > 0, False in seen) == (True, True)


def test_an_import_may_refute_the_formula_or_fix_every_variable():
    clauses = random_3sat(3, 150, 4.0)
    with judge(clauses) as minisat:
        assert minisat.solve()
        model = minisat.get_model()
    for units, answer in ((model, True), ([1, -1], False)):
        with solver_of(clauses, lucky=0) as solver:
            solver.take(Lemmas(packed([lit] for lit in units), array("i", [1] * len(units))))
            assert solver.search(NOTHING, 60) is answer
            assert not answer or list(solver.model(150)) == model
