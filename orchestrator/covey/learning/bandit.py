"""EXP3 and linear reward-inaction (LRI), as ways to share cpus among arms.

Each arm of a family has a weight. Weights become probabilities, probabilities become cpus, and
the weight of the arm that answers first is raised. The method is that of the learning portfolio
of Menouer and Baarir. What it leaves open is settled so:

- Weights are kept as logarithms, so they cannot overflow.
- Shares are rounded by largest remainder, so they add up to the cpus.
- If an arm is due less than one core, cpus are drawn by systematic sampling instead. Each arm
  then gets its due on average, and so keeps its chance.
- A new arm starts at the mean weight of the others, whose ratios stay.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence

GAMMA = 0.2


def _log_sum(log_weights: Sequence[float]) -> float:
    top = max(log_weights)
    return top + math.log(sum(math.exp(weight - top) for weight in log_weights))


def newcomer(log_weights: Sequence[float]) -> float:
    return _log_sum(log_weights) - math.log(len(log_weights)) if log_weights else 0.0


def probabilities(method: str, log_weights: Sequence[float]) -> list[float]:
    total, explore = _log_sum(log_weights), GAMMA if method == "exp3" else 0.0
    return [(1 - explore) * math.exp(w - total) + explore / len(log_weights) for w in log_weights]


def rewarded(method: str, log_weights: Sequence[float], winner: int, probability: float) -> float:
    """The winner's new weight. `probability` is the one that it had when the cpus were dealt."""
    if method == "exp3":
        return log_weights[winner] + GAMMA / (probability * len(log_weights))
    # This moves the winner's probability the part GAMMA of the way to 1.
    return _log_sum([log_weights[winner], _log_sum(log_weights) + math.log(GAMMA / (1 - GAMMA))])


def allot(fractions: Sequence[float], cpus: int, rng: random.Random) -> list[int]:
    due = [fraction * cpus for fraction in fractions]
    given = [math.floor(amount + 1e-9) for amount in due]
    if min(given) >= 1:
        by_remainder = sorted(range(len(due)), key=lambda arm: given[arm] - due[arm])
        for arm in by_remainder[: cpus - sum(given)]:
            given[arm] += 1
        return given
    order = rng.sample(range(len(due)), len(due))
    reached, dealt = rng.random(), 0
    for arm in order:
        reached += due[arm]
        given[arm] = (cpus if arm == order[-1] else min(cpus, math.floor(reached))) - dealt
        dealt += given[arm]
    return given
