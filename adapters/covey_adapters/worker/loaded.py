"""The formula that a solver has loaded: what holds on it, what is derived from it, and the way back
from its models to the input's."""

from __future__ import annotations

import dataclasses
import os
from dataclasses import dataclass, field

import numpy as np

from ..engines import kissat
from ..engines.engine import Engine, Launch, launched
from ..formula.clauses import Bools, Clauses, Cube, Ints
from ..formula.constraints import Constraints
from ..formula.derived import INPUT, DerivedFormula, Position, Relation
from ..protocol import staging
from ..protocol.messages import Load, Setup, Traits
from ..protocol.numbering import ExtensionRange

# With nearly every value given, a search needs none of Kissat's preparations.
_KISSAT = Setup("kissat", "engines.kissat", Traits(), options={"preprocess": 0, "lucky": 0})
_CADICAL = Setup("cadical", "engines.pysat", Traits(), "cadical300")


@dataclass(frozen=True)
class WorkerContext:
    """What the solvers of one worker have in common."""

    load: Load
    # These are the clauses of the log, as far as the worker has read it.
    clauses: Clauses
    names: Ints
    # Questions have named these variables.
    frozen: Cube = ()
    extensions: ExtensionRange | None = None
    constraints: Constraints = field(default_factory=Constraints)

    @property
    def variables(self) -> int:
        return len(self.names) - 1

    @property
    def position(self) -> Position:
        return Position(len(self.clauses.flat), self.variables, len(self.frozen))

    def read_to(self, position: Position) -> WorkerContext:
        folder = self.load.folder
        return dataclasses.replace(
            self,
            clauses=Clauses(staging.load(folder, "clauses", position.entries)),
            names=staging.load(folder, "names", position.variables + 1),
            frozen=tuple(staging.load(folder, "frozen", position.frozen).tolist()),
        )


