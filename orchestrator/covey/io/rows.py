"""A results file: JSON lines that survive a kill at any moment."""

from __future__ import annotations

import fcntl
import io
import json
import os
from collections.abc import Callable, Iterator
from typing import Any

from covey_adapters.dimacs.text import decoded
from covey_adapters.errors import CoveyError

from ..config import migrations
from ..report import REPORT_VERSION, Reason
from ..system.files import WholeFile, explained
from .inputs import read_text

Row = dict[str, Any]
_ROW_START = '{"version":'
_KINDS = {False: "of covey batch", True: "of --cube-results"}
_MIGRATIONS: dict[str, Callable[[Any], Any]] = {
    "settings": migrations.settings,
    "witnesses": migrations.engines,
    "liars": migrations.engines,
}


def read_rows(path: str) -> list[Row]:
    with explained(f"read {path}"):
        return [row for _, row in _parse(read_text(path), path, of_cubes=False)]


def _parse(data: bytes, path: str, of_cubes: bool) -> Iterator[tuple[str, Row]]:
    """Each line with its row. A last line that was only partly written is left out."""
    *lines, tail = io.StringIO(decoded(data), newline=None).read().split("\n")
    for number, line in enumerate([*lines, tail], 1):
        if not line.strip():
            continue
        try:
            row = json.loads(line)
        except ValueError:
            row = None
            # After a power cut the end of a file may be zeros.
            begun = line.strip("\0\ufffd")[: len(_ROW_START)]
            if number > len(lines) and _ROW_START.startswith(begun):
                return
        if isinstance(row, dict) and isinstance(row.get("version"), int):
            if row["version"] > REPORT_VERSION:
                raise CoveyError(f"{path} has format {row['version']}; it needs a newer Covey")
            kinds = {"file": str, "status": str, "seconds": (int, float)}
            if all(isinstance(row.get(key), kind) for key, kind in kinds.items()):  # type: ignore[arg-type]
                if ("cube" in row) != of_cubes:
                    found, wanted = _KINDS[not of_cubes], _KINDS[of_cubes]
                    raise CoveyError(f"{path} holds the results {found}, and not those {wanted}")
                yield line, _migrated(row)
                continue
        raise CoveyError(f"{path}: line {number} is not a result {_KINDS[of_cubes]}")


def _migrated(row: Row) -> Row:
    row |= {key: migrate(row[key]) for key, migrate in _MIGRATIONS.items() if row.get(key)}
    # Release 0.4 said UNSAT once the given cubes were refuted, even if they left a gap.
    had_gap = row.get("settings", {}).get("cubes") and row.get("cubes_cover") is not True
    if had_gap and row["status"] == "UNSAT" and not row.get("outright"):
        return row | {"status": "UNKNOWN", "reason": Reason.CUBES_REFUTED.value}
    return row


class Results:
    """A results file, locked by one batch."""

    def __init__(self, path: str, of_cubes: bool = False) -> None:
        self._path, self._of_cubes = path, of_cubes
        self._doing = f"write the results {path}"
        with explained(self._doing):
            if os.path.exists(path) and not os.path.isfile(path):
                raise CoveyError(f"the results {path} must be a regular file, to resume from")
            self._open()
        try:
            self.rows = self.keep(lambda _: True)
        except CoveyError:
            self.close()
            raise

    def append(self, row: Row, durable: bool = False) -> None:
        rest = f"{json.dumps(row)}\n".encode()
        with explained(self._doing):
            while rest:
                written = self._file.write(rest)
                rest = rest[written:]
            if durable:
                os.fsync(self._file.fileno())

    def keep(self, stands: Callable[[Row], bool]) -> list[Row]:
        """Leave only the rows that stand, as whole lines of UTF-8, and return them."""
        with explained(self._doing):
            self._file.seek(0)
            data = self._file.readall()
            kept = [each for each in _parse(data, self._path, self._of_cubes) if stands(each[1])]
            clean = "".join(f"{line}\n" for line, _ in kept).encode(errors="surrogateescape")
            if clean != data:
                with WholeFile(self._path, "results") as file:
                    file.write(clean)
                    file.commit(durable=True)
                self.close()
                self._open()
        return [row for _, row in kept]

    def close(self) -> None:
        self._file.close()

    def _open(self) -> None:
        self._file = open(self._path, "a+b", buffering=0)  # noqa: SIM115
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise CoveyError(f"{self._path} is in use by another run") from None
