"""Keeping track of descendants. The Linux-only calls do nothing elsewhere."""

import contextlib
import ctypes
import os
import signal
import sys
from collections.abc import Container
from pathlib import Path

_SET_PDEATHSIG, _SET_NAME, _SET_CHILD_SUBREAPER = 1, 15, 36
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None


def _prctl(option: int, value: int | bytes) -> None:
    if _LIBC:
        _LIBC.prctl(option, value, 0, 0, 0)


def die_with_parent() -> None:
    _prctl(_SET_PDEATHSIG, signal.SIGKILL.value)


def adopt_orphans() -> None:
    """Become the parent of any descendant whose own parent dies, so that none gets away."""
    _prctl(_SET_CHILD_SUBREAPER, 1)


def set_name(name: str) -> None:
    _prctl(_SET_NAME, name.encode())


def kill_children(spare: Container[int] = ()) -> None:
    """Kill and reap all children, and then the orphans that they leave to this process."""
    while doomed := [pid for pid in _children() if pid not in spare]:
        for pid in doomed:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        for pid in doomed:
            with contextlib.suppress(ChildProcessError):
                os.waitpid(pid, 0)


def _children() -> list[int]:
    pid = os.getpid()
    try:
        return [int(word) for word in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
    except OSError:
        import psutil  # slower to import and to ask

        return [child.pid for child in psutil.Process().children()]


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
    return f"killed by {name}" + (" (out of memory?)" if -code == signal.SIGKILL else "")
