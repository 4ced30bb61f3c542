"""A slot is one solver in one worker process, as the orchestrator knows it."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from covey_adapters.formula.clauses import Clauses, Cube
from covey_adapters.formula.derived import Position
from covey_adapters.protocol.messages import Selectors, Setup

from ..evidence.formulas.tree import FormulaNode, FormulaTree
from .strategy import MAIN


class Slot:
    """The slot itself is the solver's name in its pools, as an author and as a reader."""

    def __init__(self, name: str, setup: Setup, formula: FormulaNode, position: Position) -> None:
        self.name, self.setup, self.formula = name, setup, formula
        self.position = position  # The solver has read the clause log this far.
        # This becomes a later formula if this very solver has derived that.
        self.caught_up_with = formula
        self.follows_branch = False  # It moves on with its branch, and is not bound to one formula.
        self.leads = False
        self.extending = False  # It has a model that it must be let finish.
        self._path: Cube = ()
        self._selectors: dict[int, Cube] = {}  # The solver has been told of these selectors.
        self._reading = False

    @property
    def is_main(self) -> bool:
        return self.name == MAIN

    @property
    def technique(self) -> str:
        """Its name for people, without the id of its formula."""
        return self.name.removesuffix(self.formula.branch.base.id).strip()

    @property
    def rests(self) -> bool:
        """Whether the solver uses no CPU between its slices."""
        return self.setup.command is None and self.setup.traits.slices

    def open(self, literals: int) -> Clauses:
        """The lemmas to launch the solver with: all units, and the best of the rest."""
        lemmas = self.formula.subscribe(self, literals)
        self._reading = self.setup.traits.live_import
        if not self._reading:
            self.formula.unsubscribe(self)
        return lemmas

    def imports(self, literals: int, inside: Cube) -> Clauses:
        """The lemmas that others have found since the solver's last slice."""
        return self.formula.take(self, literals, inside) if self._reading else Clauses.of()

    def close(self) -> None:
        self.formula.unsubscribe(self)
        self.formula.branch.leadership.forget(self)

    def read_on(self, tree: FormulaTree) -> bool:
        """Catch up with the clause log. False if the solver must be launched again for that.

        A solver numbers its selectors just above its formula, where new variables would go.
        """
        if self.position != tree.position and self.setup.traits.reads_on and not self._selectors:
            for node in tree.trunk.base, tree.trunk.newest:
                if node.id == self.formula.id:
                    self.formula = self.caught_up_with = node
                    self.position = tree.position
        return self.position == tree.position

    def can_search(self, path: Cube, selectors: Selectors, formula: FormulaNode) -> bool:
        """Whether the solver can go on, or must be launched again for the path or the formula.

        An engine without assumptions holds its path as clauses. One that follows the leader's
        eliminations takes its lemmas along to a new formula. Any other loses them, so it changes
        only once, and only if the variables have been halved.
        """
        traits, own = self.setup.traits, self.caught_up_with
        if not (traits.assumptions or path == self._path) or own.branch is not formula.branch:
            return False
        # Another query's ledger may have given the same selector to another cube.
        if any(self._selectors.get(number, cube) != cube for number, cube in selectors.items()):
            return False
        if own is formula or traits.eliminates:
            return own is formula
        return own is not own.branch.base or 2 * formula.variables > own.variables

    def search(self, path: Cube, selectors: Selectors) -> None:
        self._path = path
        self._selectors.update(selectors)


class Slots:
    """The solvers of one worker process, by name."""

    def __init__(self) -> None:
        self._held: dict[str, Slot] = {}
        self._closed: list[Slot] = []

    def __iter__(self) -> Iterator[Slot]:
        return iter(self._held.values())

    def get(self, name: str) -> Slot | None:
        return self._held.get(name)

    @property
    def rest(self) -> bool:
        return all(slot.rests for slot in self)

    def put(self, slot: Slot) -> None:
        self.keep(self._held.keys() - {slot.name})
        self._held[slot.name] = slot

    def keep(self, names: Collection[str]) -> None:
        """Close all other solvers."""
        for name in [name for name in self._held if name not in names]:
            self._closed.append(self._held.pop(name))
            self._closed[-1].close()

    def drop(self, slot: Slot) -> None:
        self.keep([each.name for each in self if each is not slot])

    def take_closed(self) -> list[Slot]:
        """The solvers that the process has yet to be told to free."""
        closed, self._closed = self._closed, []
        return closed
