"""Symmetry breaking against brute force. COVEY_CASES sets the number of seeded formulas."""

import itertools
import math
import os
import random
from collections import Counter

import pytest

from covey.io.inputs import from_lists
from covey.proof.check import check_certificate
from covey_adapters.engines.engine import Launch
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.status import Status
from covey_adapters.methods.symmetry.fixing import Symmetry
from covey_adapters.protocol.messages import Budget, Setup, Traits
from formulas import brute_force, colouring, is_satisfiable, largest, random_3sat, xor
from structured import pigeonhole, ramsey, shuffled, some_symmetry


def broken(clauses, prove=False):
    formula = from_lists(clauses)
    setup = Setup("", "", Traits())
    launch = Launch(setup, formula.variables, (formula.clauses,), Clauses.of(), "", prove=prove)
    return Symmetry(launch).search((), Budget(math.inf))


def some_matrix(rng):
    """Random clauses, closed under all exchanges of rows and sometimes of columns."""
    rows, columns = rng.choice([(3, 3), (4, 3), (3, 4), (4, 4), (2, 6)])
    cells = list(itertools.product(range(rows), range(columns)))
    shapes = [[(1, row, 0) for row in range(rows)]] * rng.randrange(2) + [
        [(rng.choice((1, -1, -1)), *cell) for cell in rng.sample(cells, rng.randint(2, 3))]
        for _ in range(rng.randint(1, 3))
    ]
    across = [range(columns)] if rng.random() < 0.3 else itertools.permutations(range(columns))
    orders = itertools.product(itertools.permutations(range(rows)), across)
    clauses = {
        frozenset(sign * (down[row] * columns + along[column] + 1) for sign, row, column in shape)
        for down, along in orders
        for shape in shapes
    }
    return sorted(map(sorted, clauses))


def some_near_symmetry(seed):
    rng = random.Random(seed)
    clauses = rng.choice(
        [
            some_matrix,
            some_matrix,
            some_symmetry,
            lambda rng: colouring(seed, rng.randint(4, 5), rng.randint(2, 3), rng.randint(2, 5)),
            lambda rng: pigeonhole(
                rng.randint(3, 4), rng.randint(3, 4), rng.choice((0, 0.1)), seed
            ),
            lambda rng: ramsey(rng.randint(4, 6), 3, rng.randint(3, 4)),
        ]
    )(rng)
    for _ in range(rng.choice((0, 1, 1, 2))):
        victim, top = rng.choice(clauses), largest(clauses)
        match rng.randrange(5):
            case 0 if len(clauses) > 1:
                clauses.remove(victim)
            case 1:
                victim[0] = -victim[0]
            case 2:
                clauses.append([rng.randint(1, top), -rng.randint(1, top)])
            case 3:
                clauses.append([-lit for lit in victim[:2]])
            case 4:  # A new variable has some of the clauses of an old one, and perhaps one more.
                new = {victim[0]: top + 1, -victim[0]: -top - 1}
                clauses += [[new.get(x, x) for x in c] for c in clauses if rng.random() < 0.7]
                clauses += [[top + 1, -rng.randint(1, top)]] * rng.randrange(2)
    return shuffled(clauses, seed)


def test_no_formula_loses_its_last_model_and_every_step_has_its_witness(tmp_path):
    seen, path = Counter(), tmp_path / "proof.dsr"
    for seed in range(int(os.environ.get("COVEY_CASES", 150))):
        clauses, prove = list(from_lists(some_near_symmetry(seed)).clauses), bool(seed % 2)
        satisfiable = brute_force(clauses, largest(clauses))
        outcome = broken(clauses, prove)
        assert outcome.status is not Status.UNSAT or not satisfiable, seed
        if not (derived := outcome.derived):
            continue
        seen[satisfiable, outcome.status] += 1
        stronger = [*derived.clauses, *derived.fixed]
        assert brute_force([*clauses, *stronger], largest(clauses)) == satisfiable, seed
        assert is_satisfiable(stronger) == satisfiable, seed
        if prove:
            lines = [*derived.opening, *stronger]
            path.write_text("".join(" ".join(map(str, [*line, 0])) + "\n" for line in lines))
            checked = check_certificate(from_lists(clauses), str(path), lambda _: None)
            assert checked.holds or "no conflict" in checked.message, (seed, checked.message)
    assert min(seen[True, Status.UNKNOWN], seen[False, Status.UNSAT]) > 20, seen


def relativised_pigeonhole(pigeons, places):
    """The pigeons rest in places, and fly on from there to one hole too few."""
    number = itertools.count(1)
    rests = [[next(number) for _ in range(places)] for _ in range(pigeons)]
    used = [next(number) for _ in range(places)]
    flies = [[next(number) for _ in range(pigeons - 1)] for _ in range(places)]
    clauses = [*rests, *([-used[place], *flies[place]] for place in range(places))]
    clauses += [[-row[place], used[place]] for row in rests for place in range(places)]
    for one, other in itertools.combinations(rests, 2):
        clauses += [[-a, -b] for a, b in zip(one, other, strict=True)]
    for i, j in itertools.combinations(range(places), 2):
        clauses += [[-used[i], -used[j], -a, -b] for a, b in zip(flies[i], flies[j], strict=True)]
    return clauses


def tseitin(side):
    def edge(x, y, upright):
        return 1 + 2 * (x % side * side + y % side) + upright

    return [
        clause
        for x, y in itertools.product(range(side), repeat=2)
        for clause in xor(
            [edge(x, y, 0), edge(x, y, 1), edge(x - 1, y, 0), edge(x, y - 1, 1)], x == y == 0
        )
    ]


@pytest.mark.parametrize(
    "clauses", [pigeonhole(21, 20), relativised_pigeonhole(5, 30), tseitin(5), ramsey(6, 3, 3)]
)
def test_fixing_alone_refutes(clauses):
    assert broken(shuffled(clauses, 1)).status is Status.UNSAT


def test_redundant_clauses_do_not_hide_the_rows():
    clauses, rng = relativised_pigeonhole(4, 20), random.Random(0)
    pigeon, top = clauses[0], largest(clauses)
    extra = [[-a, -b] for a, b in itertools.combinations(pigeon, 2) if rng.random() < 0.5]
    for copy, used in enumerate(range(81, 91), top + 1):
        own = [c for c in clauses if used in map(abs, c) and (used in c or rng.random() < 0.5)]
        extra += [[{used: copy, -used: -copy}.get(lit, lit) for lit in c] for c in own]
    assert broken(shuffled(clauses + extra, 1)).status is Status.UNSAT


def test_the_colours_of_a_clique_are_fixed():
    found = broken(shuffled(colouring(1, 60, 4, 9), 1)).derived
    assert found.worth > 3
    assert len(found.fixed) > 20


def test_the_edges_of_a_graph_are_put_in_order():
    found = broken(shuffled(ramsey(12, 4, 4), 1)).derived
    assert sum(len(clause) == 2 for clause in found.clauses) > 30


def test_a_formula_without_symmetry_gives_nothing():
    assert broken(random_3sat(1, 200)).derived is None
