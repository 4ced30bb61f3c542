"""The structural methods against MiniSat. COVEY_CASES sets the number of planted formulas."""

import itertools
import os
import random
import sys
from collections import Counter

import pytest
from pysat.card import CardEnc, EncType

from commands import descendants, wait_for
from covey.catalog.lookup import Catalog
from covey.io.inputs import from_lists
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.status import Status
from covey_adapters.methods import forked
from covey_adapters.methods.counting import constraints as cardinality
from covey_adapters.methods.counting.summing import adds_up_to_false
from covey_adapters.methods.simplifying import tidied
from covey_adapters.protocol.messages import Budget, Export, Slice
from covey_adapters.worker.driver import Driver
from formulas import is_satisfiable, judge, satisfies, xor
from structured import (
    ENCODINGS,
    chessboard,
    matching,
    multiplier_miter,
    pigeonhole,
    planted,
    shuffled,
)
from workers import context_for


def replies(name, formula, path=()):
    request = Slice(solver=name, path=path, budget=Budget(1.0, 20), export=Export(export_rate=1))
    context = context_for(formula.clauses, formula.variables, deterministic=True)
    driver, found = Driver(context, Catalog({}, True).next(name), request), []
    while not found or (found[-1].status is Status.UNKNOWN and not found[-1].gave_up):
        found.append(driver.run(request))
    return found


def last(name, clauses):
    return replies(name, from_lists(shuffled(clauses, 1)))[-1]


def test_no_method_errs_on_planted_structure_or_a_near_miss():
    seen = Counter()
    for seed in range(int(os.environ.get("COVEY_CASES", 80))):
        formula = from_lists(planted(seed))
        clauses = list(formula.clauses)
        satisfiable = is_satisfiable(clauses)
        seen[satisfiable] += 1
        for name in ("parity", "symmetry", "counting", "circuit"):
            if name == "circuit" and seed % 4 == 1:
                continue  # as circuits these have up to 40 inputs, which takes long
            reply = replies(name, formula)[-1]
            if reply.status is Status.SAT:
                model = [v if reply.model[v] else -v for v in range(1, formula.variables + 1)]
                assert satisfies(model, clauses), (seed, name)
            assert not (satisfiable and reply.status is Status.UNSAT), (seed, name)
            if reply.claims.derived:
                stronger = [*clauses, *reply.claims.derived.clauses, *reply.claims.derived.fixed]
                assert is_satisfiable(stronger) == satisfiable, seed
                seen["strengthened"] += satisfiable
            with judge(clauses) as minisat:
                assert not any(minisat.solve([-lit for lit in c]) for c in reply.claims.lemmas), (
                    seed
                )
            seen[name] += reply.status is not Status.UNKNOWN
    print(dict(seen))
    kinds = True, False, "strengthened", "parity", "symmetry", "counting", "circuit"
    assert all(seen[kind] >= 5 for kind in kinds), seen


def test_every_recovered_constraint_follows_from_its_clauses():
    def run(steps):
        try:
            while True:
                next(steps)
        except StopIteration as end:
            return end.value

    checked = 0
    for seed in range(1, 200, 4):
        clauses, index = list(tidied(Clauses.of(planted(seed)))), cardinality.Occurrences()
        clauses = [clause for clause in clauses if min(clause) < 0 or len(clause) < 3]
        for clause in clauses:
            index.add(tuple(clause))
        literals = sorted({lit for clause in clauses for lit in clause})
        found = run(cardinality.counters(index)) + run(cardinality.subsets(index))
        with judge(clauses) as minisat:
            for bound, members in found + run(cardinality.cliques(index, literals)):
                assert not any(map(minisat.solve, itertools.combinations(members, bound + 1))), seed
                checked += bound > 1
    assert checked > 10


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_counting_refutes_what_is_too_full_or_odd(encoding):
    for clauses in (
        pigeonhole(13, 12, forbidden=0.1, encoding=encoding),
        pigeonhole(13, 6, bound=2, encoding=encoding),
        pigeonhole(13, 3, bound=4, encoding=encoding),
        chessboard(8, encoding=encoding),
        matching(list(itertools.combinations(range(11), 2)), encoding=encoding),
    ):
        assert last("counting", clauses).status is Status.UNSAT


