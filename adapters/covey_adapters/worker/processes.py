"""Keeping track of descendants. The Linux-only calls do nothing elsewhere."""

import contextlib
import ctypes
import os
import resource
import signal
import sys
from collections.abc import Container
from pathlib import Path

from ..protocol.messages import Failed, Fault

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
        import psutil  # This is the last resort, since it is slower to import and to ask.

        return [child.pid for child in psutil.Process().children()]


class Deaths:
    """Says how a child ended. SIGKILL has several senders, and only some leave a trace."""

    def __init__(self) -> None:
        self._oom_kills = _oom_kills()

    def describe(self, code: int, cpu_seconds: float) -> Failed:
        if code >= 0:
            return Failed(f"exited with code {code}")
        name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
        soft, hard = resource.getrlimit(resource.RLIMIT_CPU)
        before, self._oom_kills = self._oom_kills, _oom_kills()
        if -code == signal.SIGXCPU:
            amount = f" of {soft} s" if soft > 0 else ""
            return Failed(f"killed by {name} at its CPU time limit{amount}", Fault.CPU_LIMIT)
        # The kernel holds the limit against a coarser clock than the one it reports.
        if -code == signal.SIGKILL and 0 < 0.8 * hard <= cpu_seconds:
            return Failed(f"killed by {name} at its CPU time limit of {hard} s", Fault.CPU_LIMIT)
        if -code == signal.SIGKILL and self._oom_kills > before:
            return Failed(f"killed by {name} when the kernel ran out of memory")
        from_outside = -code in (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP, signal.SIGINT)
        return Failed(f"killed by {name}", Fault.KILLED if from_outside else Fault.CRASH)


def _oom_kills() -> int:
    with contextlib.suppress(OSError, IndexError):
        return int(Path("/proc/vmstat").read_text().partition("\noom_kill ")[2].split()[0])
    return 0


def release_freed_memory() -> None:
    """Without this, glibc keeps most of what a closed solver or a simplification has freed."""
    if trim := getattr(_LIBC, "malloc_trim", None):
        trim(0)
