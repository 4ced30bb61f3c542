"""The record of the files that Covey has written, by which it tells them from a user's own.

An entry is a small file in the user's state folder. Its name is a hash of the output's path, inode,
size and time of modification, so an output that someone has changed or replaced has no entry. If
the folder cannot be written, no file is known to be Covey's, and all are kept.
"""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple


class Origin(NamedTuple):
    # The kind is a word such as "proof".
    kind: str
    # The output was made from the input at this path.
    source: str


def state_of(path: str) -> str | None:
    """A value that changes whenever the file does, or None if there is no file."""
    try:
        info = os.stat(path)
    except OSError:
        return None
    facts = os.path.realpath(path), info.st_ino, info.st_size, info.st_mtime_ns
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:32]


def origin_of(path: str) -> Origin | None:
    """None unless Covey has written the file, and nobody has changed it since."""
    with contextlib.suppress(OSError, ValueError):
        if state := state_of(path):
            return Origin(*json.loads(_entry(state).read_text())[1:])
    return None


def remember(path: str, origin: Origin) -> None:
    """Each call also clears the stale entries out of one subfolder, so they cannot pile up."""
    with contextlib.suppress(OSError):
        if state := state_of(path):
            (entry := _entry(state)).parent.mkdir(exist_ok=True)
            for other in list(entry.parent.iterdir()):
                if _is_stale(other):
                    other.unlink()
            entry.write_text(json.dumps([os.path.realpath(path), *origin]))


@contextlib.contextmanager
def locked() -> Iterator[None]:
    """Runs that end at the same moment take turns to give their outputs a name."""
    with contextlib.ExitStack() as opened:
        with contextlib.suppress(OSError):
            _folder().mkdir(0o700, parents=True, exist_ok=True)
            fcntl.flock(opened.enter_context((_folder() / "lock").open("a")), fcntl.LOCK_EX)
        yield


def _is_stale(entry: Path) -> bool:
    try:
        return state_of(json.loads(entry.read_text())[0]) != entry.name
    except ValueError:  # A run was killed while it wrote the entry.
        return True


def _entry(state: str) -> Path:
    return _folder() / state[:2] / state


def _folder() -> Path:
    import platformdirs  # A run without an output does not pay for this import.

    return platformdirs.user_state_path("covey") / "outputs"
