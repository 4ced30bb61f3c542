"""A question's cubes: which of them a run takes, and the file that gets a row for each."""

from __future__ import annotations

import dataclasses
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from covey_adapters.errors import CoveyError, InputError
from covey_adapters.formula.clauses import Bools
from covey_adapters.formula.formula import Formula
from covey_adapters.protocol.messages import SliceResult

from ..config.settings import Settings
from ..evidence.evidence import ANYONE
from ..evidence.gate import holds
from ..evidence.space.covering import Cover, cover
from ..evidence.space.ledger import Ledger
from ..io.rows import Results, Row
from ..report import REPORT_VERSION, Report


def chosen_cubes(
    formula: Formula, settings: Settings, warn: Callable[[str], None]
) -> tuple[Formula, Report, Cover]:
    """The formula with the cubes that this run is to solve, what the report says of them, and
    whether refuting them refutes the question."""
    if not formula.cubes:
        if settings.shard or settings.rest or settings.all_cubes or settings.cube_results:
            raise InputError("there are no cubes; give --cubes, which `covey split` can write")
        return formula, {}, Cover(True)
    found = cover(formula.cubes, formula.assumptions, settings.proving)
    if settings.rest and not found.covers:
        # The rest is the empty cube. The lemmas of the refuted cubes keep its solver out of those.
        formula, found = dataclasses.replace(formula, cubes=(*formula.cubes, ())), Cover(True)
    if not found.covers:
        gaps = "do not cover" if found.covers is False else "may not cover"
        if settings.proving:
            raise InputError(f"the cubes {gaps} the space, so a proof needs --rest")
        warn(f"the cubes {gaps} the space; --rest searches outside them too")
    fields: Report = {"own_cubes": formula.owns_cubes}
    settles = formula.owns_cubes
    if settings.shard:
        fields |= {"shard": settings.shard, "question": formula.digest()}
        fields["shards_cover"] = found.covers
        fields["assumptions"] = formula.named(np.array(formula.assumptions, np.int32)).tolist()
        if not (share := tuple(settings.share_of(formula.cubes))):
            raise InputError(f"{len(formula.cubes)} cubes leave none for shard {settings.shard}")
        if len(share) < len(formula.cubes):
            if settings.proving:
                raise InputError("a proof is of the whole formula, so a shard can have none")
            found, settles = cover(share, formula.assumptions), False
        formula = dataclasses.replace(formula, cubes=share)
    fields["cubes_cover"] = found.covers
    formula = dataclasses.replace(formula, covering=found.lemmas)
    return formula, fields, Cover(True) if settles and not found.covers else found


def cube_of(model: Bools, searched: Iterable[int | None], ledger: Ledger) -> int | None:
    """The cube that a model counts for, or None if it lies in none.

    It nearly always lies in one of those that were `searched`, but a scout's may lie anywhere.
    Cubes may overlap, and only an open one brings the run further.
    """
    likely = [ledger.cubes[cube] for cube in searched if cube is not None]
    nodes = itertools.chain(
        (node for node in likely if not node.refuted),
        likely[:1],
        (node for node in ledger.cubes if not node.refuted),
        ledger.cubes,
    )
    return next((node.cube for node in nodes if holds(node.path, model)), None)


class CubeResults:
    """A cube's latest row counts. One is added only if it says something new."""

    def __init__(self, path: str, formula: Formula, settings: Settings, file: str | None) -> None:
        self._formula, self._results = formula, Results(path, of_cubes=True)
        self._common = {"file": file or "", "question": formula.digest()[:16]}
        self._numbers = settings.share_of(range(1, 1 << 60))
        self._seconds, self._conflicts = dict[int, float](), Counter[int]()
        rows = self._results.rows
        if any(row.get("question") != self._common["question"] for row in rows):
            self.close()
            raise CoveyError(f"{path} holds the results of other cubes")
        self._written = {row["cube"]: row["status"] for row in rows}

    def withdraw(self, source: str) -> None:
        """Remove the refutations that may rest on an engine which has been caught."""

        def stands(row: Row) -> bool:
            sources = row.get("witnesses", [ANYONE])
            return row["status"] == "SAT" or not {source, ANYONE}.intersection(sources)

        self._written = {row["cube"]: row["status"] for row in self._results.keep(stands)}

    def charge(self, reply: SliceResult, easy: Sequence[int | None], last: int) -> None:
        """Share a slice's effort among the `easy` cubes that it has refuted, and its `last`."""
        seconds, conflicts = reply.statistics.seconds, reply.statistics.conflicts
        for each in reply.refuted:
            self._charge(easy[each.place] or 0, each.seconds, each.conflicts)
            seconds, conflicts = seconds - each.seconds, conflicts - each.conflicts
        self._charge(last, max(0.0, seconds), conflicts)

    def note_fallen(self, ledger: Ledger, sources: Iterable[str]) -> None:
        for cube in sorted(set(ledger.take_fallen()) - ledger.satisfied):
            self.note(cube, None, sources)

    def note(self, cube: int, model: Bools | None, sources: Iterable[str] = ()) -> None:
        formula, number = self._formula, self._numbers[cube]
        if self._written.get(number) == (status := "UNSAT" if model is None else "SAT"):
            return
        self._written[number] = status
        row: Row = {
            "version": REPORT_VERSION,
            "cube": number,
            "status": status,
            "seconds": round(self._seconds.pop(cube, 0.0), 4),
            "conflicts": self._conflicts.pop(cube, 0),
            "literals": formula.named(np.array(formula.cubes[cube], np.int32)).tolist(),
            **self._common,
        }
        if model is None:
            row["witnesses"] = sorted(sources)
        else:
            row["model"] = [lit for block in formula.literals(model) for lit in block.tolist()]
        self._results.append(row)

    def close(self) -> None:
        self._results.close()

    def _charge(self, cube: int, seconds: float, conflicts: int) -> None:
        self._seconds[cube] = self._seconds.get(cube, 0.0) + seconds
        self._conflicts[cube] += conflicts
