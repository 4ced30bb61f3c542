"""Whole-array simplification, for methods that look at what is left of a formula."""

from __future__ import annotations

import numpy as np

from ..engines.stepping import Resumable
from ..formula.clauses import Clauses, Ints

# Propagation stops after so many rounds, and leaves a longer chain of implications to the solvers.
_ROUNDS = 100


def tidied(clauses: Clauses) -> Clauses:
    """The clauses, each sorted, without tautologies, repeated literals or repeated clauses."""
    flat, owner = clauses.flat, np.arange(len(clauses)).repeat(clauses.sizes + 1)
    # Sort each clause by variable, with its closing 0 last. A repeated literal, or a literal and
    # its negation, are then neighbours.
    rank = np.where(flat == 0, (1 << 32) - 1, 2 * np.abs(flat, dtype=np.int64) + (flat < 0))
    flat = flat[(owner << 32 | rank).argsort()]
    after = np.concatenate([flat[1:], [0]])
    clashing = Clauses(flat).having((flat == -after) & (flat != 0))
    clauses = Clauses(flat[((flat != after) | (flat == 0)) & ~clashing[owner]])
    _, first, group = np.unique(clauses.hashes(), return_index=True, return_inverse=True)
    # Hashes can collide, so a clause is dropped only if it really equals the first with its hash.
    original = first[group]
    is_later = original != np.arange(len(clauses))
    twins = (is_later & (clauses.sizes == clauses.sizes[original])).nonzero()[0]
    copies, keep = clauses.take(twins), np.ones(len(clauses), bool)
    keep[twins] = copies.having(copies.flat != clauses.take(original[twins]).flat)
    return clauses.where(keep)


def propagated(
    clauses: Clauses, variables: int, pure: bool = False
) -> Resumable[tuple[Clauses, Ints]]:
    """What is left after unit propagation, and the literals that were set.

    A contradiction leaves the empty clause. With `pure`, pure literals are set too, which keeps
    satisfiability and no more.
    """
    trail = [np.zeros(0, np.int32)]
    for _ in range(_ROUNDS):
        flat = clauses.flat
        true = np.zeros(2 * variables + 1, bool)  # A negative literal indexes from the end.
        true[flat[clauses.starts[clauses.sizes == 1]]] = True
        if pure and not true.any():
            true[flat] = True
            true[-flat] = False
        if not (clauses.sizes.all() and true.any()):
            break
        literals = true.nonzero()[0].astype(np.int32)
        literals[literals > variables] -= len(true)
        if true[-literals].any():
            return Clauses.of([[]]), np.concatenate(trail)
        trail.append(literals)
        flat = clauses.where(~clauses.having(true[flat])).flat
        clauses = Clauses(flat[~true[-flat]])
        yield 50 + len(flat) / 50
    return clauses, np.concatenate(trail)
