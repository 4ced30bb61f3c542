"""The client's side: a Host whose workers are on the nodes of a Dask cluster."""

from __future__ import annotations

import contextlib
import itertools
import logging
import uuid
import warnings
from collections import Counter
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import anyio
import anyio.abc

from covey_adapters import __version__
from covey_adapters.errors import CoveyError
from covey_adapters.protocol import wire
from covey_adapters.protocol.messages import Failed, Fault, Load, Reply, Request, Slice
from covey_adapters.protocol.staging import Arrays

from ...system.concurrency import task_group
from ..host import Cpu, HostTraits, NodeLost, WorkerLost
from . import node as remote

_CONNECT_SECONDS = 5.0
_BEAT_SECONDS = 1.0
_SILENCE_SECONDS = 15.0
# Imports from a shared file system can take this long.
_START_SECONDS = 120.0
# A node gets this long to close its workers. After that, the end of their lease cleans up.
_FAREWELL_SECONDS = 0.5
# Each worker's slice holds a connection. Dask's default of 512 would keep the leases waiting.
_CONNECTIONS = 1 << 16


@contextlib.asynccontextmanager
async def connect(cluster: Any) -> AsyncIterator[ClusterHost]:
    """`cluster` is a scheduler's address or a `distributed.Client`, which is left open."""
    try:
        import distributed
    except ImportError:
        raise CoveyError("--cluster needs Dask: install Covey's `cluster` extra") from None
    # A client of our own runs on our event loop, whichever loop the user's has.
    given = isinstance(cluster, str)
    address, security = (cluster, None) if given else (cluster.scheduler.address, cluster.security)
    try:
        with anyio.fail_after(_CONNECT_SECONDS + 1), warnings.catch_warnings():
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            client = await distributed.Client(
                address,
                security=security,
                asynchronous=True,
                timeout=_CONNECT_SECONDS,
                set_as_default=False,
                connection_limit=_CONNECTIONS,
            )
    except Exception as error:
        cause = str(error).partition("\n")[0] or "it does not answer"
        raise CoveyError(f"cannot reach the Dask scheduler at {address}: {cause}") from None
    try:
        async with task_group() as group:
            host = ClusterHost(client, group, version("distributed"))
            try:
                await host.open()
                yield host
            finally:
                group.cancel_scope.cancel()
                with anyio.move_on_after(_FAREWELL_SECONDS, shield=True):
                    await host.close()
    finally:
        with anyio.move_on_after(_FAREWELL_SECONDS, shield=True):
            await client.close()


@dataclass(eq=False)
class _Node:
    address: str
    threads: int
    lease: str = field(default_factory=lambda: uuid.uuid4().hex)
    alive: bool = True
    calls: set[anyio.CancelScope] = field(default_factory=set)
    staging: anyio.Lock = field(default_factory=anyio.Lock)
    # This counts the parts of each formula that the node has.
    staged: Counter[str] = field(default_factory=Counter)

    def lose(self) -> None:
        self.alive = False
        for call in self.calls:
            call.cancel()


