"""The one rule for outputs: an output replaces only what the same command has written before.

Any other file is given a backup name when the output is ready. Nothing is guessed from a file's
content. A path that the command itself reads, or writes twice, is refused before any work.
"""

from __future__ import annotations

import importlib
import itertools
import os
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from covey_adapters.dimacs.source import ZSTD

from ..config.settings import Settings, SettingsError
from ..system.files import WholeFile, explained, is_descriptor
from . import written
from .written import Origin

COMPRESSED = r"\.(gz|bz2|xz|lzma|zst)"
FORMULA_NAME = rf"(?i)\.(\w?cnf|knf|cnf[p+]|dimacs|opb)({COMPRESSED})?$"
# As a path this is standard input, or standard output.
STANDARD = "-"
# Each compressor is at its quickest, since the event loop writes the proof.
_COMPRESSORS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    ".gz": ("zlib", lambda zlib: zlib.compressobj(1, wbits=31)),
    ".bz2": ("bz2", lambda bz2: bz2.BZ2Compressor(1)),
    ".xz": ("lzma", lambda lzma: lzma.LZMACompressor(preset=0)),
    ".lzma": ("lzma", lambda lzma: lzma.LZMACompressor(lzma.FORMAT_ALONE, preset=0)),
    ".zst": (ZSTD, lambda zstd: zstd.ZstdCompressor(1)),
}


class Use(NamedTuple):
    """A file that a command reads or writes. A `path` of None means that there is no such file."""

    kind: str
    path: str | None
    # Covey reads the file back, and goes on writing to it.
    resumed: bool = False


def reads(settings: Settings, source: str | None) -> Iterator[Use]:
    yield Use("formula", source)
    yield Use("config", settings.config)
    yield Use("cube file", settings.cubes if isinstance(settings.cubes, str) else None)
    for name in (*settings.engines, *settings.arms):
        yield Use("solver", name if os.sep in name else None)


def writes(settings: Settings) -> Iterator[Use]:
    yield Use("proof", settings.proof)
    if folder := settings.checkpoint:
        refuse_standard(Use("checkpoint", folder))
        yield Use("checkpoint", os.path.join(folder, "checkpoint"))
        yield Use("proof", os.path.join(folder, "journal") if settings.proving else None)
    yield Use("results", settings.cube_results, resumed=True)
    yield Use("learning store", settings.store if settings.learning != "off" else None, True)


def refuse_standard(folder: Use) -> None:
    if folder.path == STANDARD:
        raise SettingsError(f"the {folder.kind} must go to a folder, and not to standard output")


def check(inputs: Iterable[Use], outputs: Iterable[Use]) -> None:
    """Raises SettingsError if an output would take the place of another file of the command."""
    named = ((use.kind, "/dev/stdin" if use.path == STANDARD else use.path) for use in inputs)
    taken = {_identity(path): (kind, path) for kind, path in named if path}
    for kind, path, resumed in dict.fromkeys(outputs):
        if path and resumed and (path == STANDARD or _compressor(path)):
            raise SettingsError(f"the {kind} {path} must be a plain file, to resume from")
        path = "/dev/stdout" if path == STANDARD else path
        if not path or (os.path.exists(path) and not os.path.isfile(path)):
            continue  # A pipe or a device holds nothing that could be destroyed.
        if victim := taken.get(_identity(path)):
            raise SettingsError(f"the {kind} would overwrite the {victim[0]} {victim[1]}")
        taken[_identity(path)] = kind, path


class Output(WholeFile):
    """A file that is compressed if its name says so, or standard output."""

    def __init__(
        self, path: str, kind: str, source: str | None, warn: Callable[[str], None]
    ) -> None:
        """`source` is the path of the input. `warn` hears of a file that is moved aside."""
        self._path = path = "/dev/stdout" if path == STANDARD else path
        super().__init__(path, kind)
        self._origin, self._warn = origin(kind, source), warn
        self._compressor, self._found = _compressor(path), written.state_of(path)

    def write(self, data: bytes) -> None:
        super().write(self._compressor.compress(data) if self._compressor else data)

    def restart(self) -> None:
        super().restart()
        self._compressor = _compressor(self._path)

    def commit(self, durable: bool = False) -> None:
        if self._compressor:
            super().write(self._compressor.flush())
        super().commit(durable)

    def _take_name(self) -> None:
        with written.locked():
            # A file that has come since this command began belongs to a run beside it.
            is_new = written.state_of(self._path) != self._found
            make_way(self._path, None if is_new else self._origin, self._warn)
            super()._take_name()
            written.remember(self._path, self._origin)


def origin(kind: str, source: str | None) -> Origin:
    is_file = source and source != STANDARD and not is_descriptor(source)
    return Origin(kind, os.path.abspath(source) if source and is_file else "")


def make_way(path: str, own: Origin | None, warn: Callable[[str], None]) -> None:
    """Give the file at `path` a backup name, unless it is empty or has the origin `own`.

    Covey's output for another input replaces the last such backup, so a loop leaves only one.
    """
    if not os.path.isfile(path) or not os.path.getsize(path):
        return
    if (found := written.origin_of(path)) and found == own:
        return

    def is_free(name: str) -> bool:
        kinds = (each and each.kind for each in (own, found, written.origin_of(name)))
        return not os.path.lexists(name) or bool(own and len(set(kinds)) == 1)

    real = os.path.realpath(path)
    backup = next(filter(is_free, (f"{real}.bak{number or ''}" for number in itertools.count())))
    with explained(f"move {path} aside"):
        os.rename(real, backup)
    if found:
        written.remember(backup, found)
    warn(f"{path} was not written by this command, and is kept as {backup}")


def _identity(path: str) -> Hashable:
    """A value that is equal for all paths to one file, even if that does not exist yet."""
    try:
        info = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return info.st_dev, info.st_ino


def _compressor(path: str) -> Any:
    """The compressor that the name asks for, or None for a plain name."""
    module, make = _COMPRESSORS.get(os.path.splitext(path)[1].lower(), ("", None))
    return make(importlib.import_module(module)) if make else None
