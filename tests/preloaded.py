"""Forks the command line and the launcher from one process that has their imports done.

That takes most of the time out of a short run. A test that gives options to `Popen` starts `covey`
as a program, with a launcher that is started as a user's is.
"""

import atexit
import contextlib
import functools
import gc
import json
import os
import select
import signal
import socket
import subprocess
import sys

import psutil

from covey.hosts import bootstrap

PIPES = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
_start_as_a_program = bootstrap._start


class Forked(subprocess.Popen):
    """A process of `covey` that the server has forked, and whose exit code comes over a pipe."""

    def __init__(self, arguments, folder, env):
        self._request = ["covey", arguments, str(folder), env]
        super().__init__(arguments, text=True, **PIPES)

    def _execute_child(self, *arguments):
        stdin, _, _, stdout, _, stderr = pipes = arguments[10:16]
        self._news, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            _ask(self._request, [stdin, stdout, stderr, theirs.fileno()])
        self._close_pipe_fds(*pipes)
        self.pid = int(self._news.recv(100))

    def poll(self, timeout=0):
        if self.returncode is None and select.select([self._news], [], [], timeout)[0]:
            with self._news:
                self.returncode = int(self._news.recv(100))
        return self.returncode

    def wait(self, timeout=None):
        if self.poll(timeout) is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode


def fork_launchers(fork=None):
    """From now on, this process forks its launchers, or else has the server fork them."""

    def start(*arguments):
        if os.environ.get("COVEY_NO_BRIDGE"):  # The server has loaded the bridge already.
            return _start_as_a_program(*arguments)
        ours, theirs = socket.socketpair()
        bootstrap._channels.add(ours)
        with theirs:
            return _Launcher((fork or _fork_in_server)(arguments, theirs.fileno())), ours

    if not fork:
        _server()
    bootstrap._start = start


class _Launcher(psutil.Process):
    def kill(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            super().kill()


def _fork_in_server(arguments, channel):
    ours, theirs = os.pipe()
    _ask(["launcher", arguments, os.getcwd(), dict(os.environ)], [channel, theirs])
    os.close(theirs)
    return int(_read(ours))


def _fork_launcher(arguments, channel):
    from covey_adapters.worker import launcher

    if pid := os.fork():
        return pid
    os.setpgid(0, 0)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.set_wakeup_fd(-1)
    os.dup2(channel, 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.closerange(3, 1 << 16)
    sys.argv[1:] = arguments
    launcher.main(arguments[0])


def _ask(request, fds):
    socket.send_fds(_server(), [json.dumps(request).encode()], fds)


def _read(fd):
    with open(fd) as pipe:
        return pipe.read()


@functools.cache
def _server():
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        env = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
        process = subprocess.Popen([sys.executable, "-P", __file__], stdin=theirs, env=env)
    atexit.register(lambda: (ours.close(), process.kill(), process.wait()))
    return ours


def _serve(channel):
    from covey_adapters.worker import launcher

    verdict = launcher._test_bridge()
    launcher._test_bridge = lambda: verdict
    if verdict == "ok":
        launcher.kissat.library()
    import anyio

    from covey.cli import app, batch, inspect, prepare, solve  # noqa: F401
    from covey_adapters.engines import pysat, wrapped  # noqa: F401

    anyio.run(anyio.sleep, 0)  # This loads anyio's backend.
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        request, fds, _, _ = socket.recv_fds(channel, 2**18, 4)
        if not request:
            return
        if not os.fork():
            _answer(*json.loads(request), fds)
        for fd in fds:
            os.close(fd)


def _answer(program, arguments, folder, env, fds):
    """This process stays as the parent, and reports on the last of `fds`."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    if program == "launcher":
        os.write(fds[1], b"%d" % _fork_launcher(arguments, fds[0]))
        os.closerange(3, 1 << 16)
        os.wait()
    elif pid := os.fork():
        signal.signal(signal.SIGALRM, lambda *_: os.kill(pid, signal.SIGKILL))
        signal.alarm(100)
        os.chdir("/")
        for fd in fds[:3]:
            os.close(fd)
        with contextlib.suppress(OSError):
            os.write(fds[3], b"%d" % pid)
            os.write(fds[3], b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    else:
        _become_covey(arguments, fds)
    os._exit(0)


def _become_covey(arguments, fds):
    from covey.__main__ import main

    for number, fd in enumerate(fds[:3]):
        os.dup2(fd, number)
    for fd in fds:
        os.close(fd)
    fork_launchers(_fork_launcher)
    sys.argv[1:] = arguments
    main()


if __name__ == "__main__":
    _serve(socket.socket(fileno=0))
