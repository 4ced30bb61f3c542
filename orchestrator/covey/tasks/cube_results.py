"""The file that gets a row for each cube as it is decided."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from covey_adapters.errors import CoveyError
from covey_adapters.formula.clauses import Bools
from covey_adapters.formula.formula import Formula
from covey_adapters.protocol.messages import SliceResult

from ..config.settings import Settings
from ..evidence.evidence import ANYONE
from ..evidence.query import QueryListener
from ..evidence.space.ledger import Ledger
from ..io.rows import Results, Row
from ..report import REPORT_VERSION


class CubeResults(QueryListener):
    """A cube's latest row counts. One is added only if it says something new."""

    def __init__(
        self, path: str, formula: Formula, digest: str, settings: Settings, file: str | None
    ) -> None:
        self._formula, self._results = formula, Results(path, of_cubes=True)
        self._common = {"file": file or "", "question": digest[:16]}
        self._numbers = settings.share_of(range(1, 1 << 60))
        self._seconds, self._conflicts = dict[int, float](), Counter[int]()
        rows = self._results.rows
        if any(row.get("question") != self._common["question"] for row in rows):
            self.close()
            raise CoveyError(f"{path} holds the results of other cubes")
        self._written = {row["cube"]: row["status"] for row in rows}

    def withdrawn(self, source: str) -> None:
        """Remove the refutations that may rest on an engine which has been caught."""

        def stands(row: Row) -> bool:
            sources = row.get("witnesses", [ANYONE])
            return row["status"] == "SAT" or not {source, ANYONE}.intersection(sources)

        self._written = {row["cube"]: row["status"] for row in self._results.keep(stands)}

    def searched(self, reply: SliceResult, easy: Sequence[int | None], cube: int) -> None:
        """Share a slice's effort among the `easy` cubes that it has refuted, and `cube`."""
        seconds, conflicts = reply.statistics.seconds, reply.statistics.conflicts
        for each in reply.claims.refuted:
            self._charge(easy[each.place] or 0, each.seconds, each.conflicts)
            seconds, conflicts = seconds - each.seconds, conflicts - each.conflicts
        self._charge(cube, max(0.0, seconds), conflicts)

    def concluded(self, ledger: Ledger, sources: Iterable[str]) -> None:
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
