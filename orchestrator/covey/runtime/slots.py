"""A slot is one solver in one worker process, as the orchestrator knows it."""

from __future__ import annotations

from covey_adapters.protocol.clauses import Clauses, Cube, Ints
from covey_adapters.protocol.messages import Setup, Simplified, SliceResult

from ..sharing.group import SharingGroup
from ..strategies.strategy import MAIN


class Slot:
    """The slot itself is the solver's name in its group, as an author and as a reader."""

    def __init__(self, name: str, setup: Setup, group: SharingGroup) -> None:
        self.name, self.setup, self.group = name, setup, group
        # The formula that the solver is launched on, if that is not the input.
        self.simplified = self._best_formula()
        self._path: Cube = ()
        self._reading = False
        # It can go on with another question on the same clauses.
        self._reusable = name == MAIN and setup.traits.assumptions and setup.traits.export

    @property
    def is_main(self) -> bool:
        return self.name == MAIN

    @property
    def reusable(self) -> bool:
        return self._reusable

    @property
    def rests(self) -> bool:
        """Whether the solver uses no CPU between its slices."""
        return self.setup.command is None and self.setup.traits.slices

    def open(self, literals: int) -> Clauses:
        """The lemmas to launch the solver with: all units, and the best of the rest."""
        lemmas = self.group.subscribe(self, literals)
        self._reading = self.setup.traits.live_import
        if not self._reading:
            self.group.unsubscribe(self)
        return lemmas

    def imports(self, literals: int, inside: Cube) -> Clauses:
        """The lemmas that others have found since the solver's last slice."""
        return self.group.take(self, literals, inside) if self._reading else Clauses.of()

    def close(self) -> None:
        self.group.unsubscribe(self)
        self.group.simplification.forget(self)

    def can_search(self, path: Cube) -> bool:
        """An engine without assumptions holds its path as clauses, and cannot take another."""
        return self.setup.traits.assumptions or path == self._path

    def search(self, path: Cube, has_selectors: bool) -> None:
        self._path = path
        if has_selectors:  # The next question's ledger would give their numbers other meanings.
            self._reusable = False

    @property
    def leads(self) -> bool:
        return self.group.simplification.leads(self)

    def is_outdated(self, variables: int) -> bool:
        """Whether the solver should start again, on a formula that has come since its launch.

        An engine that follows the leader's eliminations takes its lemmas along. Any other loses
        them, so it changes only once, and only if the input's `variables` have been halved.
        """
        best = self._best_formula()
        if best is None or best is self.simplified or self.leads:
            return False
        if self.setup.traits.eliminates:
            return True
        return self.simplified is None and 2 * len(best.variables) <= variables

    def _best_formula(self) -> Simplified | None:
        if not self.is_main or self.setup.traits.structural:
            return None
        return self.group.simplification.simplified

    def elimination_orders(self) -> Ints | None:
        return self.group.simplification.orders(self, self.setup.traits.leads)

    def hear(self, result: SliceResult) -> None:
        """Only for a result that is believed."""
        if result.simplified and self.setup.traits.structural:
            self.group.simplification.start_from(result.simplified)
        else:
            self.group.simplification.hear(self, result)

    def found_model(self) -> None:
        self._reusable = False  # Kissat would give the same model to every later question.


class Slots:
    """The solvers of one worker process, by name."""

    def __init__(self) -> None:
        self._held: dict[str, Slot] = {}
        self._closed: list[str] = []

    def get(self, name: str) -> Slot | None:
        return self._held.get(name)

    @property
    def rest(self) -> bool:
        return all(slot.rests for slot in self._held.values())

    def put(self, slot: Slot) -> None:
        self.close(slot.name)
        self._held[slot.name] = slot

    def close(self, *names: str) -> None:
        for name in names:
            if slot := self._held.pop(name, None):
                slot.close()
                self._closed.append(name)

    def close_all(self) -> None:
        self.close(*self._held)

    def keep_reusable(self) -> None:
        self.close(*(name for name, slot in self._held.items() if not slot.reusable))

    def take_closed(self) -> tuple[str, ...]:
        """The names of the solvers that the process has yet to be told to free."""
        closed, self._closed = tuple(self._closed), []
        return closed
