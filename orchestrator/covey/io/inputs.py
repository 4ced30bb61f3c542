"""Turns a path, an open file or lists of literals into a Formula, off the event loop."""

from __future__ import annotations

import contextlib
import dataclasses
import operator
import os
import stat
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import IO, TYPE_CHECKING, Any, BinaryIO, NamedTuple, cast

import anyio
import anyio.from_thread
import anyio.lowlevel
import numpy as np

from covey_adapters.dimacs.pieces import OnRead
from covey_adapters.dimacs.reader import read, read_cubes
from covey_adapters.dimacs.source import Source
from covey_adapters.errors import InputError
from covey_adapters.formula.clauses import Clauses, Cube, Ints
from covey_adapters.formula.constraints import Constraints, Limit
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.objective import Objective

from ..config.settings import Settings
from ..hosts import machine
from .literals import flattened, literals_of, refuse_beyond, with_limits
from .question import posed

if TYPE_CHECKING:
    from covey_adapters.dimacs.located import Located

STDIN = "-"


class Assuming(NamedTuple):
    """Any source of a formula, together with the literals to assume."""

    source: Any
    literals: Ints


@contextlib.contextmanager
def opened(path: str) -> Iterator[tuple[BinaryIO, str]]:
    """The file or standard input, and what a message calls it."""
    name = "standard input" if path == STDIN else path
    try:
        with open(0 if path == STDIN else path, "rb", buffering=0, closefd=path != STDIN) as raw:
            yield raw, name
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from None


def read_text(path: str) -> bytes:
    """A whole file, which may be compressed, in an encoding that includes ASCII."""
    with opened(path) as (raw, name):
        try:
            return b"".join(Source(raw).text())
        except InputError as error:
            raise InputError(f"{name}: {error}") from None


def read_file(
    path: str, strict: bool = False, progress: OnRead | None = None
) -> tuple[Formula, list[str]]:
    with opened(path) as (raw, name):
        return read(raw, name, strict=strict, progress=progress)


def read_open(
    file: IO[Any], strict: bool = False, progress: OnRead | None = None
) -> tuple[Formula, list[str]]:
    """Read a formula from the file's current position on. The file is left open."""
    name = path_of(file) or "the open file"
    return read(cast(BinaryIO, _AsBytes(file)), name, strict=strict, progress=progress)


def read_located(source: Any, strict: bool) -> Located | None:
    """None if the source is no file, and so has no lines."""
    from covey_adapters.dimacs.located import Located

    if hasattr(source, "read"):
        return Located(cast(BinaryIO, _AsBytes(source)), path_of(source) or "the open file", strict)
    if (path := path_of(source)) is None:
        return None
    with opened(path) as (raw, name):
        return Located(raw, name, strict)


class _AsBytes:
    """Reads a text or binary file as bytes, and never returns more of them than were asked for."""

    def __init__(self, file: IO[Any]) -> None:
        self._file, self._held = file, b""

    def read(self, size: int) -> bytes:
        if not self._held:
            try:
                data = self._file.read(size)
                if isinstance(data, str):
                    data = data.encode(errors="replace")
                self._held = data + b""  # This raises if the file has given anything but bytes.
            except UnicodeError as error:
                raise InputError(f"{error}; open the file in binary mode") from None
            except Exception as error:  # Each kind of file object raises its own kinds of error.
                raise InputError(f"it cannot be read: {error}") from None
        data, self._held = self._held[:size], self._held[size:]
        return bytes(data)


def path_of(source: Any) -> str | None:
    """The path of a formula that is given as a path or as a named open file, or else None."""
    name = getattr(source, "name", None) if hasattr(source, "read") else source
    return os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) else None


def from_lists(
    clauses: Iterable[Iterable[int]], objective: Objective | None = None, variables: int = 0
) -> Formula:
    """Build a formula from lists of literals, or from a PySAT `CNF` or `CNFPlus`.

    A `CNF` declares its number of variables in `nv`.
    """
    (flat, _), bounds = with_limits(clauses)
    limits = [Limit(literals, weights, bound) for literals, bound, weights in bounds]
    try:
        declared = max(variables, operator.index(getattr(clauses, "nv", 0)))
        refuse_beyond(declared)
    except TypeError as error:
        raise InputError(f"`nv` is the number of variables: {error}") from None
    built = Formula.build(
        np.array(flat, np.int32), declared, None, Constraints.of(limits), objective
    )
    return dataclasses.replace(built, format="wcnf") if objective else built