class ClusterHost:
    traits = HostTraits(
        measures_memory=False, elastic=True, shortest_slice=0.5, replies_per_second=200
    )

    def __init__(self, client: Any, group: anyio.abc.TaskGroup, dask_version: str) -> None:
        self.bridge_problem = ""
        self._client, self._group, self._dask_version = client, group, dask_version
        self._nodes: dict[str, _Node] = {}
        # These nodes are being admitted, or are refused for good.
        self._passed_over: set[str] = set()
        self._formulas: dict[str, list[Arrays]] = {}
        self._numbers = itertools.count()

    async def open(self) -> None:
        versions = await self._client.scheduler.versions()
        if (theirs := versions["packages"]["distributed"]) != self._dask_version:
            raise CoveyError(
                f"version mismatch: the scheduler has distributed {theirs}, "
                f"and this machine {self._dask_version}"
            )
        with anyio.move_on_after(_CONNECT_SECONDS):
            while not await self._offered():  # noqa: ASYNC110
                await anyio.sleep(0.2)
        async with task_group() as group:
            for address, threads in (await self._offered()).items():
                group.start_soon(self._admit, address, threads)
        if not self._nodes:
            raise CoveyError("the Dask scheduler has no workers that answer")
        self._group.start_soon(self._welcome)

    async def close(self) -> None:
        async with task_group() as group:
            for node in self._nodes.values():
                group.start_soon(self.tell, node, remote.end)

    async def ready(self) -> None:
        """`open` has waited already."""

    def cpus(self) -> list[Cpu]:
        living = (node for node in self._nodes.values() if node.alive)
        return [Cpu(node.address, thread) for node in living for thread in range(node.threads)]

    def room_for(self, workers: int) -> int:
        return workers

    def cpu_groups(self, count: int, width: int | None) -> list[tuple[Cpu, ...]]:
        """Each node takes a formula of its own."""
        return [tuple(cpus) for _, cpus in itertools.groupby(self.cpus(), lambda cpu: cpu.node)]

    async def stage(self, name: str, arrays: Arrays) -> None:
        """A node gets the formula when one of its workers first needs it."""
        self._formulas.setdefault(name, []).append(arrays)

    def interrupt(self, name: str, count: int) -> None:
        for node in self._nodes.values():
            self._group.start_soon(self.tell, node, remote.interrupt, name, count)

    def unstage(self, name: str) -> None:
        for each in [each for each in self._formulas if each.startswith(name)]:
            del self._formulas[each]
            for node in self._nodes.values():
                if node.staged.pop(each, 0):
                    self._group.start_soon(self.tell, node, remote.unstage, each)

    async def send(self, node: _Node, name: str) -> None:
        async with node.staging:
            for part in self._formulas.get(name, [])[node.staged[name] :]:
                node.staged[name] += 1
                await self.call(node, remote.stage, name, part)

    async def start(self, node: str, load: Load) -> _RemoteLink:
        await self.send(there := self._nodes[node], load.folder)
        link = _RemoteLink(self, there, next(self._numbers), load.folder)
        try:
            await self.call(there, remote.start, link.number, load)
        except BaseException:
            await link.stop()
            raise
        return link

    async def call(self, node: _Node, function: Callable[..., Any], *arguments: Any) -> Any:
        """Run a function of covey.hosts.cluster.node there. Raises NodeLost."""
        cause = "it has left the cluster"
        with anyio.CancelScope() as scope:
            node.calls.add(scope)
            try:
                if node.alive:
                    return await self._run(node.address, function, node.lease, *arguments)
            except Exception as error:
                cause = str(error).partition("\n")[0] or type(error).__name__
            finally:
                node.calls.remove(scope)
        node.lose()
        raise NodeLost(Failed(f"its node {node.address} is lost: {cause}", Fault.NODE_LOST))

    async def tell(self, node: _Node, function: Callable[..., Any], *arguments: Any) -> None:
        """Like `call`, for clean-ups that a lost node no longer needs."""
        with contextlib.suppress(NodeLost):
            await self.call(node, function, *arguments)

    async def _run(self, address: str, function: Callable[..., Any], *arguments: Any) -> Any:
        return (await self._client.run(function, *arguments, workers=[address]))[address]

    async def _offered(self) -> dict[str, int]:
        threads: dict[str, int] = await self._client.nthreads()
        return threads

    async def _admit(self, address: str, threads: int) -> None:
        """A node that does not answer now is tried again later."""
        self._passed_over.add(address)
        node = _Node(address, threads)
        try:
            with anyio.fail_after(_START_SECONDS):
                if (theirs := await self._run(address, remote.version)) != __version__:
                    raise CoveyError(f"version mismatch: it has Covey {theirs}, not {__version__}")
                problem = await self._run(address, remote.begin, node.lease)
        # The node has timed out, lost its connection or gone meanwhile.
        except (OSError, KeyError):
            self._passed_over.remove(address)
            return
        except Exception as error:
            raise CoveyError(
                f"the node {address} cannot run Covey {__version__}: {error}"
            ) from None
        self._passed_over.remove(address)
        self.bridge_problem = self.bridge_problem or problem
        self._nodes[address] = node
        self._group.start_soon(self._keep, node)

    async def _keep(self, node: _Node) -> None:
        """Renews the lease, which also shows that the node is still there."""
        while node.alive:
            with anyio.move_on_after(_SILENCE_SECONDS) as silence:
                await self.tell(node, remote.renew)
            if silence.cancelled_caught:
                node.lose()
            await anyio.sleep(_BEAT_SECONDS)

    async def _welcome(self) -> None:
        async def admit(address: str, threads: int) -> None:
            try:
                await self._admit(address, threads)
            except CoveyError as error:
                logging.getLogger("covey").warning("covey: warning: %s", error)

        while True:
            await anyio.sleep(_BEAT_SECONDS)
            try:
                offered = await self._offered()
            except Exception:
                continue  # If the scheduler is gone, every lease fails too.
            for address, node in self._nodes.items():
                if address not in offered:
                    node.lose()
            living = {address for address, node in self._nodes.items() if node.alive}
            for address in offered.keys() - living - self._passed_over:
                self._passed_over.add(address)
                self._group.start_soon(admit, address, offered[address])


@dataclass
class _RemoteLink:
    host: ClusterHost
    node: _Node
    number: int
    folder: str

    async def ask(self, request: Request) -> Reply:
        await self.host.send(self.node, self.folder)
        if isinstance(request, Slice) and request.launch and request.formula:
            await self.host.send(self.node, f"{self.folder}/{request.formula}")
        body = await self.host.call(self.node, remote.ask, self.number, wire.frame(request))
        if not isinstance(body, bytes):
            raise WorkerLost(body or Failed("it was stopped"))
        reply: Reply = wire.unframe(body)
        return reply

    def memory(self, descendants: bool) -> int:
        return 0

    async def stop(self) -> None:
        with anyio.move_on_after(_FAREWELL_SECONDS, shield=True):
            await self.host.tell(self.node, remote.stop, self.number)
