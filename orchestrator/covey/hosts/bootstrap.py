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

from covey_adapters.errors import CoveyError

from ..system.process import no_fork

_ENVIRONMENT = {
    # Each worker has one CPU. OpenBLAS's thread pool would also slow numpy's import and each fork.
    "OPENBLAS_NUM_THREADS": "1",
    # This has malloc use huge pages. Solvers jump all over their memory, and miss the TLB less with
    # them.
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
}


# These are our ends of the sockets to launchers.
_channels: weakref.WeakSet[socket.socket] = weakref.WeakSet()


def _close_channels() -> None:
    for channel in _channels:
        channel.close()


# A launcher ends when our end closes, so a fork of this process must not hold that end open.
os.register_at_fork(after_in_child=_close_channels)


def _start(*arguments: str) -> tuple[subprocess.Popen[bytes], socket.socket]:
    """Returns the launcher's process, and a socket to its stdin."""
    added = {name: value for name, value in _ENVIRONMENT.items() if name not in os.environ}
    ours, theirs = socket.socketpair()
    _channels.add(ours)
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "covey_adapters.worker.launcher", *arguments],
            stdin=theirs.fileno(),
            stdout=subprocess.DEVNULL,
            env={**os.environ, **added, "COVEY_LAUNCHER_ONLY": " ".join(added)},
            # A process group of its own keeps the terminal's signals from the launcher. A Unix
            # session of its own would do that too, but would escape `nice`.
            process_group=0,
        )
    return process, ours


class Launcher:
    def __init__(self, preload: bool = False) -> None:
        """With `preload`, the launcher imports the PySAT and installed-solver adapters up front.

        It then takes longer to start, but its workers need not import them.
        """
        try:
            with no_fork:  # `tempfile` takes a lock, which would stay held in a forked child.
                self.folder = tempfile.mkdtemp(prefix="covey-")
        except OSError as error:
            raise CoveyError(f"cannot make a temporary folder: {error.strerror}") from None
        self._preload = preload
        self.spawn()

    def spawn(self) -> None:
        flags = ["--preload"] if self._preload else []
        with no_fork:  # Popen waits for a pipe to close, which a fork would hold open.
            self.process, self.channel = _start(self.folder, *flags)

    def kill(self) -> None:
        """Kill the launcher, and so its workers. To end their children too, stop workers first."""
        self.process.kill()
        self.process.wait()
        self.channel.close()

    def close(self) -> None:
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)