def assuming(source: Any, assumptions: Iterable[int] | None) -> Any:
    if assumptions is None:
        return source
    return Assuming(source, np.array(literals_of(assumptions), np.int32))


class Reading:
    """Reads one formula in a thread. `done` and `total` count its bytes, for a progress bar."""

    def __init__(self, source: Any, settings: Settings) -> None:
        self.assumptions: Ints | None = None
        if isinstance(source, Assuming):
            source, self.assumptions = source
        self.path = os.fsdecode(source) if isinstance(source, str | bytes | os.PathLike) else None
        self.done = 0
        self.total: int | None = None
        self.source, self._settings = source, settings
        self._limit = settings.memory_limit or machine.memory()
        self._room = machine.address_space_left()
        self._abandoned = False

    async def formula(self) -> tuple[Formula, list[str]]:
        try:
            return await _in_daemon(self.read)
        finally:
            self._abandoned = True

    def read(self) -> tuple[Formula, list[str]]:
        """The formula and its warnings, on the caller's own thread."""
        if isinstance(self.source, Formula):
            formula, warnings = self.source, list[str]()
        elif self.path is None and hasattr(self.source, "read"):
            formula, warnings = read_open(self.source, self._settings.strict, self._advance)
        elif self.path is None:
            formula, warnings = from_lists(self.source), []
        else:
            try:
                info = os.stat(0 if self.path == STDIN else self.path)
                self.total = info.st_size if stat.S_ISREG(info.st_mode) else None
            except OSError:
                pass  # `read_file` will meet the same error, and report it.
            formula, warnings = read_file(self.path, self._settings.strict, self._advance)
        self._fit(len(formula.clauses.flat), formula.variables)
        formula = posed(formula, self._settings, self._cubes(len(formula.clauses.flat)))
        if self.assumptions is not None:
            formula = formula.with_variables(self.assumptions)
        return formula, warnings

    def assumed(self, formula: Formula) -> Cube:
        """The assumptions, in the numbering of the formula that was read."""
        literals = () if self.assumptions is None else formula.numbered(self.assumptions).tolist()
        return tuple(dict.fromkeys(literals))

    def _cubes(self, entries: int) -> Clauses | None:
        """Those that the settings give, for a formula of so many entries."""
        given = self._settings.cubes
        if not isinstance(given, str):
            return given and Clauses(np.array(flattened(given)[0], np.int32))
        with opened(given) as (raw, name):
            return read_cubes(raw, name, lambda _, more: self._advance(self.done, entries + more))

    def _advance(self, done: int, entries: int) -> None:
        self.done = done
        if self._abandoned:
            raise InputError("the run is over")
        self._fit(entries, 0)

    def _fit(self, entries: int, variables: int) -> None:
        if not machine.workers_that_fit(self._limit, entries, variables):
            raise InputError(
                f"the formula and one worker do not fit the memory limit of {self._limit >> 20} MB"
            )
        if machine.worker_need(entries, variables) > self._room:
            raise InputError(
                f"the formula does not fit the {self._room >> 20} MB that `ulimit` leaves a process"
            )


async def _in_daemon(job: Callable[[], tuple[Formula, list[str]]]) -> tuple[Formula, list[str]]:
    """Run `job` in a daemon thread.

    A read from a silent pipe cannot be cancelled, and in any other thread it would keep the
    interpreter from exiting.
    """
    outcome: list[Any] = []
    finished, token = anyio.Event(), anyio.lowlevel.current_token()

    def run() -> None:
        try:
            outcome.append(job())
        except Exception as error:
            outcome.append(error)
        if waiting:
            try:
                anyio.from_thread.run_sync(finished.set, token=token)
            except RuntimeError:
                return  # The loop has closed meanwhile.

    waiting = True
    threading.Thread(target=run, daemon=True).start()
    try:
        await finished.wait()
    finally:
        waiting = False
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    formula, warnings = outcome[0]
    return formula, warnings
