"""A DRAT proof that a weighted sum of at-most constraints is a contradiction.

Each constraint, and each partial sum, is a binary decision diagram over one order of the variables,
with an extension variable for each node. A node says that the terms from its variable on stay
within some bound, so the diagram is much like a sequential counter. The root of a constraint is
derived from the formula's clauses. The root of a sum follows from those of its two parts, node by
node from the last variable back. The last sum has no solution, so its root is false.

R. Bryant, A. Biere and M. Heule, "Clausal Proofs for Pseudo-Boolean Reasoning", TACAS 2022.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence

import numpy as np

from ...dimacs import drat
from ...engines.stepping import Resumable
from ...formula.clauses import Clauses, Cube
from .constraints import AtMost
from .plans import Sum, cheapest_plan

# A node is the number of its extension variable, or one of these two.
_TRUE, _FALSE = 1 << 31, -(1 << 31)
# A longer proof would take longer to check than a user would wait.
_MOST_STEPS = 6_000_000


class TooLong(Exception):
    """The proof would have too many steps to check in a reasonable time."""


def refutation(
    rows: Sequence[AtMost], weights: Sequence[int], variables: int
) -> Resumable[drat.Steps]:
    """Steps after which unit propagation finds a conflict. Raises TooLong, before any is written.

    Making one literal more of a row true than it allows must give a conflict by propagation. The
    extension variables are numbered from `variables` + 1.
    """
    pairs = zip(rows, weights, strict=True)
    plan = yield from cheapest_plan([Sum.of(row, weight) for row, weight in pairs if weight])
    if plan.cost > _MOST_STEPS:
        raise TooLong
    sums = list(plan.in_order())
    # The variables that join a sum last come first, so that adding them changes few of its nodes.
    joining = dict.fromkeys(v for each in sums if each.row for v in each.factors)
    proof = _Proof(variables, {v: level for level, v in enumerate(reversed(joining))})
    roots: list[int] = []  # These are the roots of the sums that wait to be added.
    for each in sums:
        root = yield from proof.diagram(each)
        if each.row:
            yield from proof.derive(each.row, root)
        else:
            yield from proof.conclude(roots.pop(), roots.pop(), root)
        if root == _FALSE:
            break
        roots.append(root)
        yield from proof.keep_only(roots)
    return proof.steps()


class _Proof:
    def __init__(self, variables: int, levels: dict[int, int]) -> None:
        self._top, self._levels = variables, levels
        self._flat, self._deleted = array("i"), bytearray()
        # Each node has its variable, the node for that being true, and the node for it being false.
        self._nodes: dict[int, tuple[int, int, int]] = {}
        self._unique: dict[tuple[int, int, int], int] = {}

    def steps(self) -> drat.Steps:
        return drat.Steps(Clauses(np.array(self._flat, np.int32)), np.array(self._deleted, bool))

    def diagram(self, constraint: Sum) -> Resumable[int]:
        """Define the nodes of the constraint that are new, and return its root."""
        terms = sorted(constraint.factors.items(), key=lambda term: self._levels[term[0]])
        least = sum(min(0, factor) for _, factor in terms)
        most = sum(max(0, factor) for _, factor in terms)
        # Going down, find the bounds for the remaining terms that can hold and can fail.
        bounds, layers = {constraint.bound}, []
        for variable, factor in terms:
            bounds = {bound for bound in bounds if least <= bound < most}
            least, most = least - min(0, factor), most - max(0, factor)
            layers.append((variable, factor, bounds, least))
            bounds = bounds | {bound - factor for bound in bounds}
            if len(bounds) * len(terms) > _MOST_STEPS:
                raise TooLong
            yield len(bounds) / 5
        below: dict[int, int] = {}
        for variable, factor, bounds, least in reversed(layers):
            nodes = {}
            for bound in bounds:
                high = below.get(bound - factor, _FALSE if bound - factor < least else _TRUE)
                low = below.get(bound, _FALSE if bound < least else _TRUE)
                nodes[bound] = self._node(variable, high, low)
            below = nodes
            yield 4 * len(bounds)
        smallest = sum(min(0, factor) for _, factor in terms)
        return below.get(constraint.bound, _FALSE if constraint.bound < smallest else _TRUE)

    def derive(self, row: AtMost, root: int) -> Resumable[None]:
        """Derive the root of a row's diagram from the formula.

        For each way down the diagram there is a lemma: the row's literals that are true on that way
        imply the node that it ends in.
        """
        literals, lemmas = {abs(lit): lit for lit in row.literals}, []
        pending: list[tuple[int, Cube]] = [(root, ())]
        while pending:
            node, negations = pending.pop()
            if node in self._nodes:
                lemmas.append((node, *negations))
                variable, high, low = self._nodes[node]
                literal = literals[variable]
                if_true, if_false = (high, low) if literal > 0 else (low, high)
                # If the node can fail only by all its literals being true, propagation shows it.
                if if_false != _TRUE:
                    pending += [(if_true, (*negations, -literal)), (if_false, negations)]
            if len(lemmas) > _MOST_STEPS // 4:
                raise TooLong
            yield 1
        for lemma in reversed(lemmas):
            self._step(lemma)
            yield 1
        self._delete(lemma for lemma in lemmas if len(lemma) > 1)

    def conclude(self, first: int, second: int, total: int) -> Resumable[None]:
        """Derive the root `total` from the other two."""
        found, pending = {}, [(first, second, total)]
        while pending:
            nodes = one, other, implied = pending.pop()
            if _FALSE in (one, other) or implied in (_TRUE, one, other) or nodes in found:
                continue
            variables = (self._nodes[node][0] for node in nodes if node in self._nodes)
            found[nodes] = variable = min(variables, key=self._levels.__getitem__)
            pending += zip(*(self._children(node, variable) for node in nodes), strict=True)
            yield 5
        for (one, other, implied), variable in sorted(
            found.items(), key=lambda f: -self._levels[f[1]]
        ):
            lemma = tuple(dict.fromkeys((-one, -other, implied)))
            self._step((*lemma, variable))
            self._step(lemma)
            self._step((*lemma, variable), deleted=True)
            yield 5
        self._step((total,))
        self._delete(tuple(dict.fromkeys((-one, -other, implied))) for one, other, implied in found)

    def _children(self, node: int, variable: int) -> tuple[int, int]:
        own = self._nodes.get(node)
        return own[1:] if own and own[0] == variable else (node, node)

    def _node(self, variable: int, high: int, low: int) -> int:
        if high == low:
            return high
        if (key := (variable, high, low)) not in self._unique:
            self._top += 1
            self._unique[key], self._nodes[self._top] = self._top, key
            for clause in self._definition(self._top):
                self._step(clause)
        return self._unique[key]

    def _definition(self, node: int) -> tuple[Cube, ...]:
        """The node is the RAT pivot, so it comes first in each clause."""
        x, high, low = self._nodes[node]
        return (-node, -x, high), (-node, x, low), (node, -x, -high), (node, x, -low)

    def keep_only(self, roots: Iterable[int]) -> Resumable[None]:
        """Delete the definitions of all other diagrams."""
        kept = set(roots)
        for node in reversed(list(self._nodes)):  # A node comes after its children.
            if node in kept:
                kept.update(self._nodes[node][1:])
            else:
                self._delete(self._definition(node))
                del self._unique[self._nodes.pop(node)]
            yield 2

    def _delete(self, clauses: Iterable[Cube]) -> None:
        for clause in clauses:
            self._step(clause, deleted=True)

    def _step(self, clause: Cube, deleted: bool = False) -> None:
        if _TRUE in clause:
            return
        literals = [lit for lit in clause if lit != _FALSE]
        if (
            len(literals) > deleted
        ):  # Units are never deleted, and the ledger adds the empty clause.
            self._flat.extend((*literals, 0))
            self._deleted.append(deleted)
        if len(self._deleted) > _MOST_STEPS:
            raise TooLong
