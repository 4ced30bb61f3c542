import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from covey.config.settings import SPECS
from covey_adapters.cubing.lookahead import LookAhead
from covey_adapters.cubing.propagation import Propagator
from covey_adapters.cubing.rules import RULES, branch, weigh
from covey_adapters.cubing.splitting import choose_cubes
from covey_adapters.formula.clauses import Clauses
from covey_adapters.protocol.messages import CubeRequest, Load
from formulas import all_models, random_3sat, small_formulas

CLAUSES = [[1, 2], [1, 3, 4], [-1, 2, 3, 4], [5, 1], [-2, 3, -5]]


@pytest.mark.parametrize(
    ("rule", "weights"),
    [("dlis", (2, 1)), ("jw", (1 / 4 + 1 / 8, 1 / 16)), ("dsj", (4 + 2, 1))],
)
def test_weights_follow_the_papers_formulas(rule, weights):
    true = np.zeros(11, bool)
    true[5] = True
    positive, negative = weigh(RULES[rule], Clauses.of(CLAUSES), true)
    assert (positive[1], negative[1]) == weights
    assert positive[5] == negative[5] == 0


@pytest.mark.parametrize(
    ("rule", "literal"), [("dlis", -1), ("jw", -1), ("dlcs", 2), ("jw2", 2), ("dsj", 3)]
)
def test_rules_combine_the_two_signs_differently(rule, literal):
    positive, negative = np.array([0, 0, 8, 5.0]), np.array([0, 9, 2.5, 5.0])
    assert branch(RULES[rule], positive, negative, random.Random(0)) == literal


def look(clauses, variables, method, path=(), sizes=(2, 2, 1), active=()):
    request = CubeRequest(
        path=path,
        selectors={},
        method=method,
        sizes=sizes,
        scatter=True,
        seconds=1.0,
        active=active,
    )
    return choose_cubes(Clauses.of(clauses), variables, request, Load("", ()))


@given(
    st.one_of(small_formulas(8), st.integers(0, 999).map(lambda seed: random_3sat(seed, 8))),
    st.sampled_from(SPECS["split"].choices),
    st.sampled_from([(), (1,), (-2, 3)]),
)
def test_cubes_share_no_variable_and_cores_lose_no_model(clauses, method, path):
    reply = look(clauses, 8, method, path)
    variables = [abs(lit) for cube in (path, *reply.cubes) for lit in cube]
    assert len(variables) == len(set(variables))
    assert not any(set(core) <= m for core in reply.cores for m in all_models(clauses, 8))


def test_look_ahead_takes_the_largest_mixdiff_on_its_lighter_side():
    heavy = [[-1, v, v + 1] for v in (3, 5, 7)] + [[1, v, -v - 1] for v in (3, 5)]
    light = [[2, -3, -5], [-2, -4, -7]]
    assert look(heavy + light, 8, "lookahead", sizes=(1,)).cubes == ((-1,),)


@pytest.mark.parametrize(
    ("clauses", "refuted"),
    [
        ([[-1, 2], [-1, -2], [1, 3, 4]], (1,)),  # a failed literal
        ([[-1, 2], [1, 3], [-3, 2], [-2, 4, 5]], (-2,)),  # a necessary assignment
        ([[-1, a, b] for a in (2, -2) for b in (3, -3)] + [[1, 4, 5]], (1,)),  # a double look
    ],
)
def test_look_ahead_reasons(clauses, refuted):
    ahead = LookAhead(Propagator(Clauses.of(clauses), 5))
    ahead.choose(np.array([0, 1, 1, 1, 1, 1]), lambda: False)
    assert refuted in ahead.refuted


def test_distance_starts_at_the_vote_and_goes_to_its_closest_neighbour():
    clauses = [[1, 2, 3], [1, -3, 4], [-1, 3, 5], [2, 6, 7], [2, -6, 7], [2, 6, -7], [-2, 4, 5]]
    assert look(clauses, 7, "distance", sizes=(1, 1), active=(1, 2)).cubes == ((1,), (3,))
