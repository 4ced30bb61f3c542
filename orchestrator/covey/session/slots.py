"""A slot is one solver in one worker process, as the orchestrator knows it."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from covey_adapters.formula.clauses import Clauses, Cube
from covey_adapters.protocol.messages import Setup

from ..evidence.formulas.tree import FormulaNode
from ..scheduling.strategy import MAIN


class Slot:
    """The slot itself is the solver's name in its pools, as an author and as a reader."""

    def __init__(self, name: str, setup: Setup, formula: FormulaNode) -> None:
        self.name, self.setup, self.formula = name, setup, formula
        self.caught_up_with = formula  # or a later one that this very solver has derived
        self.follows_branch = False  # It moves on with its branch, and is not bound to one formula.
        self.leads = False
        self.extending = False  # It has a model that it must be let finish.
        self._path: Cube = ()
        self._reading = False
        # It can go on with another question on the same clauses.
        self.reusable = name == MAIN and setup.traits.assumptions and setup.traits.export

    @property
    def is_main(self) -> bool:
        return self.name == MAIN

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

    def can_search(self, path: Cube, formula: FormulaNode) -> bool:
        """Whether the solver can go on, or must be launched again for the path or the formula.

        An engine without assumptions holds its path as clauses. One that follows the leader's
        eliminations takes its lemmas along to a new formula. Any other loses them, so it changes
        only once, and only if the variables have been halved.
        """
        traits, own = self.setup.traits, self.caught_up_with
        if not (traits.assumptions or path == self._path) or own.branch is not formula.branch:
            return False
        if own is formula or traits.eliminates:
            return own is formula
        return own is not own.branch.base or 2 * formula.variables > own.variables

    def search(self, path: Cube, has_selectors: bool) -> None:
        self._path = path
        if has_selectors:  # The next question's ledger would give their numbers other meanings.
            self.reusable = False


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

    def keep_reusable(self) -> None:
        self.keep([slot.name for slot in self if slot.reusable])

    def take_closed(self) -> list[Slot]:
        """The solvers that the process has yet to be told to free."""
        closed, self._closed = self._closed, []
        return closed
