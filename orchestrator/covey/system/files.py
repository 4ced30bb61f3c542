"""Files that appear under their name only when whole."""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from covey_adapters.errors import CoveyError


@contextlib.contextmanager
def explained(doing: str) -> Iterator[None]:
    """Turn an OSError into a message for the user."""
    try:
        yield
    except OSError as error:
        raise CoveyError(f"cannot {doing}: {error.strerror or error}") from None


def is_descriptor(path: str | Path) -> bool:
    return str(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))


class WholeFile:
    """An output that is written to a temporary file, which `commit` moves to the real name.

    A pipe or a device is written directly. The file is opened at once, so making this object early
    finds an unwritable path before any work is done.
    """

    def __init__(self, path: str | Path, what: str) -> None:
        self._doing = f"write the {what} {path}"
        self._target = Path(os.path.realpath(path))
        self._aside = self._target.with_name(f".covey-{os.urandom(6).hex()}.partial")
        self._direct = is_descriptor(path) or (os.path.exists(path) and not os.path.isfile(path))
        self._nameless = False
        with explained(self._doing):
            destination: int | str | Path
            if path == "/dev/stdout":
                # If standard output is redirected to a file, opening it anew would give a second
                # offset into that file. A duplicate shares the offset.
                destination = os.dup(1)
            elif self._direct:
                destination = path
            else:
                destination = self._open_aside()
            self._file = open(destination, "ab")  # noqa: SIM115
            self._inherit_access()

    @property
    def folder(self) -> Path | None:
        """The folder that the file is written in, or None for a pipe or a device."""
        return None if self._direct else self._target.parent

    def _open_aside(self) -> int:
        # A nameless file leaves nothing behind, even after SIGKILL.
        with contextlib.suppress(AttributeError, OSError):
            fd = os.open(self._target.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
            self._nameless = True
            return fd
        return os.open(self._aside, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)

    def write(self, data: bytes) -> None:
        with explained(self._doing):
            self._file.write(data)

    def restart(self) -> None:
        """Take back all that was written."""
        if self._direct:
            raise CoveyError(f"cannot {self._doing} again: a pipe or a device takes nothing back")
        with explained(self._doing):
            self._file.truncate(0)
            self._file.seek(0)

    def commit(self, durable: bool = False) -> None:
        with explained(self._doing):
            self._file.flush()
            if self._direct:
                return
            fd = self._file.fileno()
            if durable:
                os.fsync(fd)
            self._inherit_access()
            if self._nameless:
                # Passing any `src_dir_fd` makes Python call linkat, which follows the symbolic
                # link in /proc to the nameless file.
                os.link(f"/proc/self/fd/{fd}", self._aside, src_dir_fd=fd)
            self._take_name()

    def _take_name(self) -> None:
        self._aside.replace(self._target)

    def _inherit_access(self) -> None:
        """Nobody may read the new file who could not read the one whose place it takes."""
        if self._direct or not self._target.is_file():
            return
        old, fd = self._target.stat(), self._file.fileno()
        mode = stat.S_IMODE(old.st_mode) & 0o777
        try:
            os.fchown(fd, -1, old.st_gid)
        except OSError:
            mode &= ~stat.S_IRWXG
        with contextlib.suppress(OSError):  # Some file systems have no permissions.
            os.fchmod(fd, mode)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):
            self._file.close()
        with contextlib.suppress(OSError):
            self._aside.unlink()
