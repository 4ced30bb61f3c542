"""A question, and a query: that question as it is put to a session, with a ledger of its own.

The ledger and the strategies never see the assumptions. A worker gets them in front of every path,
so its lemmas follow from the clauses alone. When a worker returns a core, the assumptions in it are
set aside and remembered, since whatever the ledger concludes holds only under those.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covey_adapters.formula.clauses import Bools, Cube, Ints, negated
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Listed, SliceResult, Statistics

from ..report import Reason, WinnerReport
from .bounds import Bounds
from .listing import Listing
from .space.ledger import Ledger, Outline


def holds(cube: Cube | Ints, model: Bools) -> bool:
    literals = np.asarray(cube, np.int32)
    return model.take(np.abs(literals)).tobytes() == (literals > 0).tobytes()


@dataclass(frozen=True)
class Question:
    """Is there a model that has all the assumptions, and lies in one of the cubes, if any?"""

    assumptions: Cube = ()
    cubes: tuple[Cube, ...] = ()
    # This has the meaning of `Ledger.covering`.
    covering: tuple[Cube, ...] = ()

    @cached_property
    def variables(self) -> frozenset[int]:
        return frozenset(map(abs, set(self.assumptions).union(*self.cubes)))


class Paths(NamedTuple):
    """The state of a ledger, from which another can be built."""

    outline: Outline
    # The outline's selectors negate these cubes, in this order.
    selectors: tuple[Cube, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Answer:
    status: Status = Status.UNKNOWN
    # The reason says why the answer is unknown.
    reason: Reason | None = None
    # The model has passed the gate.
    model: Bools | None = None
    # The model lies in the cube that has this number.
    cube: int | None = None
    # After UNSAT, these are the assumptions to blame.
    core: Cube = ()
    # UNSAT rests on the word of these engines.
    sources: frozenset[str] = frozenset()
    winner: WinnerReport | None = None
    # A query with a listing is answered by each reply of a lister.
    listed: Listed | None = None

    @property
    def is_news(self) -> bool:
        return self.status is not Status.UNKNOWN or bool(self.reason or self.listed)


class QueryListener:
    """Hears of a query's progress before its answer. This class does nothing with that."""

    def searched(self, reply: SliceResult, easy: Sequence[int | None], cube: int) -> None:
        """A slice has ended. It has tried the `easy` cubes, and then searched `cube`."""

    def concluded(self, ledger: Ledger, sources: Iterable[str]) -> None:
        """The ledger has heard a reply."""

    def withdrawn(self, source: str) -> None:
        """An engine has been caught, so what was concluded on its word no longer holds."""


class Query:
    """A query can be asked again after a model or a cancellation, and then goes on where it was."""

    def __init__(
        self,
        question: Question,
        paths: Paths | None = None,
        listener: QueryListener | None = None,
        bounds: Bounds | None = None,
        listing: Listing | None = None,
    ) -> None:
        """With `bounds` it asks for better models than theirs, and is UNSAT once they meet."""
        self.bounds, self.listing = bounds, listing
        self.question, self.listener = question, listener or QueryListener()
        # While this is set, one worker leaves its CPU to the caller's own solver.
        self.spares_a_cpu = False
        # For so many seconds, only the solvers that are warm from earlier queries search.
        self.warm_seconds = 0.0
        # One warm solver goes on after that, in place of a resident solver.
        self.stays_warm = False
        self._assumed = frozenset(question.assumptions)
        self.limit(None, None)
        self.return_to(paths)

    @property
    def is_refuted(self) -> bool:
        return self.ledger.unsat or bool(self.bounds and self.bounds.meet)

    def limit(self, conflicts: int | None, decisions: int | None) -> None:
        """From now on, all workers together may spend this much before the answer is unknown."""
        self._limits, self.spent = (conflicts, decisions), Statistics()

    def left(self) -> tuple[int | None, int | None]:
        """The conflicts and the decisions that the limits still allow."""
        conflicts, decisions = self._limits
        return (
            None if conflicts is None else conflicts - self.spent.conflicts,
            None if decisions is None else decisions - self.spent.decisions,
        )

    def limit_reached(self) -> Reason | None:
        limits = zip((Reason.CONFLICT_LIMIT, Reason.DECISION_LIMIT), self.left(), strict=True)
        return next((reason for reason, left in limits if left is not None and left <= 0), None)

    def paths(self) -> Paths:
        return Paths(self.ledger.outline(), self.ledger.excluded)

    def return_to(self, paths: Paths | None) -> None:
        """Replaces `ledger`, so whoever holds that must start again."""
        self.ledger = Ledger(self.question.cubes, self.question.covering)
        if paths:
            self.ledger.restore(*paths)
        # An outline does not say which assumptions its refuted paths rest on.
        self._used = set(self._assumed if self.ledger.refuted else ())

    @property
    def core(self) -> Cube:
        """The assumptions that the refuted paths rest on."""
        return tuple(lit for lit in self.question.assumptions if lit in self._used)

    def guide(self, path: Cube) -> Cube:
        return self.question.assumptions + tuple(lit for lit in path if lit not in self._assumed)

    def refute(self, core: Cube) -> None:
        rest = tuple(lit for lit in core if lit not in self._assumed)
        used = self._assumed.intersection(core)
        # A core of assumptions alone answers the question, whatever earlier cores have used.
        self._used = self._used | used if rest else set(used)
        self.ledger.refute(rest)

    def weaken(self, lemma: Cube) -> Cube:
        """Add the negated assumptions to a lemma of the ledger, so that the clauses imply it."""
        return tuple(dict.fromkeys((*lemma, *negated(self._used))))

    def cube_of(self, model: Bools, searched: Iterable[int | None]) -> int | None:
        """The cube that a model counts for, or None if it lies in none.

        It nearly always lies in one of those that were `searched`, but a scout's may lie anywhere.
        Cubes may overlap, and only an open one brings the query further.
        """
        cubes = self.ledger.cubes
        likely = [cubes[cube] for cube in searched if cube is not None]
        nodes = itertools.chain(
            (node for node in likely if not node.refuted),
            likely[:1],
            (node for node in cubes if not node.refuted),
            cubes,
        )
        return next((node.cube for node in nodes if holds(node.path, model)), None)
