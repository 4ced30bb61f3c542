"""The engine `circuit`. The cost of trying all inputs is known beforehand, so its first outcome is
only an Offer that states the cost. After that it takes paths like any solver with assumptions.

A path that sets the offered variables in their order is a range of blocks. For any other, the
inputs are chosen anew, with the path as part of the formula.
"""

from __future__ import annotations

import itertools

from ...engines.engine import Engine, Launch, Outcome
from ...engines.stepping import Resumable, advance
from ...formula.clauses import Clauses, Cube
from ...formula.status import Status
from ...protocol.messages import Budget, Offer, Yield
from .preparing import Prepared, Preparer

# With no more seconds of work than this, the engine makes no offer but goes straight on.
_ALONE = 0.5


class Exhaustive(Engine):
    def __init__(self, launch: Launch) -> None:
        self._launch, self._preparer = launch, Preparer(launch, launch.parts[0])
        self._path: Cube = ()
        self._steps, self._finding = self._answer(), ""

    def add(self, clauses: Clauses) -> None:
        """Keep the definitions of selectors, each of which begins with its negated selector."""
        for first, *rest in clauses.where(clauses.having(clauses.flat < -self._launch.variables)):
            self._preparer.selectors[-first] = tuple(rest)

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        self._path = assumptions
        outcome, statistics = advance(self._steps, budget)
        outcome = outcome or Outcome(yielded=Yield(underway=self._preparer.is_hopeful))
        outcome.statistics, outcome.finding = statistics, self._finding
        return outcome

    def close(self) -> None:
        self._steps.close()

    def _answer(self) -> Resumable[Outcome]:
        """Yields an outcome for each path that it finishes. The path may change at any step."""
        # The question's own assumptions begin every path, and may well determine a lot.
        asked = itertools.takewhile(lambda x: abs(x) in self._launch.asked, self._path)
        prepared = yield from self._preparer.prepare(tuple(asked))
        if isinstance(prepared, Prepared):
            offer = Offer((yield from prepared.program.seconds()), prepared.split)
            graph = prepared.graph
            self._finding = f"{len(graph.inputs)} inputs and {len(graph.nodes):,} gates"
            if offer.seconds > _ALONE:
                time = _spelt(offer.seconds)
                self._finding += f"; all 2^{len(graph.inputs)} take {time} of CPU time"
                yield Outcome(offer=offer)
        while isinstance(prepared, Prepared):
            if (blocks := prepared.blocks(path := self._path)) is None:
                prepared = yield from self._preparer.prepare(path)
                continue
            for step in _try(prepared, path, blocks):
                if path != self._path:
                    break
                yield step
        while True:
            yield Outcome(gave_up=True, declined=prepared)


def _try(prepared: Prepared, path: Cube, blocks: range) -> Resumable[None]:
    program = prepared.program
    for _, found in program.hits(blocks.start, blocks.stop):
        if len(found):
            (model,) = yield from prepared.models(found[:1])
            yield Outcome(status=Status.SAT, model=model)
            return
        yield program.MICROSECONDS_A_STEP
    yield Outcome(status=Status.UNSAT, core=path)


def _spelt(seconds: float) -> str:
    import humanize  # Few formulas get this far.

    return humanize.naturaldelta(max(1, seconds))


launch = Exhaustive
