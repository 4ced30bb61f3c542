"""Recovers a circuit from its clauses, by peeling gates off from the outputs down.

A variable is a gate once the remaining clauses that name it define it as a function of their other
variables, and say nothing more. Those clauses are then removed, which may turn further variables
into gates. That covers AND, XOR, if-then-else and any small truth table, whatever the order and the
signs. In the end, the variables that are left are the inputs, and the clauses the constraints.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ..protocol.clauses import Clauses, Cube
from .method import Steps

_TABLE = 8  # the most inputs of a gate other than AND
_SUSPECTS = 200  # this many of the longest clauses are tried as constraints when peeling is stuck
# A set of rows of a truth table is an integer with a bit for each row. `_ALL` has every row, and
# `_COLUMNS[i]` has those in which input i is true.
_ALL = (1 << (1 << _TABLE)) - 1
_COLUMNS = [sum(1 << row for row in range(1 << _TABLE) if row >> i & 1) for i in range(_TABLE)]


class Circuit(NamedTuple):
    inputs: list[int]
    # Each gate's variable and its clauses. A gate comes after the gates that it reads.
    gates: list[tuple[int, list[Cube]]]
    constraints: list[Cube]


def recover(clauses: Clauses, variables: int, most_inputs: int) -> Steps[Circuit | None]:
    """The circuit, or None if it has over `most_inputs` inputs. No clause may repeat a variable."""
    # The remaining clauses of each variable. The inner dict serves as an ordered set.
    left: defaultdict[int, dict[Cube, None]] = defaultdict(dict)
    constraints: list[Cube] = []
    for clause in map(tuple, clauses):
        if len(clause) < 2:
            constraints.append(clause)
        else:
            for literal in clause:
                left[abs(literal)][clause] = None
        yield len(clause) / 3
    gates: dict[int, list[Cube]] = {}
    # A variable with no clause left cannot become a gate, so it is certain to be an input.
    certain = variables - len(left)

    def remove(clause: Cube) -> None:
        nonlocal certain
        for variable in map(abs, clause):
            del left[variable][clause]
            if not left[variable] and variable not in gates:
                certain += 1
            pending[variable] = None

    pending = dict.fromkeys(left)
    suspects = list(clauses.take(clauses.sizes.argsort(kind="stable")[-_SUSPECTS:]))
    while certain <= most_inputs and (pending or suspects):
        if not pending:
            # Peeling is stuck. If all the variables of a clause would be gates without that clause,
            # then it is taken to be a constraint.
            clause = tuple(suspects.pop())
            if (
                clause
                and clause in left[abs(clause[0])]
                and all(defines(v, [c for c in left[v] if c != clause]) for v in map(abs, clause))
            ):
                constraints.append(clause)
                remove(clause)
        else:
            variable, _ = pending.popitem()
            own = list(left[variable])
            if defines(variable, own):
                gates[variable] = own
                for clause in own:
                    remove(clause)
        yield 5
    inputs = [variable for variable in range(1, variables + 1) if variable not in gates]
    if len(inputs) > most_inputs:
        return None
    constraints += dict.fromkeys(clause for own in left.values() for clause in own)
    return Circuit(inputs, list(gates.items())[::-1], constraints)


def defines(variable: int, clauses: Sequence[Cube]) -> bool:
    """Whether the clauses leave the variable exactly one value, whatever the others have."""
    columns: dict[int, int] = {}
    # For each value, the rows of the truth table in which a clause forces it on the variable.
    forced = {True: 0, False: 0}
    for clause in clauses:
        rows = _ALL
        for literal in clause:
            if (other := abs(literal)) != variable:
                if other not in columns:
                    if len(columns) == _TABLE:
                        return _is_and(variable, clauses)
                    columns[other] = _COLUMNS[len(columns)]
                rows &= columns[other] if literal < 0 else ~columns[other]
        forced[variable in clause] |= rows
    return forced[True] ^ forced[False] == _ALL


def _is_and(variable: int, clauses: Sequence[Cube]) -> bool:
    longest = max(clauses, key=len)
    if len(longest) != len(clauses):
        return False
    output = variable if variable in longest else -variable
    expected = {frozenset((-output, -literal)) for literal in longest if literal != output}
    return expected == {frozenset(clause) for clause in clauses if clause is not longest}
