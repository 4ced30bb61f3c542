"""Small problems with an objective, their files, and their optima by brute force."""

import itertools
import random
from typing import NamedTuple

from formulas import random_3sat, satisfies

WEIGHTS = ([1], [0, 1, 2, 3], [1, 10, 100, 1000, 7], [0, 1, 2**53, 2**53 + 1, 2**62 - 1, 2**62])


class Problem(NamedTuple):
    variables: int
    hard: list
    soft: list  # of weights and clauses
    rows: list = ()  # of terms, a relation and a bound

    def cost(self, model):
        """None if it is no model."""
        for terms, relation, bound in self.rows:
            total = sum(weight for weight, literal in terms if literal in model)
            if not {">=": total >= bound, "<=": total <= bound, "=": total == bound}[relation]:
                return None
        paid = sum(weight for weight, clause in self.soft if not satisfies(model, [clause]))
        return paid if satisfies(model, self.hard) else None

    def optimum(self, assumed=()):
        models = itertools.product(*((v, -v) for v in range(1, self.variables + 1)))
        costs = (self.cost(set(model)) for model in models if set(assumed) <= set(model))
        return min((cost for cost in costs if cost is not None), default=None)

    def wcnf(self, old=False):
        top = sum(weight for weight, _ in self.soft) + 1
        records = [(top if old else "h", clause) for clause in self.hard] + self.soft
        header = f"p wcnf {self.variables} {len(records)} {top}\n" * old
        return header + "".join(f"{w} {' '.join(map(str, [*c, 0]))}\n" for w, c in records)

    def opb(self):
        def written(terms):
            return " ".join(f"{w:+} {'~' * (lit < 0)}x{abs(lit)}" for w, lit in terms)

        rows = [*self.rows, *(([(1, lit) for lit in clause], ">=", 1) for clause in self.hard)]
        lines = [f"* #variable= {self.variables} #constraint= {len(rows)}"]
        lines += [f"min: {written((w, -lit) for w, (lit,) in self.soft)} ;"] * bool(self.soft)
        return "\n".join([*lines, *(f"{written(t)} {r} {b} ;" for t, r, b in rows), ""])


def _literals(rng, variables, count):
    return [rng.randint(1, variables) * rng.choice((1, -1)) for _ in range(count)]


def maxsat(seed, variables=9):
    rng, weights = random.Random(seed), WEIGHTS[seed % len(WEIGHTS)]
    hard = [_literals(rng, variables, rng.choice((2, 2, 3))) for _ in range(rng.randrange(18))]
    sizes = rng.choices((0, 1, 2, 3), (1, 20, 8, 4), k=rng.randrange(40))
    soft = [(rng.choice(weights), _literals(rng, variables, size)) for size in sizes]
    return Problem(variables, hard, soft)


def linear(seed, variables=9):
    rng, rows = random.Random(seed), []
    weights = WEIGHTS[seed % len(WEIGHTS)]
    for _ in range(rng.randint(1, 4)):
        terms = [
            (rng.choice(weights) * rng.choice((1, 1, -1)), lit) for lit in _literals(rng, 9, 6)
        ]
        bound = sum(weight for weight, _ in terms if rng.random() < 0.5)
        rows.append((terms, rng.choice((">=", "<=", "=")), bound))
    soft = [(rng.choice(weights) * rng.choice((1, -1)), [v]) for v in range(1, variables + 1)]
    return Problem(variables, [_literals(rng, variables, 3)], soft, rows)


def endless_maxsat(seed=0):
    """Better models keep coming for a while, and no optimum is proved."""
    rng = random.Random(seed)
    soft = [(rng.randint(1, 50), clause) for clause in random_3sat(seed, 1500, 8)]
    return Problem(1500, random_3sat(seed + 1, 1500, 1), soft)
