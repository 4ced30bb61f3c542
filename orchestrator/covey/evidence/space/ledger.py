"""The ledger of guiding paths: the only place that declares UNSAT.

Paths form binary trees. A root is the whole space, and a split on a cube gives one child the cube
and the other its negation, so each tree covers the space at all times. The negation of a cube of
several literals is a selector variable, which keeps every path a plain list of literals.

Only a core refutes a path: a set of literals that a solver has shown to hold in no model. A crash,
a time-out or a spent budget never reaches the ledger.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from covey_adapters.formula.clauses import Cube, negated
from covey_adapters.protocol.messages import FIRST_SELECTOR, Selectors

from .cube_index import CubeIndex

# An outline is one tree in preorder. It has a split's cube, True for a refuted path, and False for
# an open leaf.
Outline = list[list[int] | bool]


@dataclass(eq=False, slots=True)
class PathNode:
    path: Cube
    parent: PathNode | None = field(default=None, repr=False)
    # The node covers this fraction of its parent's space.
    weight: float = 1.0
    children: tuple[PathNode, ...] = field(default=(), repr=False)
    open_children: int = 0
    refuted: bool = False
    # This fraction of the node's own space is refuted.
    refuted_fraction: float = 0.0
    # The node lies in the question's cube that has this number.
    cube: int | None = None


class Ledger:
    def __init__(self, cubes: Sequence[Cube] = (), covering: Sequence[Cube] = ()) -> None:
        """With `cubes`, the space is their union, and UNSAT means that each is refuted.

        `covering` are the lemmas that lead from the negated cubes to the empty clause.
        """
        self.partial = bool(cubes)
        self._covering, self._index = covering, CubeIndex(cubes) if cubes else None
        self.satisfied: set[int] = set()  # These cubes are closed although they have a model.
        self._fallen: list[int] = []
        self.unsat = False
        self.outright = False  # An empty core has refuted the whole space, whatever the cubes are.
        self.refuted = 0
        self._selectors: dict[int, Cube] = {}
        self._selector_of: dict[Cube, int] = {}
        # For each literal, this has the open nodes whose path contains it. Whole cubes are in the
        # index.
        self._open: defaultdict[int, set[PathNode]] = defaultdict(set)
        # This caches `split_variables`, and is None once they may have changed.
        self._named: Cube | None = None
        self._lemmas: list[Cube] = []
        # For each root, this has its stem, which is the deepest node that all open paths of that
        # tree go through.
        self._stems: dict[PathNode, PathNode] = {}
        self.root = self.new_root()
        self.root_claimed = False
        self.cubes = self.root.children = tuple(
            PathNode(cube, self.root, 1 / len(cubes), cube=number)
            for number, cube in enumerate(cubes)
        )
        self.root.open_children = self.open_cubes = len(cubes)

    @property
    def refuted_fraction(self) -> float:
        """The fraction of the space that is refuted, in the tree that has come furthest."""
        return 1.0 if self.unsat else max(root.refuted_fraction for root in self._stems)

    @property
    def still_open(self) -> float:
        """`1 - refuted_fraction`, but worked out from the stem, so it is not rounded to 0."""

        def below(root: PathNode, stem: PathNode) -> float:
            part = 1 - stem.refuted_fraction
            while stem is not root and stem.parent:
                part, stem = part * stem.weight, stem.parent
            return part

        return 0.0 if self.unsat else min(itertools.starmap(below, self._stems.items()))

    @property
    def excluded(self) -> tuple[Cube, ...]:
        """The cube that each selector negates, in the order of the selectors' numbers."""
        return tuple(self._selector_of)

    @property
    def split_variables(self) -> Cube:
        """The formula's variables that open paths name."""
        if self._named is None:
            self._named = tuple(sorted({abs(lit) for lit in self._open if lit < FIRST_SELECTOR}))
        return self._named

    def new_root(self) -> PathNode:
        """Start another tree over the whole space."""
        root = PathNode(())
        self._stems[root] = root
        return root

    def claim_root(self) -> PathNode:
        """A root to split. The first caller gets `root`, the only tree that checkpoints save."""
        claimed, self.root_claimed = self.root_claimed, True
        return self.new_root() if claimed else self.root

    def save_instead(self, root: PathNode) -> None:
        """Make a new tree the one that checkpoints save, with what the last one has refuted."""
        if self.partial:
            return
        pending, self.root = [self.root], root
        while pending:
            if (node := pending.pop()).refuted:
                self.refute(node.path)
            pending += node.children

    def drop(self, root: PathNode) -> None:
        """Forget a tree from `new_root`. The others cover the space without it."""
        assert root is not self.root
        del self._stems[root]
        for node in self._open_below(root):
            self._unlist(node)

    def split(self, node: PathNode, cube: Cube) -> tuple[PathNode, PathNode]:
        """Split an open leaf into the space inside `cube` and the space outside it."""
        assert cube
        assert not node.refuted
        assert not node.children
        outside = self._selector_of.get(cube) or -cube[0]
        if len(cube) > 1 and cube not in self._selector_of:
            outside = self._new_selector(cube)
            # These clauses define the selector as the negation of the cube.
            self._lemmas += [(-outside, *negated(cube)), *((outside, lit) for lit in cube)]
        inside = 0.5 ** len(cube)
        self._adopt(node, [(cube, inside), ((outside,), 1 - inside)])
        return node.children[0], node.children[1]

    def unsplit(self, node: PathNode) -> None:
        """Turn a split node back into a leaf, or the stem if that lies under it.

        What was refuted under it counts as open again, though its cores stay true as lemmas.
        """
        node = max(node, self._stems[self._root_of(node)], key=lambda each: len(each.path))
        if node.refuted:
            return
        for below in list(self._open_below(node))[1:]:
            self._unlist(below)
        self._add_refuted(node, -node.refuted_fraction)
        node.children, node.open_children, node.refuted_fraction = (), 0, 0.0

    def refute(self, core: Cube) -> None:
        """Close every path that contains all of `core`. No model may satisfy all its literals."""
        if self.unsat:
            return
        self._lemmas.append(negated(core))
        if core:
            containing = sorted((self._open.get(lit, set()) for lit in core), key=len)
            # A fixed order makes runs repeatable. Short paths come first, and close whole subtrees.
            doomed = sorted(set.intersection(*containing), key=lambda n: (len(n.path), n.path))
            if self._index:
                doomed[:0] = map(self.cubes.__getitem__, self._index.take(core))
        else:
            doomed, self.outright = [self.root], True
        for node in doomed:
            self._close(node)
        if not (self.unsat or self.partial):
            self._grow_stems()

    def set_aside(self, cube: int) -> None:
        """Close a cube that has a model, to go on with the others. Nothing follows from that, and
        from now on `unsat` says only that no cube is open."""
        if not self.cubes[cube].refuted:
            self.satisfied.add(cube)
            self._close(self.cubes[cube])

    def take_fallen(self) -> list[int]:
        """The cubes that were closed since the last call."""
        fallen, self._fallen = self._fallen, []
        return fallen

    def selectors(self, path: Cube) -> Selectors:
        return {lit: self._selectors[lit] for lit in path if lit >= FIRST_SELECTOR}

    def leaves(self, node: PathNode) -> list[PathNode]:
        """The open paths under `node` that are not split."""
        return [below for below in self._open_below(node) if not below.children]

    def take_lemmas(self) -> list[Cube]:
        """The clauses found since the last call, in an order that a DRAT checker accepts.

        Those without a selector follow from the formula. If the space is a union of cubes, refuting
        them all adds only `covering`, since the formula may have models outside them.
        """
        lemmas, self._lemmas = self._lemmas, []
        return lemmas

    def outline(self) -> Outline:
        steps: Outline = []
        pending = list(self.root.children[::-1]) if self.partial else [self.root]
        while pending:
            node = pending.pop()
            if node.children:
                steps.append(list(node.children[0].path[len(node.path) :]))
                pending += node.children[::-1]
            else:
                steps.append(node.refuted and node.cube not in self.satisfied)
        return steps

    def restore(self, outline: Outline, excluded: Sequence[Cube] = ()) -> None:
        """Rebuild another ledger's tree in this one, which must be new.

        Given the other ledger's `excluded`, the selectors keep their numbers.
        """
        for cube in excluded:
            self._new_selector(cube)
        pending = list(self.root.children[::-1]) if self.partial else [self.root]
        refuted = []
        for step in outline:
            node = pending.pop()
            if isinstance(step, list):
                pending += self.split(node, tuple(step))[::-1]
            elif step:
                refuted.append(node.path)
        for path in refuted:
            self.refute(path)

    def _new_selector(self, cube: Cube) -> int:
        selector = self._selector_of[cube] = FIRST_SELECTOR + len(self._selectors)
        self._selectors[selector] = cube
        return selector

    def _adopt(self, parent: PathNode, parts: Sequence[tuple[Cube, float]]) -> None:
        parent.children = tuple(
            PathNode(parent.path + more, parent, part, cube=parent.cube) for more, part in parts
        )
        parent.open_children, self._named = len(parts), None
        for child in parent.children:
            for lit in child.path:
                self._open[lit].add(child)

    def _close(self, node: PathNode) -> None:
        """Refute the node, all below it, and each ancestor that is left without an open child."""
        while not node.refuted:
            self._add_refuted(node, 1 - node.refuted_fraction)
            for below in list(self._open_below(node)):
                if not below.children:
                    self.refuted += 1
                if below.cube is not None and below.parent is self.root:
                    self._fallen.append(below.cube)
                    self.open_cubes -= 1
                else:
                    self._unlist(below)
                below.refuted, below.refuted_fraction, below.children = True, 1.0, ()
            if node.parent is None:
                if node is not self.root and self.partial:  # That tree covers all the cubes.
                    self.refute(())
                self.unsat = True
                return
            node = node.parent
            node.open_children -= 1
            if node.open_children:
                return
            if node.parent or not self.partial:
                self._lemmas.append(negated(node.path))
            elif not self.satisfied:
                self._lemmas += self._covering

    @staticmethod
    def _add_refuted(node: PathNode, gain: float) -> None:
        """Tell the node's ancestors that so much more of its space is refuted."""
        while node.parent:
            gain *= node.weight
            node = node.parent
            node.refuted_fraction += gain

    @staticmethod
    def _root_of(node: PathNode) -> PathNode:
        while node.parent:
            node = node.parent
        return node

    def _grow_stems(self) -> None:
        """Move each stem down for as long as it has only one open child.

        Every model lies under that child, so the literals that it adds to the path become units.
        """
        for root, stem in self._stems.items():
            while stem.open_children == 1:
                (child,) = (child for child in stem.children if not child.refuted)
                self._lemmas += [(lit,) for lit in child.path[len(stem.path) :]]
                self._stems[root] = stem = child

    def _unlist(self, node: PathNode) -> None:
        for lit in set(node.path):
            self._open[lit].discard(node)
            if not self._open[lit]:
                del self._open[lit]
                self._named = None

    @staticmethod
    def _open_below(node: PathNode) -> Iterator[PathNode]:
        pending = [node]
        while pending:
            node = pending.pop()
            if not node.refuted:
                pending += node.children[::-1]
                yield node
