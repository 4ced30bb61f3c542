"""The process that forks workers, and cleans up after them whatever happens to the orchestrator.

It imports numpy and tests the Kissat bridge once, so a worker starts in milliseconds. It has its
own process group, so when the orchestrator dies, even by SIGKILL, it sees its socket close, kills
every descendant and removes the temporary folder.

Requests and replies are lines of text on the socket, which is standard input:

    (greeting)        ->  "ok", or why the bridge cannot be used
    start + 3 pipes   ->  the worker's pid
    stop PID          ->  the kind of fault and how it ended, once it and its descendants are gone
"""

from __future__ import annotations

import contextlib
import gc
import os
import shutil
import signal
import socket
import sys
import traceback
from collections.abc import Callable
from typing import NoReturn

from ..engines import kissat
from . import processes, serving

_ENDING = (signal.SIGTERM, signal.SIGHUP)


def _in_child(job: Callable[[], None]) -> NoReturn:
    try:
        job()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def _test_bridge() -> str:
    """The test runs in a child, since a bridge that does not fit its Kissat is likely to crash."""
    ours, theirs = os.pipe()

    def test() -> None:
        signal.alarm(10)
        try:
            kissat.self_test()
            os.write(theirs, b"ok")
        except kissat.Unavailable as reason:
            os.write(theirs, str(reason).encode())

    if not (pid := os.fork()):
        _in_child(test)
    os.close(theirs)
    with open(ours, "rb") as pipe:
        said = pipe.read().decode()
    os.waitpid(pid, 0)
    return " ".join(said.split()) or "its self-test crashed"


def _become_worker(requests: int, replies: int, errors: int) -> None:
    os.setpgid(0, 0)
    processes.die_with_parent()
    processes.adopt_orphans()
    processes.set_name("covey-worker")
    for number in _ENDING:
        signal.signal(number, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(errors, 2)
    # The pipe is not closed here. A worker is killed once its replies end, and its last words would
    # then be lost.
    serving.serve(open(requests, "rb", closefd=False), open(replies, "wb", closefd=False))  # noqa: SIM115


def _serve(channel: socket.socket) -> None:
    bridge = _test_bridge()
    if bridge == "ok":
        kissat.library()
    if "--preload" in sys.argv:
        from ..engines import pysat, wrapped  # noqa: F401
    gc.freeze()  # Otherwise the collector would copy the pages that workers share.
    channel.sendall(f"{bridge}\n".encode())
    workers: dict[int, processes.Deaths] = {}
    while True:
        request, pipes, _, _ = socket.recv_fds(channel, 64, 3)
        if not request:
            return
        if request.startswith(b"start"):
            if not (pid := os.fork()):
                _in_child(lambda: _become_worker(*pipes))  # noqa: B023
            workers[pid], reply = processes.Deaths(), str(pid)
            for fd in pipes:
                os.close(fd)
        else:
            # Nothing is reaped before it is asked for, so the pid is still the worker's.
            deaths = workers.pop(pid := int(request.split()[1]))
            os.kill(pid, signal.SIGKILL)
            with contextlib.suppress(OSError):
                os.killpg(pid, signal.SIGKILL)
            _, status, used = os.wait4(pid, 0)
            death = deaths.describe(
                os.waitstatus_to_exitcode(status), used.ru_utime + used.ru_stime
            )
            reply = f"{death.fault.name} {death.cause}"
            processes.kill_children(spare=workers)
        channel.sendall(f"{reply}\n".encode())


def main(folder: str) -> NoReturn:
    # These were meant for this process and its forks, not for the solvers that they run.
    for name in os.environ.pop("COVEY_LAUNCHER_ONLY", "").split():
        del os.environ[name]
    processes.adopt_orphans()
    processes.set_name("covey-launcher")
    # A scheduler may send its warning to every process of a job. Workers and solvers inherit this.
    for number in (signal.SIGUSR1, signal.SIGUSR2):
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for number in _ENDING:
        signal.signal(number, lambda *_: sys.exit())
    try:
        with contextlib.suppress(ConnectionError, SystemExit):
            _serve(socket.socket(fileno=0))
    except BaseException:
        traceback.print_exc()
    for number in _ENDING:
        signal.signal(number, signal.SIG_IGN)
    processes.kill_children()
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1])
