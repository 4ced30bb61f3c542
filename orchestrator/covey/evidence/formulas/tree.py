"""The tree of derived formulas: which offers are accepted, and where each formula's lemmas go.

A *branch* begins at the input or at a strengthened formula, and holds the formulas that are implied
by that or extend it. Its solvers all move on to its newest formula, and share one leader and one
part of the proof. There is the *trunk*, which begins at the input, and at most one other branch.
That one may be *restricted*: it was strengthened under some literals, and so serves only the
queries that assume all of them.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from covey_adapters.formula.clauses import Clauses, Cube, Ints
from covey_adapters.formula.derived import INPUT, DerivedFormula, Position, Relation, Wanted
from covey_adapters.formula.formula import Formula

from ...config.sizes import Sizes
from ..sharing.pool import Pool
from .leader import Leadership
from .listener import ProofListener

# A formula is worth loading when it has less than this part of the last one's size.
_SHRUNK = 0.8
# A search that starts late must be halved so many times to catch up. To take the place of another
# strengthened formula, one must be worth so many times as much.
_LEAST_WORTH, _MARGIN = 1.3, 1.5


class _Layer(NamedTuple):
    pool: Pool
    # The layer takes the lemmas with no variable above this, unless an earlier layer does.
    top: int


@dataclass(eq=False, kw_only=True)
class FormulaNode:
    """A formula of the tree. Its clauses are staged under its id, and are not held here."""

    id: str
    branch: Branch
    # These are the formula's variables, unless it is the input.
    remaining: Ints | None = None
    # This many variables remain.
    variables: int
    entries: int
    # This has the meaning of `DerivedFormula.names`.
    names: Ints
    # The formula's solvers read these pools and write to them.
    own: tuple[_Layer, ...]
    # These pools belong to other branches, so the formula's solvers only read them.
    above: tuple[_Layer, ...] = ()

    @property
    def is_extended(self) -> bool:
        """Whether it has variables of its own, which are numbered just above the log's."""
        return len(self.own) > 1

    def publish(self, author: Hashable, lemmas: Clauses) -> int:
        """Returns how many of the lemmas were new."""
        new = 0
        for pool, top in self.own[:-1]:
            higher = lemmas.having(np.abs(lemmas.flat) > top)
            new += pool.add(author, lemmas.where(~higher))
            lemmas = lemmas.where(higher)
        return new + self.own[-1].pool.add(author, lemmas)

    def subscribe(self, reader: Hashable, budget: int) -> Clauses:
        return Clauses.join([pool.subscribe(reader, budget) for pool, _ in self.own + self.above])

    def unsubscribe(self, reader: Hashable) -> None:
        for pool, _ in self.own + self.above:
            pool.unsubscribe(reader)

    def take(self, reader: Hashable, budget: int, inside: Cube) -> Clauses:
        return Clauses.join(
            [pool.take(reader, budget, inside) for pool, _ in self.own + self.above]
        )


@dataclass(eq=False, kw_only=True)
class Branch:
    pool: Pool
    proof: ProofListener
    # No two formulas of the branch give different meanings to a variable up to this one.
    top: int
    worth: float = 0.0
    # Strengthening has removed this part of the parent's variables.
    removed: float = 0.0
    # This has the meaning of `DerivedFormula.restriction`.
    restriction: Cube = ()
    leadership: Leadership = field(default_factory=Leadership)
    base: FormulaNode = field(init=False)
    newest: FormulaNode = field(init=False)
    # A candidate is larger than the newest formula, but may well be smaller once it is simplified.
    candidate: FormulaNode | None = None


