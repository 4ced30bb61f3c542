"""A worker's parts in the test's own process."""

import dataclasses

import numpy as np

from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.derived import Position
from covey_adapters.protocol import staging
from covey_adapters.protocol.messages import Load
from covey_adapters.worker.loaded import WorkerContext


def context_for(clauses, variables, folder="", frozen=(), **load):
    clauses = clauses if isinstance(clauses, Clauses) else Clauses.of(clauses)
    names = np.arange(variables + 1, dtype=np.int32)
    return WorkerContext(Load(str(folder), (0,), **load), clauses, names, frozen)


def staged(folder, derived):
    if not any(derived.position):  # It was made by hand, and stands for the whole log.
        derived = dataclasses.replace(derived, position=Position(1 << 40, 1 << 30))
    staging.append(folder / derived.id, staging.arrays_of(derived))
    return derived.id


def literals_in(model):
    return [v if model[v] else -v for v in range(1, len(model))]
