"""What makes one real Kissat search otherwise than another."""

import contextlib
import dataclasses
import time

import numpy as np
import pytest

from commands import needs_bridge
from covey.catalog.lookup import Catalog
from covey_adapters.engines.stepping import advance
from covey_adapters.formula.clauses import Clauses
from covey_adapters.protocol.messages import Advice, Budget, Export, Slice
from covey_adapters.worker.driver import Driver
from formulas import endless, largest, random_3sat
from workers import context_for

pytestmark = needs_bridge
LOOSE = random_3sat(1, 300, 3.0)


def first_slice(setup, clauses, budget, **request):
    export = Export(export_rate=10**7, rank=5, by_decisions=True, phases=True)
    request = Slice(solver="main", launch=setup, budget=budget, export=export, **request)
    driver = Driver(context_for(clauses, largest(clauses)), setup, request)
    with contextlib.closing(driver):
        return driver.run(request)


def plain(stable):
    options = {"stable": stable, "preprocess": 0, "lucky": 0}
    return dataclasses.replace(Catalog({}, True).next("kissat"), options=options)


@pytest.mark.parametrize("large", [False, True])
def test_no_two_of_64_workers_learn_the_same_lemmas(large):
    catalog, clauses, searches = (
        Catalog({}, True, 0, {"sweep": 0}, large),
        random_3sat(1, 250, 4.8),
        set(),
    )
    setups = [catalog.next("kissat") for _ in range(64)]
    for setup in setups:
        searches.add(
            first_slice(setup, clauses, Budget(conflicts=400)).claims.lemmas.flat.tobytes()
        )
    assert len(searches) == 64
    assert [setup.preset for setup in setups].count(setups[0].preset) == 1


@pytest.mark.parametrize("stable", [0, 2])
def test_inherited_activities_choose_the_first_decisions(stable):
    hints, budget = (-17, 230, -99), Budget(decisions=5)
    assert first_slice(plain(stable), LOOSE, budget).ranking[:3] != hints
    assert (
        first_slice(plain(stable), LOOSE, budget, advice=Advice(hints=hints)).ranking[:3] == hints
    )


@pytest.mark.parametrize("stable", [0, 2])
@pytest.mark.parametrize("sign", [1, -1])
def test_inherited_phases_give_the_first_decisions_their_signs(stable, sign):
    advice = Advice(phases=sign * np.arange(1, 301, dtype=np.int32))
    result = first_slice(plain(stable), LOOSE, Budget(decisions=8), advice=advice)
    assert np.sign(result.ranking).tolist() == [sign] * 5
    assert np.mean(np.sign(result.phases) == sign) > 0.9


def test_random_decisions_go_by_their_seed():
    first, again, other = (
        first_slice(plain(2), LOOSE, Budget(decisions=5), advice=Advice(seed=seed, random=0.9))
        for seed in (1, 1, 2)
    )
    assert first.ranking == again.ranking != other.ranking


def test_it_tells_what_has_become_of_its_imports():
    clauses, budget = endless(), Budget(conflicts=3000)
    lemmas = first_slice(plain(2), clauses, budget).claims.lemmas
    satisfied = Clauses.of([[1, -1, 2]] * 50)
    heard = first_slice(plain(0), clauses, budget, imports=Clauses.join([lemmas, satisfied]))
    assert 0 < heard.statistics.used < heard.statistics.kept <= len(lemmas)


def test_time_in_which_the_worker_does_not_run_is_not_part_of_its_slice():
    def steps():
        for _ in range(5):
            time.sleep(0.1)
            yield 0
        return "through"

    assert advance(steps(), Budget(0.1))[0] == "through"
