"""Turns strategies' commands into requests, and replies into news for the ledger, the pool, the
proof and the strategies. Nothing here waits, so a test can drive it with simulated workers."""

from __future__ import annotations

import dataclasses

from covey_adapters.protocol.clauses import Clauses
from covey_adapters.protocol.messages import (
    Advice,
    Budget,
    CubeRequest,
    CubeResult,
    Export,
    Request,
    Setup,
    Slice,
    SliceResult,
    SymmetryBreaking,
    Traits,
)
from covey_adapters.protocol.status import Status

from ..answers.evidence import Evidence
from ..answers.trust import Trust
from ..proof.merged import MergedProof
from ..settings import Settings
from ..sharing.group import SharingGroup
from ..sharing.pool import Pool
from ..strategies.strategy import MAIN, Search, SymmetryBrokenSlice
from .worker_state import WorkerState

# Kissat pauses for free. The others begin their schedules anew with each slice.
_FREE_SLICE, _COSTLY_SLICE = 0.1, 0.5
_LONG_SLICE = 0.5  # hides a round trip through a scheduler, and leaves a bare solver in peace
_REPLIES_PER_SECOND = 200  # slices grow with the number of workers, to keep the loop idle
_PRODUCERS_HEARD = 4  # a reader's budget is the exports of this many workers
_LAUNCH_LITERALS = 50_000


