"""Splits or simplifies a formula for another run, or another solver. Workers do the computing."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import AsyncIterator
from typing import NamedTuple, TypeVar

from covey_adapters.errors import CoveyError
from covey_adapters.formula.clauses import Clauses, Cube, Ints
from covey_adapters.formula.derived import Position, Wanted
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import (
    Budget,
    CubeRequest,
    CubeResult,
    Export,
    Failed,
    Request,
    Slice,
    SliceResult,
)

from ..catalog.lookup import Catalog
from ..evidence.log import ClauseLog
from ..hosts.host import Host, Link, WorkerLost
from ..session.stage import Stage
from ..system.concurrency import task_group

_Reply = TypeVar("_Reply", CubeResult, SliceResult)
_FIRST_CONFLICTS = 100


class _Worker(NamedTuple):
    """These tasks ask for more than a session's answers, so they speak to workers directly."""

    link: Link
    position: Position

    async def ask(self, request: Request, kind: type[_Reply]) -> _Reply:
        try:
            reply = await self.link.ask(dataclasses.replace(request, position=self.position))
        except WorkerLost as loss:
            reply = loss.failure
        if isinstance(reply, Failed):
            raise CoveyError(f"a worker has failed: {reply.cause}")
        assert isinstance(reply, kind)
        return reply


@contextlib.asynccontextmanager
async def _workers(host: Host, log: ClauseLog, most: int) -> AsyncIterator[list[_Worker]]:
    async with contextlib.AsyncExitStack() as opened:
        stage = opened.enter_context(contextlib.closing(Stage(host, log)))
        await stage.catch_up()
        workers = []
        for cpu in host.cpus()[:most]:
            link = await host.start(cpu.node, stage.load([cpu], deterministic=True))
            opened.push_async_callback(link.stop)
            workers.append(_Worker(link, log.position))
        yield workers


async def split(host: Host, formula: Formula, depth: int, seconds: float) -> list[Cube]:
    """The leaves of a tree, from left to right. A node that look-ahead refutes stays a leaf.

    The workers count their time in steps, so the cubes are the same on any machine.
    """
    choices: dict[Cube, int] = {}
    # The variables of the constraints' encoding come last, and a cube file cannot name them.
    own = int(formula.names.searchsorted(formula.declared, "right")) - 1

    async def choose(worker: _Worker, paths: list[Cube]) -> None:
        while paths:
            request = CubeRequest(
                path=(path := paths.pop()),
                selectors={},
                method="lookahead",
                sizes=(1,),
                scatter=False,
                seconds=seconds,
                top=own,
            )
            if cubes := (await worker.ask(request, CubeResult)).cubes:
                choices[path] = cubes[0][0]

    def children(path: Cube) -> list[Cube]:
        return [(*path, sign * choices[path]) for sign in (1, -1)] if path in choices else [path]

    leaves: list[Cube] = [()]
    async with _workers(host, ClauseLog(formula), 1 << depth) as workers:
        for level in range(depth):
            pending = [path for path in leaves if len(path) == level]
            async with task_group() as group:
                for worker in workers:
                    group.start_soon(choose, worker, pending)
            leaves = list(itertools.chain.from_iterable(map(children, leaves)))
    return leaves


async def simplify(host: Host, formula: Formula, kept: Ints, conflicts: int) -> Clauses:
    """The clauses that the leader has after so many conflicts, or before it finds a model."""
    clauses, spent, log = formula.clauses, 0, ClauseLog(formula)
    log.freeze(kept.tolist())
    async with _workers(host, log, 1) as (worker,):
        if host.bridge_problem:
            raise CoveyError(f"simplifying needs the bridge to Kissat: {host.bridge_problem}")
        setup = Catalog({}, True, kissat_options={"lucky": 0}).next("kissat@simplifying")
        export = Export(derived=Wanted(formula.variables + 1, 0, formula.variables))
        request = Slice(solver="main", launch=setup, budget=Budget(decisions=1), export=export)
        while (result := await worker.ask(request, SliceResult)).status is Status.UNKNOWN:
            clauses = result.claims.derived.clauses if result.claims.derived else clauses
            if (spent := spent + result.statistics.conflicts) >= conflicts:
                break
            budget = Budget(conflicts=min(max(_FIRST_CONFLICTS, spent), conflicts - spent))
            request = Slice(solver="main", budget=budget, export=export)
    return Clauses.of([()]) if result.status is Status.UNSAT else clauses
