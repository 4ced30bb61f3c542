import math
import random
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import anyio
import pytest
from hypothesis import given
from hypothesis import strategies as st

from covey import CoveyError
from covey.config.settings import Settings
from covey.scheduling.learning import bandit
from covey.scheduling.learning.draw import ArmDraw
from covey.scheduling.learning.store import Store
from simulation import Simulation


@pytest.fixture
def store(tmp_path):
    return Store(str(tmp_path / "store.sqlite"))


def shares(store, arms, method="exp3"):
    return bandit.probabilities(method, store.weights("f", method, arms))


def win(store, arms, winner, method="exp3"):
    store.reward("f", method, arms, winner, shares(store, arms, method)[winner])


def test_the_papers_worked_example(store):
    assert bandit.allot(shares(store, "ab"), 120, random.Random()) == [60, 60]
    win(store, "ab", 0)
    assert bandit.allot(shares(store, "ab"), 120, random.Random()) == [65, 55]
    win(store, "ab", 0)
    assert shares(store, "ab")[0] == pytest.approx(0.576, abs=0.001)


def test_lri_moves_a_fifth_of_the_way(store):
    win(store, "ab", 1, "lri")
    win(store, "ab", 1, "lri")
    assert shares(store, "ab", "lri") == pytest.approx([0.32, 0.68])
    assert shares(store, "ab") == [0.5, 0.5]


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=9), st.integers(1, 200), st.randoms())
def test_cores_add_up_and_stay_near_their_due_however_large_the_weights(weights, cores, rng):
    due = bandit.probabilities("exp3", weights)
    given_cores = bandit.allot(due, cores, rng)
    assert sum(given_cores) == cores
    assert all(abs(got - p * cores) < 1.001 for got, p in zip(given_cores, due, strict=True))


def test_with_few_cores_every_arm_keeps_its_chance():
    rng, due = random.Random(0), bandit.probabilities("exp3", [50, 0, 0, 0])
    totals = map(sum, zip(*(bandit.allot(due, 2, rng) for _ in range(5000)), strict=True))
    assert [total / 10_000 for total in totals] == pytest.approx(due, abs=0.01)


def test_a_new_arm_keeps_what_was_learnt(store):
    win(store, "ab", 0)
    a, b, c = store.weights("f", "exp3", "abc")
    assert a - b == pytest.approx(0.2)
    assert math.exp(c) == pytest.approx((math.exp(a) + math.exp(b)) / 2)


def test_concurrent_writers_lose_no_update(store):
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda _: store.reward("f", "exp3", "ab", 0, 0.5), range(40)))
    assert store.entries()[0][3:] == (pytest.approx(8.0), 40)


@pytest.mark.parametrize(
    ("change", "cause"),
    [("user_version = 2", "newer Covey"), ("application_id = 7", "not a learn")],
)
def test_a_foreign_or_newer_store_is_refused_untouched(store, change, cause):
    win(store, "ab", 0)
    with closing(sqlite3.connect(store.path)) as db:
        db.execute(f"PRAGMA {change}")
    before = store.path.read_bytes()
    with pytest.raises(CoveyError, match=cause):
        store.reset()
    assert store.path.read_bytes() == before


@pytest.mark.parametrize(
    ("wins", "cores"),
    [
        (0, [[1, 1, 1], [2, 2, 2], [3, 3, 3], [4, 4, 4]]),
        (5, [None, [3, 2, 1], [5, 2, 2], [6, 3, 3]]),
    ],
)
def test_weights_that_were_learnt_on_three_cores_allot_any_number_of_workers(store, wins, cores):
    arms = ["kissat", "cadical", "glucose"]
    given = {"family": "f", "store": store.path, "arms": arms}

    def trial():
        return anyio.run(ArmDraw.begin, Settings.gather(given))

    for _ in range(wins):
        Simulation(3, allot=(learning := trial()).allot, **given)
        anyio.run(learning.reward, "kissat")
    for workers, expected in zip((3, 6, 9, 12), cores, strict=True):
        run = Simulation(workers, allot=trial().allot, **given)
        engines = [worker.config.setup.engine for worker in run.workers]
        assert len(engines) == workers
        assert expected in (None, [engines.count(arm) for arm in arms])


@pytest.mark.parametrize(("method", "share"), [("exp3", 0.561), ("lri", 0.75)])
def test_gamma_sets_the_pace(store, method, share):
    given = {"family": "f", "store": store.path, "arms": ["a", "b"], "learn": method, "gamma": 0.5}
    anyio.run(anyio.run(ArmDraw.begin, Settings.gather(given)).reward, "a")
    assert anyio.run(ArmDraw.begin, Settings.gather(given)).fractions[0] == pytest.approx(
        share, 0.01
    )
