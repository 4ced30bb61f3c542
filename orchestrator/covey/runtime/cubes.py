"""A question's cubes: which of them a run takes, and the file that gets a row for each."""

from __future__ import annotations

import dataclasses
import itertools
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from covey_adapters.protocol.clauses import Bools
from covey_adapters.protocol.errors import CoveyError, InputError
from covey_adapters.protocol.formula import Formula
from covey_adapters.protocol.messages import SliceResult

from ..answers.gate import holds
from ..config.settings import Settings
from ..io.rows import Results
from ..report import REPORT_VERSION, Report
from ..space.covering import cover
from ..space.ledger import Ledger


def chosen_cubes(
    formula: Formula, settings: Settings, warn: Callable[[str], None]
) -> tuple[Formula, Report]:
    """The formula with the cubes that this run is to solve, and what the report says of them."""
    if not formula.cubes:
        if settings.shard or settings.rest or settings.all_cubes or settings.cube_results:
            raise InputError("there are no cubes; give --cubes, which `covey split` can write")
        return formula, {}
    covers, lemmas = cover(formula.cubes, formula.assumptions, settings.proving)
    if settings.rest and not covers:
        # The rest is the empty cube. The lemmas of the refuted cubes keep its solver out of those.
        formula, covers = dataclasses.replace(formula, cubes=(*formula.cubes, ())), True
    fields: Report = {"cubes_cover": covers}
    if not covers:
        gaps = "do not cover" if covers is False else "may not cover"
        if settings.proving:
            raise InputError(f"the cubes {gaps} the space, so a proof needs --rest")
        warn(f"the cubes {gaps} the space; --rest searches outside them too")
    if settings.shard:
        fields |= {"shard": settings.shard, "question": formula.digest(), "shards_cover": covers}
        if not (share := tuple(settings.share_of(formula.cubes))):
            raise InputError(f"{len(formula.cubes)} cubes leave none for shard {settings.shard}")
        if len(share) < len(formula.cubes):
            if settings.proving:
                raise InputError("a proof is of the whole formula, so a shard can have none")
            fields["cubes_cover"] = cover(share, formula.assumptions).covers
        formula = dataclasses.replace(formula, cubes=share)
    return dataclasses.replace(formula, covering=lemmas), fields


def cube_of(model: Bools, searched: int | None, ledger: Ledger) -> int:
    """The cube that a model counts for. That of an easy path or of a scout may lie outside the one
    that was `searched`. Cubes may overlap, and only an open one brings the run further."""
    nodes = itertools.chain(
        () if searched is None else [ledger.cubes[searched]],
        (node for node in ledger.cubes if not node.refuted),
        ledger.cubes,
    )
    cube = next(node.cube for node in nodes if holds(node.path, model))
    assert cube is not None
    return cube


class CubeResults:
    """A cube's latest row counts. One is added only if it says something new."""

    def __init__(self, path: str, formula: Formula, settings: Settings, file: str | None) -> None:
        self._formula, self._results = formula, Results(path)
        self._common = {"file": file or "", "question": formula.digest()[:16]}
        self._numbers = settings.share_of(range(1, 1 << 60))
        self._seconds, self._conflicts = dict[int, float](), Counter[int]()
        rows = self._results.rows
        if any(row.get("question") != self._common["question"] for row in rows):
            self.close()
            raise CoveyError(f"{path} holds the results of other cubes")
        self._written = {row.get("cube"): row["status"] for row in rows}

    def charge(self, reply: SliceResult, easy: Sequence[int | None], last: int) -> None:
        """Share a slice's effort among the `easy` cubes that it has refuted, and its `last`."""
        seconds, conflicts = reply.statistics.seconds, reply.statistics.conflicts
        for each in reply.refuted:
            self._charge(easy[each.place] or 0, each.seconds, each.conflicts)
            seconds, conflicts = seconds - each.seconds, conflicts - each.conflicts
        self._charge(last, max(0.0, seconds), conflicts)

    def note_fallen(self, ledger: Ledger) -> None:
        for cube in sorted(set(ledger.take_fallen()) - ledger.satisfied):
            self.note(cube, None)

    def note(self, cube: int, model: Bools | None) -> None:
        formula, number = self._formula, self._numbers[cube]
        if self._written.get(number) == (status := "UNSAT" if model is None else "SAT"):
            return
        self._written[number] = status
        row = {
            "version": REPORT_VERSION,
            "cube": number,
            "status": status,
            "seconds": round(self._seconds.pop(cube, 0.0), 4),
            "conflicts": self._conflicts.pop(cube, 0),
            "literals": formula.named(np.array(formula.cubes[cube], np.int32)).tolist(),
            **self._common,
        }
        if model is not None:
            row["model"] = [lit for block in formula.literals(model) for lit in block.tolist()]
        self._results.append(row)

    def close(self) -> None:
        self._results.close()

    def _charge(self, cube: int, seconds: float, conflicts: int) -> None:
        self._seconds[cube] = self._seconds.get(cube, 0.0) + seconds
        self._conflicts[cube] += conflicts