class FormulaTree:
    def __init__(self, formula: Formula, position: Position, pool: Pool, lemmas: Clauses) -> None:
        """`lemmas` are known from a checkpoint, or from before a withdrawal."""
        self.pool, self.position, self._sizes = pool, position, Sizes()
        self.inherited_literals = len(lemmas.flat)
        pool.add(None, lemmas)
        self.strengthened: Branch | None = None
        self.trunk = Branch(pool=pool, proof=ProofListener(), top=formula.variables)
        self.trunk.base = self.trunk.newest = self._input(formula)

    def _input(self, formula: Formula) -> FormulaNode:
        return FormulaNode(
            id=INPUT,
            branch=self.trunk,
            variables=formula.variables,
            entries=len(formula.clauses.flat),
            names=formula.names,
            own=(_Layer(self.pool, formula.variables),),
        )

    def begin(self, proof: ProofListener, sizes: Sizes) -> None:
        """New workers begin to search."""
        self.trunk.proof, self._sizes = proof, sizes
        self.strengthened = self.trunk.candidate = self.trunk.leadership.worker = None

    def grow(self, formula: Formula, position: Position, named: Ints) -> None:
        """The log has gained clauses or frozen variables, with the literals `named`.

        The newest formula stays, with the new clauses, if it still has all the old variables that
        they name. A strengthened formula may have lost the only models that they leave.
        """
        trunk, old, newest = self.trunk, self.position, self.trunk.newest
        self.position, self.strengthened, trunk.candidate = position, None, None
        trunk.base = trunk.newest = self._input(formula)
        trunk.leadership.start_over()
        added = np.arange(old.variables + 1, position.variables + 1, dtype=np.int32)
        if newest.remaining is not None and not (added.size and newest.is_extended):
            remaining = np.concatenate([newest.remaining, added])
            if np.isin(np.abs(named[named != 0]), remaining).all():
                trunk.newest = dataclasses.replace(
                    newest,
                    remaining=remaining,
                    variables=len(remaining),
                    entries=newest.entries + position.entries - old.entries,
                    names=formula.names if added.size else newest.names,
                    own=trunk.base.own + newest.own[1:],
                )
        trunk.top = trunk.top if trunk.newest.is_extended else position.variables

    @property
    def branches(self) -> list[Branch]:
        return [self.trunk, self.strengthened] if self.strengthened else [self.trunk]

    def ids(self) -> set[str]:
        """The ids of the formulas on which a solver may yet be launched."""
        nodes = (node for b in self.branches for node in (b.base, b.newest, b.candidate))
        return {node.id for node in nodes if node}

    def wanted(self, formula: FormulaNode) -> Wanted:
        """What is worth offering, for a solver that simplifies `formula`."""
        branch, newest = formula.branch, formula.branch.newest
        variables = int(_SHRUNK * newest.variables)
        if formula is branch.candidate:
            variables = newest.variables
        elif newest.variables < self._sizes.hand_over:
            variables = 0
        return Wanted(variables, int(_SHRUNK * newest.entries), branch.top)

    def offer(
        self, parent: FormulaNode, derived: DerivedFormula, opening: bytes = b""
    ) -> FormulaNode | None:
        """Returns the formula's place in the tree, or None if it is refused."""
        branch = parent.branch
        if derived.position != self.position:
            return None
        if derived.relation is Relation.STRENGTHENED:
            return self._branch_off(parent, derived, opening)
        if branch not in self.branches or not self._fits(branch, parent, derived):
            return None
        node = _node(derived, branch, parent.own, parent.above)
        if derived.relation is Relation.EXTENDED:
            branch.top = len(derived.names) - 1
            node.own += (_Layer(Pool(), branch.top),)
        if (
            self.wanted(parent).includes(derived)
            or node.variables < _SHRUNK * branch.newest.variables
        ):
            branch.newest = node
            branch.candidate = None if branch.candidate is parent else branch.candidate
            branch.leadership.start_over()
            for pool, _ in node.own:
                pool.restrict(derived.variables)
        elif parent is branch.base and node.variables < _SHRUNK * parent.variables:
            branch.candidate = node
        else:
            return None
        return node

    @staticmethod
    def _fits(branch: Branch, parent: FormulaNode, derived: DerivedFormula) -> bool:
        """False if another offer has taken the numbers of its new variables meanwhile."""
        new = derived.variables[derived.variables >= len(parent.names)]
        return not new.size or bool(new.min() > branch.top)

    def _branch_off(
        self, parent: FormulaNode, derived: DerivedFormula, opening: bytes
    ) -> FormulaNode | None:
        worth, rival = parent.branch.worth + derived.worth, self.strengthened
        displaces = rival in (None, parent.branch) or (rival and worth > _MARGIN * rival.worth)
        if derived.worth < _LEAST_WORTH or not (displaces or worth == math.inf):
            return None
        proof = parent.branch.proof.branch(opening, alone=parent.id == INPUT)
        top = len(derived.names) - 1
        restriction = parent.branch.restriction + derived.restriction
        removed = parent.branch.removed + 1 - len(derived.variables) / max(1, parent.variables)
        self.strengthened = branch = Branch(
            pool=Pool(), proof=proof, top=top, worth=worth, removed=removed, restriction=restriction
        )
        above = () if proof.is_apart else parent.own + parent.above
        branch.base = branch.newest = _node(derived, branch, (_Layer(branch.pool, top),), above)
        return branch.base


def _node(
    derived: DerivedFormula, branch: Branch, own: tuple[_Layer, ...], above: tuple[_Layer, ...]
) -> FormulaNode:
    return FormulaNode(
        id=derived.id,
        branch=branch,
        remaining=derived.variables,
        variables=len(derived.variables),
        entries=len(derived.clauses.flat),
        names=derived.names,
        own=own,
        above=above,
    )
