"""The longest step of each structural method, on formulas at its size limit.

A worker cannot import lemmas or change its path during a step. Run on an idle machine:

python benchmarks/steps.py [METHOD...]
"""

import sys
import time

import numpy as np

from covey.catalog.lookup import Catalog
from covey_adapters.engines.engine import Launch
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Budget

# Literals and clause ends. Parity and sweeping have no limit.
LIMITS = {
    "parity": 5_000_000,
    "sweep": 5_000_000,
    "symmetry": 5_000_000,
    "counting": 3_000_000,
    "circuit": 1_000_000,
}
PATIENCE = 6  # seconds for each formula


def table(*columns):
    return np.column_stack([*columns, np.zeros(len(columns[0]), int)]).ravel()


def counter(entries):
    """At most two of many literals, by a sequential counter with the registers `one` and `two`."""
    x, one, two = np.arange(1, entries // 16 * 3 + 1).reshape(3, -1)
    carried = table(-one[:-1], one[1:]), table(-two[:-1], two[1:])
    raised = table(-x, one), table(-x[1:], -one[:-1], two[1:])
    return np.concatenate([*carried, *raised, table(-x[1:], -two[:-1]), table(x[:2], x[2:4])])


def pigeons(entries):
    holes = int((entries / 1.6) ** (1 / 3))
    requests = np.arange(1, holes * (holes + 1) + 1).reshape(-1, holes)
    one, other = np.triu_indices(holes + 1, 1)
    return np.concatenate(
        [table(*requests.T), table(-requests[one].ravel(), -requests[other].ravel())]
    )


def xors(entries):
    """A chain, in which each XOR defines one more variable."""
    out = np.arange(31, entries // 16)
    one, other = out - 1, np.random.default_rng(0).integers(1, 30, len(out))
    signs = [(-1, 1, 1), (1, -1, 1), (1, 1, -1), (-1, -1, -1)]
    return np.concatenate([table(a * out, b * one, c * other) for a, b, c in signs])


def random_3sat(entries):
    rng, count = np.random.default_rng(0), entries // 4
    return table(*rng.integers(1, count // 4, (3, count)) * rng.choice((1, -1), (3, count)))


def longest_step(method, flat):
    formula = Formula.build(flat.astype(np.int32))
    setup = Catalog({}, bridge=True).next(method)
    adapter = __import__(f"covey_adapters.{setup.adapter}", fromlist=["launch"])
    engine = adapter.launch(Launch(setup, formula.variables, (formula.clauses,), Clauses.of(), ""))
    longest = total = 0.0
    while total < PATIENCE:
        started = time.perf_counter()
        outcome = engine.search((), Budget(0.03))
        longest = max(longest, seconds := time.perf_counter() - started)
        total += seconds
        if outcome.gave_up or outcome.offer or outcome.status is not Status.UNKNOWN:
            break
    engine.close()
    return longest, total


if __name__ == "__main__":
    for method in sys.argv[1:] or LIMITS:
        for make in (counter, pigeons, xors, random_3sat):
            longest, total = longest_step(method, make(LIMITS[method]))
            print(f"{method:10}{make.__name__:12} longest slice {longest:5.2f} s of {total:5.1f} s")
