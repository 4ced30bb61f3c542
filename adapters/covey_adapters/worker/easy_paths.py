"""Refutes many easy paths in one slice, since a request costs far more than such a path does."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..engines.engine import Outcome
from ..formula.clauses import Clauses, Cube
from ..formula.status import Status
from ..protocol.messages import Budget, Refuted

_EACH = Budget(conflicts=300)
# All the easy paths of one slice get this many seconds together.
_SECONDS = 0.05


def search_after_easy_paths(
    search: Callable[[Cube, Budget], Outcome], easy: Sequence[Cube], path: Cube, budget: Budget
) -> tuple[Outcome, tuple[Refuted, ...]]:
    """The search stops at the first path that does not fall. The outcome has the lemmas and the
    effort of all of them."""
    outcomes, refuted, seconds = [], list[Refuted](), 0.0
    for place, each in enumerate(easy):
        if refuted and set(each).issuperset(refuted[-1].core):
            continue
        outcomes.append(outcome := search(each, _EACH))
        if outcome.status is not Status.UNSAT:
            break
        spent = outcome.statistics
        refuted.append(Refuted(place, outcome.core, spent.seconds, spent.conflicts))
        if (seconds := seconds + spent.seconds) > _SECONDS:
            break
    if not outcomes or outcomes[-1].status is not Status.SAT:
        outcomes.append(search(path, budget))
    *earlier, last = outcomes
    if earlier:
        last.lemmas = Clauses.join(outcome.lemmas for outcome in outcomes)
        last.eliminated = np.concatenate([outcome.eliminated for outcome in outcomes])
        for outcome in earlier:
            last.statistics.add(outcome.statistics)
    return last, tuple(refuted)
