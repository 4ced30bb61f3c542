"""Assumptions, kept out of sight of the ledger and the strategies.

To them the assumptions are part of the formula. A worker gets the assumptions in front of every
path, so its lemmas follow from the clauses alone. When a worker returns a core, the assumptions in
it are set aside and remembered: whatever the ledger concludes holds only under those.
"""

from __future__ import annotations

from covey_adapters.formula.clauses import Cube, negated


class Assumptions:
    def __init__(self, assumptions: Cube, all_used: bool = False) -> None:
        self.assumptions = assumptions
        self._assumed = frozenset(assumptions)
        self._used = set(assumptions if all_used else ())

    @property
    def core(self) -> Cube:
        """The assumptions that the refuted paths rest on."""
        return tuple(lit for lit in self.assumptions if lit in self._used)

    def guide(self, path: Cube) -> Cube:
        return self.assumptions + tuple(lit for lit in path if lit not in self._assumed)

    def discharge(self, core: Cube) -> Cube:
        """A worker's core without its assumptions, which is how the ledger takes it."""
        rest = tuple(lit for lit in core if lit not in self._assumed)
        used = self._assumed.intersection(core)
        # A core of assumptions alone answers the question, whatever earlier cores have used.
        self._used = self._used | used if rest else set(used)
        return rest

    def rely_on(self, core: Cube) -> None:
        """The conclusion rests on these assumptions too."""
        self._used.update(core)

    def weaken(self, lemma: Cube) -> Cube:
        """Add the negated assumptions to a lemma of the ledger, so that the clauses imply it."""
        return tuple(dict.fromkeys((*lemma, *negated(self._used))))
