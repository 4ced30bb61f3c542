"""A results file: JSON lines that survive a kill at any moment."""

from __future__ import annotations

import fcntl
import json
import os
import re
from collections.abc import Callable
from typing import Any

from covey_adapters.dimacs.encodings import decoded, encoding_of
from covey_adapters.errors import CoveyError

from ..report import REPORT_VERSION, Reason
from ..system.files import WholeFile, explained
from .inputs import read_text

Row = dict[str, Any]
_ROW_START = '{"version":'
_KINDS = {False: "of covey batch", True: "of --cube-results"}


def read_rows(path: str) -> list[Row]:
    with explained(f"read {path}"):
        return _parse(read_text(path), path, of_cubes=False)[0]


def _parse(data: bytes, path: str, of_cubes: bool) -> tuple[list[Row], int]:
    """The rows, and the length of `data` without a last line that was only partly written."""
    *lines, tail = re.split(r"\r\n?|\n", decoded(data))
    rows: list[Row] = []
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
                return rows, _last_line_at(data)
        if isinstance(row, dict) and isinstance(row.get("version"), int):
            if row["version"] > REPORT_VERSION:
                raise CoveyError(f"{path} has format {row['version']}; it needs a newer Covey")
            kinds = {"file": str, "status": str, "seconds": (int, float)}
            if all(isinstance(row.get(key), kind) for key, kind in kinds.items()):  # type: ignore[arg-type]
                if ("cube" in row) != of_cubes:
                    found, wanted = _KINDS[not of_cubes], _KINDS[of_cubes]
                    raise CoveyError(f"{path} holds the results {found}, and not those {wanted}")
                rows.append(_migrated(row))
                continue
        raise CoveyError(f"{path}: line {number} is not a result {_KINDS[of_cubes]}")
    return rows, len(data)


def _migrated(row: Row) -> Row:
    """Release 0.4 said UNSAT once the given cubes were refuted, even if they left a gap."""
    had_gap = row.get("settings", {}).get("cubes") and row.get("cubes_cover") is not True
    if had_gap and row["status"] == "UNSAT" and not row.get("outright"):
        return row | {"status": "UNKNOWN", "reason": Reason.CUBES_REFUTED.value}
    return row


def _last_line_at(data: bytes) -> int:
    """The offset behind the last line break, or where the text begins if there is none."""
    encoding, mark = encoding_of(data)
    ends = [end.encode(encoding) for end in "\r\n"]
    width = len(ends[0])
    at = len(data) - (len(data) - len(mark)) % width
    while at > len(mark) and data[at - width : at] not in ends:
        at -= width
    return at


class Results:
    """A results file, locked by one batch. Rows are appended in the encoding that the file has."""

    def __init__(self, path: str, of_cubes: bool = False) -> None:
        self._path, self._of_cubes = path, of_cubes
        self._doing = f"write the results {path}"
        with explained(self._doing):
            if os.path.exists(path) and not os.path.isfile(path):
                raise CoveyError(f"the results {path} must be a regular file, to resume from")
            self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
        try:
            with explained(self._doing):
                self.rows = self._take_over(path)
        except CoveyError:
            self.close()
            raise

    def _take_over(self, path: str) -> list[Row]:
        """Lock the file, make it end with a whole line, and return its rows."""
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise CoveyError(f"{path} is in use by another run") from None
        self._file.seek(0)
        data = self._file.readall()
        rows, whole = _parse(data, path, self._of_cubes)
        self._encoding, _ = encoding_of(data[:whole])
        if whole < len(data):
            self._file.truncate(whole)
        elif _last_line_at(data) < len(data):
            self._file.write("\n".encode(self._encoding))
        return rows

    def append(self, row: Row, durable: bool = False) -> None:
        rest = f"{json.dumps(row)}\n".encode(self._encoding)
        with explained(self._doing):
            while rest:
                written = self._file.write(rest)
                rest = rest[written:]
            if durable:
                os.fsync(self._file.fileno())

    def keep(self, stands: Callable[[Row], bool]) -> list[Row]:
        """Replace the file by one that has only the rows that stand, and return those."""
        with explained(self._doing):
            rows = self._take_over(self._path)
            if len(kept := list(filter(stands, rows))) == len(rows):
                return rows
            with WholeFile(self._path, "results") as file:
                file.write("".join(f"{json.dumps(row)}\n" for row in kept).encode())
                file.commit(durable=True)
            self.close()
            self._file = open(self._path, "a+b", buffering=0)  # noqa: SIM115
            return self._take_over(self._path)

    def close(self) -> None:
        self._file.close()
