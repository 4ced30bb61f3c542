"""The lister that tries all inputs of a circuit, where those are among the shown variables.

Asked without a path, it offers its cost. Its paths set the offered variables in their order, false
before true, so each is a range of blocks.
"""

from __future__ import annotations

import numpy as np

from ..engines.engine import Outcome
from ..engines.stepping import Resumable, advance, finished
from ..formula.clauses import Cube
from ..formula.guiding import CLOSED, OPEN, GuidingPath
from ..methods.circuits.preparing import Prepared, Preparer
from ..protocol.messages import Budget, Offer
from .lister import Lister


class Circuits(Lister):
    _preparing: Resumable[Outcome] | None = None
    _prepared: Prepared | None = None

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        start = self.request.start
        if not (prepared := self._prepared):
            self._preparing = self._preparing or self._prepare(assumptions)
            outcome, statistics = advance(self._preparing, budget)
            outcome = outcome or Outcome()
            outcome.statistics = statistics
            return outcome
        assert start
        fixed = len(start.open.partition(OPEN)[0])
        first, whole = (prepared.blocks(assumptions + start.literals[:n]) for n in (None, fixed))
        if not (first and whole):
            return Outcome(gave_up=True, declined="the paths are on other variables")
        hits, block = [np.zeros(0, np.int64)], first.start

        def steps() -> Resumable[Outcome]:
            nonlocal block
            count = 0
            for block, found in prepared.program.hits(first.start, whole.stop):  # noqa: B007
                hits.append(found)
                if (count := count + len(found)) >= self.room:
                    break
                yield 10 if len(found) else prepared.program.MICROSECONDS_A_STEP
            return Outcome()

        statistics = advance(steps(), budget)[1]
        models = finished(prepared.models(np.concatenate(hits)))
        rest = _path_at(block, prepared.split, fixed) if block < whole.stop else None
        return self.report(Outcome(statistics=statistics), models, rest)

    def _prepare(self, assumptions: Cube) -> Resumable[Outcome]:
        preparer = Preparer(self.launch, self.clauses, self.shown)
        prepared = yield from preparer.prepare(assumptions)
        if isinstance(prepared, str):
            return Outcome(gave_up=True, declined=prepared)
        offer = Offer((yield from prepared.program.seconds()), prepared.split)
        self._prepared = prepared
        return Outcome(offer=offer)

    def close(self) -> None:
        if self._preparing:
            self._preparing.close()


def _path_at(block: int, split: Cube, fixed: int) -> GuidingPath:
    bits = [block >> place & 1 for place in reversed(range(len(split)))]
    literals = tuple(v if bit else -v for v, bit in zip(split, bits, strict=True))
    marks = CLOSED * fixed + b"".join(CLOSED if bit else OPEN for bit in bits[fixed:])
    return GuidingPath(literals, marks)


launch = Circuits
