import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from covey.evidence.sharing.pool import Pool
from covey.evidence.sharing.tiers import TieredPool
from covey.evidence.sharing.ubtree import UBTree
from covey_adapters.formula.clauses import Clauses


def subscribed(kind):
    pool = kind()
    for reader in "ab":
        pool.subscribe(reader, 0)
    return pool


def test_units_always_go_then_the_shortest_within_the_budget():
    pool = subscribed(Pool)
    pool.add("a", Clauses.of([[1, 2, 3, 4], [5], [6, 7, 8], [9, 1], [-4]]))
    assert list(pool.take("b", 6)) == [[5], [-4], [9, 1], [6, 7, 8]]
    assert list(pool.take("b", 6)) == []


def test_no_duplicates_and_no_echo():
    pool = subscribed(Pool)
    assert pool.add("a", Clauses.of([[1, 2], [2, 1], [3]])) == 2
    assert pool.add("b", Clauses.of([[2, 1], [3], [4, 5]])) == 1
    assert list(pool.take("a", 99)) == [[4, 5]]


def test_clauses_that_a_path_satisfies_are_not_sent_there():
    pool = subscribed(Pool)
    pool.add("a", Clauses.of([[-1, 2], [1, 3], [4, 5]]))
    assert list(pool.take("b", 99, inside=(1,))) == [[-1, 2], [4, 5]]


def test_a_late_solver_starts_with_the_best_so_far():
    pool = subscribed(Pool)
    pool.add("a", Clauses.of([[1, 2, 3], [4], [5, 6]]))
    assert list(pool.subscribe("c", 2)) == [[4], [5, 6]]


@pytest.mark.parametrize("kind", [Pool, TieredPool])
def test_memory_stays_bounded_with_a_reader_that_never_comes(kind):
    pool, rng, sizes = subscribed(kind), np.random.default_rng(0), []
    for step in range(300):
        rows = rng.integers(1, 10**6, (100 if kind is TieredPool else 2000, 11), np.int32)
        rows[:, -1] = 0
        pool.add("a", Clauses(rows.ravel()))
        pool.begin_round(step)
        if step % 50 == 49:
            sizes.append(len(pickle.dumps(pool._closed if kind is TieredPool else pool)))
    assert max(sizes[3:]) < 1.3 * max(sizes[:3])


@given(st.lists(st.sets(st.integers(-5, 5).filter(bool), min_size=1, max_size=4)))
def test_the_ubtree_knows_subsumption(clauses):
    tree, stored = UBTree(), []
    for clause in clauses:
        assert tree.subsumes(sorted(clause)) == any(known <= clause for known in stored)
        if not tree.subsumes(sorted(clause)):
            tree.add(sorted(clause), None)
            stored.append(clause)
    assert all(any(set(kept) <= clause for kept, _ in tree) for clause in clauses)


def test_a_late_worker_catches_up_best_tier_first_across_rounds():
    pool = subscribed(TieredPool)
    pool.add("a", Clauses.of([[1, 2, 3], [4, 5], [4, 5, 6]]))
    assert list(pool.take("b", 0)) == []
    pool.begin_round(1)
    pool.add("a", Clauses.of([[7, 8, 9], [1, 9]]))
    pool.begin_round(2)
    assert list(pool.take("b", 7)) == [[4, 5], [1, 9], [1, 2, 3]]
    assert list(pool.take("a", 99)) == []