class Coordinator:
    def __init__(self, settings: Settings, evidence: Evidence, trust: Trust) -> None:
        self.evidence, self.trust = evidence, trust
        self.ledger, self.pool, self._assumptions = (
            evidence.ledger,
            evidence.pool,
            evidence.assumptions,
        )
        self.workers: list[WorkerState] = []
        self._inherited = len(self.pool.best().flat)  # from a checkpoint or an earlier call
        self.proof: MergedProof | None = None
        self._settings = settings
        self._original = SharingGroup(self.pool)
        self._strengthened = SharingGroup(Pool(), self._original)

    def join(self, worker: WorkerState) -> None:
        if worker not in self.workers:
            self.workers.append(worker)
        worker.state = "running"
        traits = {name: setup.traits for name, setup in worker.config.solvers.items()}
        worker.config.strategy.joined(worker.number, traits)

    def leave(self, worker: WorkerState, state: str) -> None:
        """Its path goes back to the strategy. Nothing is refuted."""
        worker.config.strategy.lost(worker.number)
        self._close(worker, tuple(worker.paths))
        worker.state, worker.request, worker.rate = state, None, 0.0

    def request(self, worker: WorkerState) -> Request:
        command = worker.config.strategy.next(worker.number)
        self._publish()
        if isinstance(command, SymmetryBrokenSlice):
            assert not self.evidence.narrowed, "its only models may lie outside the question"
            worker.strengthened.add(command.solver)
            search = Search(solver=command.solver, close=command.close)
            worker.request = self._slice(worker, search, command.symmetry_breaking)
        elif isinstance(command, CubeRequest):
            worker.request = command
            if self.proof:
                self.proof.opened("look-ahead", main=False)  # never closed: more will follow
        else:
            worker.request = self._slice(worker, command)
        return dataclasses.replace(
            worker.request, path=self._assumptions.guide(worker.request.path)
        )

    def absorb(self, worker: WorkerState, reply: SliceResult | CubeResult) -> None:
        """Take in anything but a model."""
        strategy, setup = worker.config.strategy, worker.setup
        if isinstance(reply, CubeResult):
            for core in reply.cores:
                self.evidence.refute(core)
            self._publish()
            if not self.ledger.unsat:
                strategy.cubes_chosen(worker.number, reply)
            return
        worker.count(reply.statistics)
        author = worker.number, worker.solver
        self._group(worker, worker.solver).eliminations.hear(author, reply.eliminated)
        if worker.solver == MAIN:
            worker.variables_left = reply.variables_left
        if not self.trust.doubt(setup):
            if any(
                (
                    reply.proof and reply.proof.steps,
                    reply.lemmas,
                    reply.symmetry_breaking,
                    reply.status is Status.UNSAT,
                )
            ):
                self.evidence.hear(setup.source)
            if self.proof and reply.proof:
                self.proof.add_steps(reply.proof, worker.solver == MAIN)
            worker.exported += self.pool.add(author, reply.lemmas)
            worker.exported += self._strengthened.pool.add(author, reply.symmetry_broken_lemmas)
            if reply.status is Status.UNSAT:
                self.evidence.refute(reply.core)
                self._publish()
        if not self.ledger.unsat:
            strategy.searched(worker.number, reply)
            self._publish()

    def left(self) -> tuple[int | None, int | None]:
        """The conflicts and the decisions that the workers may still make, if there is a limit."""
        conflicts, decisions = self._settings.conflict_limit, self._settings.decision_limit
        if conflicts is not None:
            conflicts -= sum(worker.conflicts for worker in self.workers)
        if decisions is not None:
            decisions -= sum(worker.decisions for worker in self.workers)
        return conflicts, decisions

    def _publish(self) -> None:
        if not (lemmas := self.ledger.take_lemmas()):
            return
        if self.proof:
            self.proof.add_lemmas(lemmas)
        if self._settings.share:
            top = self.ledger.variables
            public = (lemma for lemma in lemmas if lemma and max(map(abs, lemma)) <= top)
            self.pool.add(None, Clauses.of(map(self._assumptions.weaken, public)))

    def _group(self, worker: WorkerState, solver: str) -> SharingGroup:
        return self._strengthened if solver in worker.strengthened else self._original

    def _slice(
        self, worker: WorkerState, search: Search, added: SymmetryBreaking | None = None
    ) -> Slice:
        setup = worker.config.solvers[search.solver]
        self.pool.begin_round(search.sharing.round)
        self._close(worker, search.close)
        before, worker.paths[search.solver] = worker.paths.get(search.solver), search.path
        # An engine without assumptions holds its path as clauses, for good.
        launching = before is None or (before != search.path and not setup.traits.assumptions)
        imports = self._imports(worker, setup.traits, search, launching)
        if before is None and search.solver == MAIN and self._inherited:
            imports = self.pool.best(max(self._inherited, _LAUNCH_LITERALS))
        if self.proof and launching and (setup.traits.proofs or search.solver == MAIN):
            self.proof.opened((worker.number, search.solver), search.solver == MAIN)
        if self.proof and setup.traits.proofs:
            imports = self.proof.refcounts.lend(imports)
        worker.imported += len(imports)
        return Slice(
            solver=search.solver,
            launch=setup if launching else None,
            symmetry_breaking=added if launching else None,
            close=search.close,
            path=search.path,
            selectors=self.ledger.selectors(search.path),
            budget=self._budget(setup.traits, search.budget),
            imports=imports,
            export=Export(
                export_rate=self._export_rate(setup, search.solver),
                export_factor=search.sharing.export_factor,
                rank=search.rank,
            ),
            advice=self._advice(worker, setup.traits, search),
        )

    def _close(self, worker: WorkerState, solvers: tuple[str, ...]) -> None:
        for name in solvers:
            group = self._group(worker, name)
            group.unsubscribe((worker.number, name))
            group.eliminations.forget((worker.number, name))
            if self.proof:
                self.proof.closed((worker.number, name))
            worker.strengthened.discard(name)
            worker.paths.pop(name, None)

    def _advice(self, worker: WorkerState, traits: Traits, search: Search) -> Advice:
        if not (traits.eliminates and self._settings.share):
            return search.advice
        orders = self._group(worker, search.solver).eliminations.orders(
            (worker.number, search.solver)
        )
        return dataclasses.replace(search.advice, eliminate=orders)

    def _budget(self, traits: Traits, asked: Budget) -> Budget:
        usual = self._settings.slice_seconds or max(
            _COSTLY_SLICE if traits.assumptions and not traits.pauses else _FREE_SLICE,
            len(self.workers) / _REPLIES_PER_SECOND,
            _LONG_SLICE if self._settings.cluster is not None or self._settings.bare else 0,
        )
        conflicts, decisions = (
            None if left is None else max(1, left // len(self.workers)) for left in self.left()
        )
        if asked.conflicts:
            conflicts = min(asked.conflicts, conflicts or asked.conflicts)
        return Budget(min(usual, asked.seconds or usual), conflicts, decisions)

    def _export_rate(self, setup: Setup, solver: str) -> int:
        settings, workers = self._settings, len(self.workers)
        # A lone worker's main solver has no reader, but is one for the worker's other solvers.
        heard = (settings.share and (workers > 1 or solver != MAIN)) or settings.checkpoint
        if not (heard and setup.traits.export) or self.trust.doubt(setup):
            return 0
        # Together the workers need offer no more than twice what a reader takes.
        return int(settings.share_rate * min(1, 2 * _PRODUCERS_HEARD / workers)) or 1

    def _imports(
        self, worker: WorkerState, traits: Traits, search: Search, launching: bool
    ) -> Clauses:
        reader, group = (worker.number, search.solver), self._group(worker, search.solver)
        if not (self._settings.share and (launching or traits.live_import)):
            return Clauses.of()
        if launching:
            imports = group.subscribe(reader, _LAUNCH_LITERALS)
            if not traits.live_import:
                group.unsubscribe(reader)
            return imports
        # Imports that stay for good are paid for in every later propagation.
        producers = _PRODUCERS_HEARD if traits.forgets else 0.5
        budget = self._settings.share_rate * producers * max(worker.last_seconds, 0.02)
        return group.take(reader, int(budget), search.path if search.sharing.positional else ())
