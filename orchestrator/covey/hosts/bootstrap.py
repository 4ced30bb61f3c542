"""Starts the launcher process (covey_adapters.worker.launcher), and owns the temporary folder.

This module imports little, so that the launcher can load in parallel with the rest of Covey.
"""

from __future__ import annotations

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import weakref

from covey_adapters.protocol.errors import CoveyError

_ENVIRONMENT = {
    # Workers have one cpu each, and a thread pool would also slow the import and the fork.
    "OPENBLAS_NUM_THREADS": "1",
    # Huge pages for malloc: solvers jump all over their memory, and miss the TLB less with them.
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
}


_channels: weakref.WeakSet[socket.socket] = weakref.WeakSet()


def _close_channels() -> None:
    for channel in _channels:
        channel.close()


# A program ends when its socket closes, so a forked child must not hold it open.
os.register_at_fork(after_in_child=_close_channels)


def start_program(module: str, *arguments: str) -> tuple[subprocess.Popen[bytes], socket.socket]:
    """One of covey_adapters.worker, and the socket that is its standard input."""
    added = {name: value for name, value in _ENVIRONMENT.items() if name not in os.environ}
    ours, theirs = socket.socketpair()
    _channels.add(ours)
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"covey_adapters.worker.{module}", *arguments],
            stdin=theirs.fileno(),
            stdout=subprocess.DEVNULL,
            env={**os.environ, **added, "COVEY_LAUNCHER_ONLY": " ".join(added)},
            # Away from the terminal's signals. A session of its own would escape `nice`.
            process_group=0,
        )
    return process, ours


class Launcher:
    def __init__(self, preload: bool = False) -> None:
        """A `warm` launcher takes longer to start, and then starts every kind of worker at once."""
        try:
            self.folder = tempfile.mkdtemp(prefix="covey-")
        except OSError as error:
            raise CoveyError(f"cannot make a temporary folder: {error.strerror}") from None
        self._preload = preload
        self.spawn()

    def spawn(self) -> None:
        flags = ["--preload"] * self._preload
        self.process, self.channel = start_program("launcher", self.folder, *flags)

    def kill(self) -> None:
        """Workers die with it. To have their descendants gone too, stop the workers first."""
        self.process.kill()
        self.process.wait()
        self.channel.close()

    def close(self) -> None:
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)
