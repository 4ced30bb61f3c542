"""Turns hardware designs in the binary AIGER format into clauses, with one variable a gate."""

from functools import reduce
from pathlib import Path

TRUE = 1  # Variable 1 is the constant.


class Design:
    """Its literals are AIGER's: twice a node's number, plus one if it is negated."""

    def __init__(self, path):
        with Path(path).open("rb") as file:
            counts = [*map(int, file.readline().split()[1:]), 0, 0]
            _, self.inputs, latches, outputs, gates, bad, constraints = counts[:7]
            rows = [[*map(int, file.readline().split()), 0] for _ in range(latches)]
            self.latches = [(row[0], row[1]) for row in rows]  # the next state, and the first
            self.outputs = [int(file.readline()) for _ in range(outputs + bad)]
            self.constraints = [int(file.readline()) for _ in range(constraints)]
            differences = _numbers(file.read())
        self.gates = []
        for node in range(self.inputs + latches + 1, self.inputs + latches + gates + 1):
            first = 2 * node - next(differences)
            self.gates.append((first, first - next(differences)))


def _numbers(data):
    number = shift = 0
    for byte in data:
        number, shift = number | (byte & 127) << shift, shift + 7
        if byte < 128:
            yield number
            number = shift = 0


class Encoder:
    """Shares equal gates and folds constants. A gate gets its clauses once something needs it."""

    def __init__(self):
        self.variables = TRUE
        self._by_inputs, self._unwritten = {}, {}

    def fresh(self):
        self.variables += 1
        return self.variables

    def both(self, a, b):
        if -TRUE in (a, b) or a == -b:
            return -TRUE
        if a in (TRUE, b) or b == TRUE:
            return b if a == TRUE else a
        if (key := (min(a, b), max(a, b))) not in self._by_inputs:
            self._by_inputs[key] = gate = self.fresh()
            self._unwritten[gate] = key
        return self._by_inputs[key]

    def either(self, a, b):
        return -self.both(-a, -b)

    def choose(self, condition, a, b):
        return self.either(self.both(condition, a), self.both(-condition, b))

    def differ(self, a, b):
        return self.choose(a, -b, b)

    def copy(self, design, values):
        """One copy of the design's gates over `values`, which are its inputs and then its latches.
        Returns the function from its literals to ours."""
        nodes = [-TRUE, *values]

        def literal(code):
            return -nodes[code >> 1] if code & 1 else nodes[code >> 1]

        for a, b in design.gates:
            nodes.append(self.both(literal(a), literal(b)))
        return literal

    def clauses_for(self, literal):
        """The clauses of the gates that the literal depends on, unless they were given before."""
        needed, pending = {}, [abs(literal)]
        while pending:
            if inputs := self._unwritten.pop(gate := pending.pop(), None):
                needed[gate] = inputs
                pending += map(abs, inputs)
        for gate, (a, b) in sorted(needed.items()):
            yield from ([-gate, a], [-gate, b], [gate, -a, -b])

    def any_of(self, literals):
        """A whole formula, which says that one of the literals holds."""
        goal = reduce(self.either, literals)
        return [[TRUE], [goal], *self.clauses_for(goal)]


def bad_states(design, encoder):
    """For each step from the first on, a literal that says that a bad state is reached in it."""
    state = [{0: -TRUE, 1: TRUE}.get(first) or encoder.fresh() for _, first in design.latches]
    allowed = TRUE
    while True:
        literal = encoder.copy(design, [*(encoder.fresh() for _ in range(design.inputs)), *state])
        for constraint in design.constraints:
            allowed = encoder.both(allowed, literal(constraint))
        yield encoder.both(allowed, literal(design.outputs[0]))
        state = [literal(following) for following, _ in design.latches]
