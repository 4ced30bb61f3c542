"""EXP3 and linear reward-inaction (LRI): two bandit methods that divide CPUs among solvers.

Each solver that competes is an "arm", and has a weight for each family of formulas. Weights become
probabilities, probabilities become numbers of CPUs, and the weight of the arm that answers first is
raised. The method is that of the learning portfolio of Menouer and Baarir. Covey settles what they
leave open as follows:

- Weights are kept as logarithms, so they cannot overflow.
- The arms' numbers of CPUs are rounded by largest remainder, so they add up to the total.
- If an arm is due less than one CPU, the CPUs are drawn by systematic sampling instead. Each arm
  then gets its due on average, and so keeps its chance to win.
- A new arm starts at the mean weight of the others, and the ratios among those do not change.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence

from ...config.settings import Settings

# Gamma is EXP3's rate of exploration, and LRI's rate of learning.
GAMMA = Settings.gamma


def _log_sum(log_weights: Sequence[float]) -> float:
    top = max(log_weights)
    return top + math.log(sum(math.exp(weight - top) for weight in log_weights))


def newcomer(log_weights: Sequence[float]) -> float:
    """The log weight at which a new arm starts."""
    return _log_sum(log_weights) - math.log(len(log_weights)) if log_weights else 0.0


def probabilities(method: str, log_weights: Sequence[float], gamma: float = GAMMA) -> list[float]:
    total = _log_sum(log_weights)
    explore = gamma if method == "exp3" else 0.0
    return [(1 - explore) * math.exp(w - total) + explore / len(log_weights) for w in log_weights]


def rewarded(
    method: str, log_weights: Sequence[float], winner: int, probability: float, gamma: float
) -> float:
    """The winner's new log weight. `probability` is what it had when the CPUs were allotted."""
    if method == "exp3":
        return log_weights[winner] + gamma / (probability * len(log_weights))
    # With this weight, the winner's probability p becomes p + gamma * (1 - p).
    odds = gamma / max(1 - gamma, 1e-9)
    return _log_sum([log_weights[winner], _log_sum(log_weights) + math.log(odds)])


def allot(fractions: Sequence[float], cpus: int, rng: random.Random) -> list[int]:
    """Divide `cpus` among the arms in whole numbers, as closely to `fractions` as can be."""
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
        # The last arm takes all that is left, so that rounding errors cannot lose a CPU.
        dealt_after = cpus if arm == order[-1] else min(cpus, math.floor(reached))
        given[arm] = dealt_after - dealt
        dealt = dealt_after
    return given
