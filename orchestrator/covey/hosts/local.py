"""Workers on this machine: forked by the launcher, pinned, and spoken to over pipes."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import shutil
import signal
import socket
from collections.abc import Sequence
from pathlib import Path

import anyio
import psutil

from covey_adapters.errors import CoveyError
from covey_adapters.protocol import staging, wire
from covey_adapters.protocol.messages import Failed, Fault, Load, Reply, Request

from ..config.settings import SettingsError
from ..system.concurrency import off_loop
from ..system.files import explained
from ..system.process import guard_forks, no_fork
from . import machine
from .bootstrap import Launcher
from .host import Cpu, HostTraits, WorkerLost

# Each worker has this many pipes.
_PIPES = 3
# These are the workers' ends of pipes, until the launcher has them. A fork of this process must not
# hold them open, or the death of those workers would go unnoticed.
_lent: set[int] = set()


def _close_lent() -> None:
    while _lent:
        with contextlib.suppress(OSError):
            os.close(_lent.pop())


os.register_at_fork(after_in_child=_close_lent)


class LocalHost:
    traits = HostTraits()

    def __init__(self, launcher: Launcher, pin: bool = True, cpus: Sequence[int] = ()) -> None:
        guard_forks()
        self.bridge_problem = ""
        self._launcher, self._pin = launcher, pin
        self._cpus = cpus or machine.cpus()
        self._lock = anyio.Lock(fast_acquire=True)
        self._starting = anyio.Lock(fast_acquire=True)
        self._greeted = False
        self._pids: set[int] = set()  # These are the workers of the living launcher.
        # This has every worker that is not reaped yet.
        self._processes: dict[int, psutil.Process] = {}

    async def ready(self) -> None:
        async with self._lock:
            await self._greet()

    def cpus(self) -> list[Cpu]:
        return [Cpu("", cpu) for cpu in self._cpus]

    def room_for(self, workers: int) -> int:
        # The other runs of a batch may need as many, up to one worker for each CPU.
        spare = machine.spare_descriptors(_PIPES * (workers + len(self._cpus)))
        return max(1, min(workers, spare // _PIPES))

    def cpu_groups(self, count: int, width: int | None) -> list[tuple[Cpu, ...]]:
        cpus = self.cpus()
        width = width or max(1, len(cpus) // count)
        if count > 1 and count * width > len(cpus):
            raise SettingsError(
                f"--parallel {count} with {width} workers each needs {count * width} CPUs, "
                f"and there are {len(cpus)}"
            )
        return [tuple(cpus[i * width : (i + 1) * width]) for i in range(count)]

    def folder(self, name: str) -> Path:
        return Path(self._launcher.folder, name)

    async def stage(self, name: str, arrays: staging.Arrays) -> None:
        with explained(f"write to the temporary folder {os.path.dirname(self._launcher.folder)}"):
            await off_loop(len(arrays["clauses"]), staging.append, self.folder(name), arrays)

    def interrupt(self, name: str, count: int) -> None:
        with contextlib.suppress(OSError):  # The slices then take their usual time.
            staging.note_interruptions(self.folder(name), count)

    def unstage(self, name: str) -> None:
        shutil.rmtree(self.folder(name), ignore_errors=True)

    async def start(self, node: str, load: Load) -> LocalLink:
        async with self._starting:  # A worker takes twice the descriptors while it starts.
            link = await self._forked()
        try:
            if self._pin:
                with contextlib.suppress(AttributeError, ValueError, OSError, psutil.Error):
                    psutil.Process(link.pid).cpu_affinity(list(load.cpus))
            await link.send(dataclasses.replace(load, folder=str(self.folder(load.folder))))
        except BaseException:
            await link.stop()
            raise
        return link

    async def _forked(self) -> LocalLink:
        with explained("start a worker"), no_fork:
            requests, sending = os.pipe()
            receiving, replies = os.pipe()
            stderr, errors = os.pipe()
            _lent.update(theirs := [requests, replies, errors])
        # A worker must not block on its standard error, which is read only after its death.
        for fd in (sending, receiving, stderr, errors):
            os.set_blocking(fd, False)
        link = LocalLink(self, sending, receiving, stderr)
        try:
            await link.fork(theirs)
        except BaseException:
            await link.stop()
            raise
        finally:
            with no_fork:
                _lent.difference_update(theirs)
                for fd in theirs:
                    os.close(fd)
        return link

    async def fork(self, pipes: Sequence[int]) -> int:
        async with self._lock:
            for _ in range(2):
                await self._greet()
                if reply := await self._call(b"start", pipes):
                    self._pids.add(pid := int(reply))
                    with contextlib.suppress(psutil.Error):
                        self._processes[pid] = psutil.Process(pid)
                    return pid
        raise CoveyError("cannot start a worker: the launcher process keeps dying")

    async def reap(self, pid: int) -> Failed:
        """Kill a worker, and say how it ended."""
        self._kill_group(pid)  # This does not wait, so that many workers die side by side.
        async with self._lock:
            reply = await self._call(f"stop {pid}".encode()) if pid in self._pids else ""
            self._pids.discard(pid)
        if not reply:
            return Failed("its launcher was killed", Fault.KILLED)
        fault, _, cause = reply.partition(" ")
        return Failed(cause, Fault[fault])

    def _kill_group(self, pid: int) -> None:
        """Once the launcher has died, the worker's pid may have gone to a stranger.

        psutil tells the two apart by their start times. If no process has the pid, what is left
        of the group are the children of the worker's solver.
        """
        process = self._processes.pop(pid, None)
        if process and (process.is_running() or not psutil.pid_exists(pid)):
            with contextlib.suppress(OSError):
                os.killpg(pid, signal.SIGKILL)

    async def _greet(self) -> None:
        if not self._greeted:
            if not (greeting := await self._line()):
                raise CoveyError("the launcher process did not start")
            self.bridge_problem = "" if greeting == "ok" else greeting
            self._greeted = True

    async def _call(self, request: bytes, pipes: Sequence[int] = ()) -> str:
        """The launcher's reply. If the launcher has died, the reply is empty and another is
        started."""
        with contextlib.suppress(ConnectionError):
            socket.send_fds(self._launcher.channel, [request], pipes)
            if reply := await self._line():
                return reply
        self._launcher.kill()
        self._launcher.spawn()
        self._greeted, self._pids = False, set()
        return ""

    async def _line(self) -> str:
        await anyio.wait_readable(self._launcher.channel)
        return self._launcher.channel.recv(4096).decode().strip()


class LocalLink:
    def __init__(self, host: LocalHost, sending: int, receiving: int, stderr: int) -> None:
        self.pid = 0
        self._host = host
        self._sending, self._receiving, self._stderr = sending, receiving, stderr
        self._death: Failed | None = None

    async def fork(self, pipes: Sequence[int]) -> None:
        """Cannot be cancelled, since nobody could stop a worker whose pid was never heard."""
        with anyio.CancelScope(shield=True):
            self.pid = await self._host.fork(pipes)

    async def ask(self, request: Request) -> Reply:
        reply: Reply = wire.unframe(await self.exchange(wire.frame(request)))
        return reply

    async def send(self, message: object) -> None:
        await self._write(wire.frame(message))

    async def exchange(self, frame: bytes) -> bytearray:
        """Send a framed request, and return the body of the reply."""
        await self._write(frame)
        await anyio.wait_readable(self._receiving)
        (size,) = wire.HEADER.unpack(await self._read(wire.HEADER.size))
        return await self._read(size)

    async def _write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            try:
                rest = rest[os.write(self._sending, rest) :]
            except BlockingIOError:
                await anyio.wait_writable(self._sending)
            except BrokenPipeError:
                return  # The read that follows finds the cause.

    async def _read(self, size: int) -> bytearray:
        data = bytearray(size)
        rest = memoryview(data)
        while rest:
            try:
                count = os.readv(self._receiving, [rest])
            except BlockingIOError:
                await anyio.wait_readable(self._receiving)
                continue
            if not count:
                await self.stop()
                assert self._death
                raise WorkerLost(self._death)
            rest = rest[count:]
        return data

    def memory(self, descendants: bool) -> int:
        return machine.footprint(self.pid, descendants)

    async def stop(self) -> None:
        if self._death:
            return
        self._death = death = Failed("it was stopped")
        if self.pid:
            with anyio.CancelScope(shield=True):
                self._death = death = await self._host.reap(self.pid)
        with contextlib.suppress(BlockingIOError):
            said = os.read(self._stderr, 1 << 16)[-2000:].decode(errors="replace")
            self._death = Failed(f"{death.cause}\n{said}".strip(), death.fault)
        for fd in (self._sending, self._receiving, self._stderr):
            os.close(fd)