def test_a_sum_that_is_off_by_the_least_amount_refutes_nothing():
    rows = [cardinality.AtMost(1, (1, 2, 3)), cardinality.AtMost(1, (-1, -2, -3))]
    assert adds_up_to_false(rows, [5, 5])
    assert not adds_up_to_false(rows, [2, 1])
    assert not adds_up_to_false([rows[0], cardinality.AtMost(2, (-1, -2, -3))], [10**30, 10**30])


def test_a_miter_is_recovered_whatever_its_order_and_signs_and_splits_like_any_formula(monkeypatch):
    monkeypatch.setattr("covey_adapters.methods.circuits.engine._ALONE", 0)
    formula = from_lists(shuffled(multiplier_miter(10), 2))
    *earlier, final = replies("circuit", formula)
    (offered,) = (reply for reply in earlier if reply.offer)
    assert (offered.finding[:9], len(offered.offer.variables)) == ("20 inputs", 9)
    assert final.status is Status.UNSAT
    path = tuple(v * random.Random(v).choice((1, -1)) for v in offered.offer.variables)
    assert replies("circuit", formula, path)[-1].claims.core == path


def sequential_counter(size):
    """At most two of `size` literals, and at least one of three pairs."""
    clauses = [[1, 2], [3, 4], [5, 6]]
    for x in range(1, size):
        one, two = size + x, 2 * size + x
        clauses += [[-x, one], [-x - 1, -one, two + 1], [-x - 1, -two]]
        clauses += [[-one, one + 1], [-two, two + 1]]
    return clauses


def xor_chain(size):
    return [clause for v in range(31, size) for clause in xor([v, v - 1, 1 + v * v % 29], 0)]


def longest_slice(name, clauses):
    """In lines of Python, which are the same on any machine. benchmarks/steps.py has seconds."""
    formula, lines, longest = from_lists(clauses), 0, 0
    request = Slice(solver=name, budget=Budget(1.0, 20))
    context = context_for(formula.clauses, formula.variables, deterministic=True)
    driver = Driver(context, Catalog({}, True).next(name), request)

    def count(*_):
        nonlocal lines
        lines += 1
        return count

    for _ in range(300):
        lines = 0
        sys.settrace(count)
        try:
            reply = driver.run(request)
        finally:
            sys.settrace(None)
        longest = max(longest, lines)
        if reply.gave_up or reply.offer or reply.status is not Status.UNKNOWN:
            break
    return longest


@pytest.mark.parametrize("name", ["parity", "counting", "circuit"])
@pytest.mark.parametrize("make", [sequential_counter, xor_chain])
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_methods_longest_slice_does_not_grow_with_the_formula(name, make, monkeypatch):
    monkeypatch.setattr(forked, "SMALL", 0)
    assert longest_slice(name, make(3000)) < 1.5 * longest_slice(name, make(1000)) + 20_000


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_call_is_paused_between_slices_and_ends_with_its_solver():
    before, formula = descendants(), from_lists(xor_chain(forked.SMALL // 4))
    request = Slice(solver="parity", budget=Budget(0.001))
    context = context_for(formula.clauses, formula.variables)
    driver = Driver(context, Catalog({}, True).next("parity"), request)
    while not descendants() - before:
        assert not driver.run(request).gave_up
    (child,) = descendants() - before
    wait_for(lambda: child.status() == "stopped")
    driver.close()
    assert descendants() <= before


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_method_finds_the_same_when_its_long_calls_are_forked(monkeypatch):
    monkeypatch.setattr(forked, "SMALL", 0)
    assert last("counting", chessboard(6)).status is Status.UNSAT
    assert last("parity", xor([1, 2, 3], 0) + xor([1, 2, 3], 1)).status is Status.UNSAT


def test_counting_does_linear_work_on_a_sequential_counter():
    def work(size):
        clauses = CardEnc.atmost(range(1, size + 1), 2, encoding=EncType.seqcounter).clauses
        return sum(r.statistics.conflicts for r in replies("counting", from_lists(clauses)))

    assert work(800) < 4.5 * work(200)


def test_parity_asks_to_be_let_finish_only_if_it_can_settle_the_formula():
    chain = [c for v in range(1, 900, 2) for c in xor([v, v + 1, v + 2], 1)]
    assert any(reply.yielded.underway for reply in replies("parity", from_lists(chain)))
    mixed = from_lists([*chain, *([v, v + 9, v + 99] for v in range(1, 800, 5))])
    assert not any(reply.yielded.underway for reply in replies("parity", mixed))
