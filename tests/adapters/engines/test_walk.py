"""The local search, behind the worker's interface."""

import dataclasses

import pytest

from covey.catalog.lookup import Catalog
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Budget, Slice
from covey_adapters.worker.driver import Driver
from formulas import colouring, largest, pigeons, random_3sat, satisfies
from workers import context_for, literals_in


def replies(clauses, count, seed=0, imports=(), **request):
    """Up to `count` of them, with budgets that are counted in flips."""
    setup = Catalog({}, True, seed).next("walk")
    first = Slice(solver="main", budget=Budget(0.01), **request)
    later = dataclasses.replace(first, imports=Clauses.of(imports))
    solver = Driver(context_for(clauses, largest(clauses), deterministic=True), setup, first)
    heard = [solver.run(first)]
    while len(heard) < count and heard[-1].status is Status.UNKNOWN and not heard[-1].gave_up:
        heard.append(solver.run(later))
    solver.close()
    return heard


@pytest.mark.parametrize("clauses", [random_3sat(1, 3000, 4.0), colouring(1, 300, 5, 9)])
def test_it_finds_a_model_of_a_large_formula_under_a_path(clauses):
    last = replies(clauses, 500, path=(5, -9))[-1]
    assert satisfies(literals_in(last.model), [*clauses, [5], [-9]])


def test_it_tells_each_record_once_and_never_says_unsat():
    heard = replies(pigeons(9, 8), 10)
    assert {reply.status for reply in heard} == {Status.UNKNOWN}
    assert [reply.yielded.fewest_false for reply in heard] == [1] + [0] * 9
    assert all(reply.statistics.flips for reply in heard)


def test_it_gives_up_once_the_units_that_it_is_sent_leave_no_model():
    last = replies(pigeons(4, 3), 50, imports=[[-1], [-2], [-3]])[-1]
    assert (last.status, last.gave_up) == (Status.UNKNOWN, True)


def test_the_seed_alone_decides_its_model():
    first, again, other = (
        literals_in(replies(random_3sat(2, 500, 3.9), 200, seed)[-1].model) for seed in (1, 1, 2)
    )
    assert first == again != other
