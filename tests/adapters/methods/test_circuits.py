"""Trying all inputs, against MiniSat."""

import os
import random
from collections import Counter

import numpy as np
import pytest

from covey.catalog.lookup import Catalog
from covey_adapters.engines.engine import Launch, launched
from covey_adapters.formula import encoding
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.status import Status
from covey_adapters.methods.circuits import engine as exhaustive
from covey_adapters.methods.circuits.library import library
from covey_adapters.protocol.messages import Budget
from formulas import judge, largest, satisfies
from structured import shuffled, some_circuit
from workers import literals_in


def cipher(rng, inputs=16):
    """Sums of products of the inputs, cut into pieces, most of whose values are given."""
    clauses, top = [], inputs
    for _ in range(inputs + rng.randint(-2, 2)):
        terms = rng.sample(range(1, inputs + 1), 3)
        for _ in range(5):
            (a, b), top = rng.sample(range(1, inputs + 1), 2), top + 1
            clauses += [[-top, a], [-top, b], [top, -a, -b]]
            terms.append(top * rng.choice((1, -1)))
        (encoder := encoding.Encoder(top)).xor(terms)
        top = encoder.top
        clauses += Clauses(np.array(encoder.flat))
    return clauses


def started(clauses, **launch):
    setup, parts = Catalog({}, True).next("circuit"), (Clauses.of(clauses),)
    return launched(Launch(setup, largest(clauses), parts, Clauses.of(), "", **launch))


def finish(engine, path=()):
    while True:
        outcome = engine.search(path, Budget(conflicts=100))
        if outcome.status is not Status.UNKNOWN or outcome.gave_up or outcome.offer:
            return outcome


@pytest.mark.parametrize("bits", [128, 256, 512])
def test_it_agrees_with_minisat_on_damaged_circuits_under_any_path(bits, monkeypatch):
    if bits > library().covey_vector_bits():
        pytest.skip("this CPU has no such vectors")
    monkeypatch.setattr(library(), "covey_vector_bits", lambda: bits)
    monkeypatch.setattr(exhaustive, "_ALONE", 0)
    seen = Counter()
    for seed in range(bits, bits + int(os.environ.get("COVEY_CASES", 40))):
        rng = random.Random(seed)
        clauses = cipher(rng, 13) if seed % 4 == 0 else some_circuit(rng)
        for _ in range(seed % 3):  # That leaves gates half defined.
            del clauses[rng.randrange(len(clauses))]
        clauses = shuffled(clauses, seed)
        variables = range(1, largest(clauses) + 1)
        engine = started(clauses, important=tuple(rng.sample(variables, seed % 5)))
        split = finish(engine).offer.variables
        with judge(clauses) as minisat:
            for chosen in ((), split[:1], split[:3], rng.sample(variables, 2)):
                path = tuple(v * rng.choice((1, -1)) for v in chosen)
                outcome = finish(engine, path)
                seen[outcome.status] += 1
                assert outcome.status is (Status.SAT if minisat.solve(path) else Status.UNSAT), seed
                if outcome.status is Status.SAT:
                    assert satisfies(literals_in(outcome.model), clauses + [[x] for x in path]), (
                        seed
                    )
        engine.close()
    assert min(seen[Status.SAT], seen[Status.UNSAT]) > 20


def test_it_finds_the_inputs_of_a_shuffled_cipher_with_known_key_bits():
    clauses = shuffled([*cipher(random.Random(0), 24), [1], [-2], [3], [4]], 0)
    engine = started(clauses)
    assert int(finish(engine).finding.split()[0]) <= 24
    engine.close()