class LoadedFormula:
    def __init__(self, context: WorkerContext, id: str, reader: Traits | None = None) -> None:
        """With a `reader`, the input's constraints are there too. A proof could not cite them."""
        self.id, self._context = id, context
        self.clauses, self.names, self._fixed = context.clauses, context.names, Clauses.of()
        self.remaining: Ints | None = None  # None means that every variable remains.
        self.constraints = Constraints()
        if id != INPUT:
            self._load(staging.load_derived(context.load.folder, id))
        elif reader and context.constraints:
            self._take_constraints(context.constraints, reader)
        self.top = len(self.names) - 1
        # The last entry stands for every variable above the formula's.
        self._gone = np.zeros(self.top + 2, bool)
        if self.remaining is not None:
            self._gone[1:] = True
            self._gone[self.remaining] = False
        self._gone[-1] = True
        # A strengthened formula answers for no particular question, and may lack its variables.
        self.frozen = tuple(variable for variable in context.frozen if not self._gone[variable])

    def _take_constraints(self, constraints: Constraints, reader: Traits) -> None:
        """An encoding that is left out takes its own variables along, as elimination would."""
        if not (reader.xors or reader.cardinality or reader.weighted):
            self.constraints = constraints
        elif (
            chosen := constraints.of_kinds(reader.xors, reader.cardinality, reader.weighted)
        ).any():
            self.clauses, self.constraints = constraints.apart(self.clauses, chosen)
            named = np.concatenate([self.clauses.flat, *self.constraints.arrays])
            self.remaining = (
                _marked(named, len(self.names) - 1)[1:].nonzero()[0].astype(np.int32) + 1
            )

    def _load(self, derived: DerivedFormula) -> None:
        """The formula tree keeps a derived formula only while the log's later clauses fit it."""
        context, (entries, variables, _) = self._context, derived.position
        self.clauses, self.names, self._fixed = derived.clauses, derived.names, derived.fixed
        self.remaining = derived.variables
        if (later := context.clauses.flat[entries:]).size:
            self.clauses = Clauses(np.concatenate([derived.clauses.flat, later]))
        if (new := np.arange(variables + 1, context.variables + 1, dtype=np.int32)).size:
            self.names, self.remaining = context.names, np.concatenate([derived.variables, new])

    def usable(self, lemmas: Clauses) -> Bools:
        """Which of the lemmas name only variables of this formula."""
        return ~lemmas.having(self._gone.take(np.abs(lemmas.flat), mode="clip"))

    def extender(self, model: Bools) -> Engine:
        """A solver for the models of the input that agree with `model` where this formula does."""
        assert self.remaining is not None
        values = Clauses.units(np.where(model[self.remaining], self.remaining, -self.remaining))
        parts = values, self._fixed, self._context.clauses
        setup = _KISSAT if kissat.is_loaded() else _CADICAL
        return launched(Launch(setup, self.top, parts, Clauses.of(), folder=""))

    def child(
        self, own: DerivedFormula, split: Cube, top: int, held: Cube
    ) -> tuple[DerivedFormula, Ints]:
        """Make what an engine has derived a formula that answers the question by itself.

        The engine's extension variables, which are returned too, get the numbers above `top`. Their
        `names` are left at 0. `split` are variables that should remain if they can, and `held` is
        the path that the engine has as unit clauses.
        """
        added = np.sort(own.variables[own.variables > self.top])
        top = max(top, self.top) if added.size else self.top
        fixed = Clauses.join([self._fixed, own.fixed, Clauses.units(held)])
        variables = renumbered(own.variables, added, top)
        # A frozen variable must remain even if it has been fixed or replaced by an equivalent one,
        # so the clauses that say so go into the formula.
        remaining = _marked(variables, top + len(added))
        known = _marked(np.array(split, np.int32), len(remaining) - 1)
        known &= _determined(fixed, remaining) if split else False
        frozen = () if own.relation is Relation.STRENGTHENED else self.frozen
        needed = known | _marked(np.array(frozen, np.int32), len(remaining) - 1)
        defining = Clauses.of()
        while len(more := fixed.where(needed[np.abs(fixed.flat[fixed.starts])])) > len(defining):
            defining = more
            needed[np.abs(defining.flat)] = True
        needed[0] = False
        extended = added.size and own.relation is Relation.IMPLIED
        return dataclasses.replace(
            own,
            clauses=Clauses(
                np.concatenate([renumbered(own.clauses.flat, added, top), defining.flat])
            ),
            variables=np.concatenate(
                [variables, (needed & ~remaining).nonzero()[0].astype(np.int32)]
            ),
            fixed=fixed,
            relation=Relation.EXTENDED if extended else own.relation,
            id=os.urandom(8).hex(),
            position=self._context.position,
            restriction=held,
            names=np.pad(self.names, (0, len(remaining) - len(self.names))),
        ), added


def renumbered(literals: Ints, added: Ints, top: int) -> Ints:
    """The variables of `added`, which is sorted, get the numbers above `top`. Others that are no
    smaller than the first of them get the number after those."""
    if not added.size:
        return literals
    variables = np.abs(literals)
    places = np.where(np.isin(variables, added), added.searchsorted(variables), len(added))
    renamed: Ints = np.where(variables < added[0], variables, top + 1 + places).astype(np.int32)
    return renamed * np.sign(literals)


def _determined(fixed: Clauses, remaining: Bools) -> Bools:
    """The variables whose values follow from the remaining ones, by units and equivalences."""
    gone, source = np.abs(fixed.flat[fixed.starts]), np.abs(fixed.flat[fixed.starts + 1])
    known = remaining.copy()
    known[0] = True  # This is the source of a unit.
    while (found := known[source] & ~known[gone]).any():
        known[gone[found]] = True
    return known


def _marked(literals: Ints, variables: int) -> Bools:
    marks = np.zeros(variables + 1, bool)
    marks[np.abs(literals)] = True
    return marks
