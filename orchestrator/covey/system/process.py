"""Covey as a Unix process: its descriptors, its signals, and job control.

This module imports little, since it runs before the launcher is started.
"""

from __future__ import annotations

import contextlib
import functools
import os
import resource
import signal
import sys
import threading
from collections.abc import Callable

_ENDING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU)
# Schedulers send these as a warning that time is nearly up.
_WARNING = (signal.SIGUSR1, signal.SIGUSR2)
# If a program replaces itself with Covey by exec, the CPU time of its earlier children counts as
# that of Covey's. This is how much there was at the start, so that it can be subtracted.
INHERITED = resource.getrusage(resource.RUSAGE_CHILDREN)
# While a thread holds this, a fork in any other thread waits.
no_fork = threading.RLock()


@functools.cache
def guard_forks() -> None:
    """Make `no_fork` take effect.

    These modules take locks of their own before a fork. A fork that held those while it waited
    could block the very thread that it waits for. Python runs the newest hook first, so they are
    imported before this one is added.
    """
    import concurrent.futures.thread  # noqa: F401
    import logging  # noqa: F401

    os.register_at_fork(
        before=no_fork.acquire, after_in_parent=no_fork.release, after_in_child=no_fork.release
    )


def mend_inheritance() -> None:
    """Undo two things that the parent process may have left behind.

    While SIGCHLD is ignored, the exit status of children is lost. And if a standard descriptor is
    closed, the next pipe would get its number, so it is opened on /dev/null.
    """
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    while (fd := os.open(os.devnull, os.O_RDWR)) < 3:
        os.set_inheritable(fd, True)
        name = ("stdin", "stdout", "stderr")[fd]
        mode = "r" if name == "stdin" else "w"
        setattr(sys, name, open(fd, mode))  # noqa: SIM115
    os.close(fd)


def in_foreground() -> bool:
    try:
        return os.tcgetpgrp(2) == os.getpgrp()
    except OSError:
        return True  # Standard error is not our controlling terminal, so there is no job control.


class Signals:
    """The signal handlers only set a flag. The run acts on it when it next calls `attend`."""

    def __init__(self) -> None:
        self._ending = self._suspending = False
        self.warnings = 0  # This counts the warnings of a scheduler such as Slurm.

    def catch(self) -> None:
        for number in (*_ENDING, *_WARNING, signal.SIGTSTP):
            # If SIGHUP or SIGTSTP is ignored, as under `nohup`, that is on purpose. The others are
            # caught regardless, since a shell ignores SIGINT for every background job.
            may_stay_ignored = number in (signal.SIGHUP, signal.SIGTSTP)
            if not may_stay_ignored or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._note)

    def release(self) -> None:
        for number in (*_ENDING, signal.SIGTSTP):
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, signal.SIG_DFL)

    def attend(self, clear_screen: Callable[[], None]) -> bool:
        """Whether the user has asked to stop. After Ctrl-Z, this returns when the job goes on."""
        if self._suspending:
            self._suspending = False
            clear_screen()
            _suspend()
        return self._ending

    def _note(self, number: int, _: object) -> None:
        if number == signal.SIGTSTP:
            self._suspending = True
        elif number in _WARNING:
            self.warnings += 1
        else:
            self._ending = True


def _suspend() -> None:
    """Stop the workers and then this process, as Ctrl-Z asks. Resume them when the job goes on.

    The launcher stays awake, to clean up if the stopped job is killed.
    """
    import psutil

    stopped: set[psutil.Process] = set()
    launchers = psutil.Process().children()
    while awake := set(psutil.Process().children(recursive=True)).difference(launchers, stopped):
        for process in awake:
            with contextlib.suppress(psutil.Error):
                process.suspend()
        stopped |= awake
    handler = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
    signal.raise_signal(signal.SIGTSTP)
    signal.signal(signal.SIGTSTP, handler)
    for process in stopped:
        with contextlib.suppress(psutil.Error):
            process.resume()
