"""Turns strategies' commands into requests, and replies into news for the ledger, the pool, the
proof and the strategies. Nothing here waits, so a test can drive it with simulated workers."""

from __future__ import annotations

import dataclasses

from covey_adapters.protocol.clauses import Clauses
from covey_adapters.protocol.messages import (
    Advice,
    Budget,
    Look,
    Looked,
    Request,
    Setup,
    Slice,
    Sliced,
    Strengthening,
    Traits,
    Verdict,
    Wanted,
)

from ..answers.evidence import Evidence
from ..answers.trust import Trust
from ..proof.merged import MergedProof
from ..settings import Settings
from ..sharing.circle import Circle
from ..sharing.pool import Pool
from ..strategies.strategy import MAIN, Search, Strengthened
from .member import Member

# Kissat pauses for free. The others begin their schedules anew with each slice.
_FREE_SLICE, _COSTLY_SLICE = 0.1, 0.5
_LONG_SLICE = 0.5  # hides a round trip through a scheduler, and leaves a bare solver in peace
_REPLIES_PER_SECOND = 200  # slices grow with the number of workers, to keep the loop idle
_PRODUCERS_HEARD = 4  # a reader's budget is the exports of this many workers
_LAUNCH_LITERALS = 50_000


class Coordinator:
    def __init__(self, settings: Settings, evidence: Evidence, trust: Trust) -> None:
        self.evidence, self.trust = evidence, trust
        self.ledger, self.pool, self._premises = evidence.ledger, evidence.pool, evidence.premises
        self.members: list[Member] = []
        self._inherited = len(self.pool.best().flat)  # from a checkpoint or an earlier call
        self.proof: MergedProof | None = None
        self._settings = settings
        self._original = Circle(self.pool)
        self._strengthened = Circle(Pool(), self._original)

    def join(self, member: Member) -> None:
        if member not in self.members:
            self.members.append(member)
        member.state = "running"
        traits = {name: setup.traits for name, setup in member.place.solvers.items()}
        member.place.strategy.joined(member.number, traits)

    def leave(self, member: Member, state: str) -> None:
        """Its path goes back to the strategy. Nothing is refuted."""
        member.place.strategy.lost(member.number)
        self._close(member, tuple(member.paths))
        member.state, member.request, member.rate = state, None, 0.0

    def request(self, member: Member) -> Request:
        command = member.place.strategy.next(member.number)
        self._publish()
        if isinstance(command, Strengthened):
            assert not self.evidence.narrowed, "its only models may lie outside the question"
            member.strengthened.add(command.solver)
            search = Search(solver=command.solver, close=command.close)
            member.request = self._slice(member, search, command.strengthening)
        elif isinstance(command, Look):
            member.request = command
            if self.proof:
                self.proof.opened("look-ahead", main=False)  # never closed: more will follow
        else:
            member.request = self._slice(member, command)
        return dataclasses.replace(member.request, path=self._premises.guide(member.request.path))

    def absorb(self, member: Member, reply: Sliced | Looked) -> None:
        """Take in anything but a model."""
        strategy, setup = member.place.strategy, member.setup
        if isinstance(reply, Looked):
            for core in reply.cores:
                self.evidence.refute(core)
            self._publish()
            if not self.ledger.unsat:
                strategy.looked(member.number, reply)
            return
        member.count(reply.effort)
        author = member.number, member.solver
        self._circle(member, member.solver).eliminations.hear(author, reply.eliminated)
        if member.solver == MAIN:
            member.variables_left = reply.variables_left
        if not self.trust.doubt(setup):
            if any(
                (
                    reply.proof and reply.proof.steps,
                    reply.lemmas,
                    reply.strengthening,
                    reply.verdict is Verdict.UNSAT,
                )
            ):
                self.evidence.hear(setup.source)
            if self.proof and reply.proof:
                self.proof.add_steps(reply.proof, member.solver == MAIN)
            member.exported += self.pool.add(author, reply.lemmas)
            member.exported += self._strengthened.pool.add(author, reply.confined)
            if reply.verdict is Verdict.UNSAT:
                self.evidence.refute(reply.core)
                self._publish()
        if not self.ledger.unsat:
            strategy.searched(member.number, reply)
            self._publish()

    def left(self) -> tuple[int | None, int | None]:
        """The conflicts and the decisions that the workers may still make, if there is a limit."""
        conflicts, decisions = self._settings.conflict_limit, self._settings.decision_limit
        if conflicts is not None:
            conflicts -= sum(member.conflicts for member in self.members)
        if decisions is not None:
            decisions -= sum(member.decisions for member in self.members)
        return conflicts, decisions

    def _publish(self) -> None:
        if not (lemmas := self.ledger.take_lemmas()):
            return
        if self.proof:
            self.proof.add_lemmas(lemmas)
        if self._settings.share:
            top = self.ledger.variables
            public = (lemma for lemma in lemmas if lemma and max(map(abs, lemma)) <= top)
            self.pool.add(None, Clauses.of(map(self._premises.weaken, public)))

    def _circle(self, member: Member, solver: str) -> Circle:
        return self._strengthened if solver in member.strengthened else self._original

    def _slice(self, member: Member, search: Search, added: Strengthening | None = None) -> Slice:
        setup = member.place.solvers[search.solver]
        self.pool.begin_round(search.sharing.round)
        self._close(member, search.close)
        before, member.paths[search.solver] = member.paths.get(search.solver), search.path
        # An engine without assumptions holds its path as clauses, for good.
        launching = before is None or (before != search.path and not setup.traits.assumptions)
        imports = self._imports(member, setup.traits, search, launching)
        if before is None and search.solver == MAIN and self._inherited:
            imports = self.pool.best(max(self._inherited, _LAUNCH_LITERALS))
        if self.proof and launching and (setup.traits.proofs or search.solver == MAIN):
            self.proof.opened((member.number, search.solver), search.solver == MAIN)
        if self.proof and setup.traits.proofs:
            imports = self.proof.holders.lend(imports)
        member.imported += len(imports)
        return Slice(
            solver=search.solver,
            launch=setup if launching else None,
            strengthening=added if launching else None,
            close=search.close,
            path=search.path,
            selectors=self.ledger.selectors(search.path),
            budget=self._budget(setup.traits, search.budget),
            imports=imports,
            wanted=Wanted(
                export_rate=self._export_rate(setup, search.solver),
                export_factor=search.sharing.export_factor,
                rank=search.rank,
            ),
            advice=self._advice(member, setup.traits, search),
        )

    def _close(self, member: Member, solvers: tuple[str, ...]) -> None:
        for name in solvers:
            circle = self._circle(member, name)
            circle.unsubscribe((member.number, name))
            circle.eliminations.forget((member.number, name))
            if self.proof:
                self.proof.closed((member.number, name))
            member.strengthened.discard(name)
            member.paths.pop(name, None)

    def _advice(self, member: Member, traits: Traits, search: Search) -> Advice:
        if not (traits.eliminates and self._settings.share):
            return search.advice
        orders = self._circle(member, search.solver).eliminations.orders(
            (member.number, search.solver)
        )
        return dataclasses.replace(search.advice, eliminate=orders)

    def _budget(self, traits: Traits, asked: Budget) -> Budget:
        usual = self._settings.slice_seconds or max(
            _COSTLY_SLICE if traits.assumptions and not traits.pauses else _FREE_SLICE,
            len(self.members) / _REPLIES_PER_SECOND,
            _LONG_SLICE if self._settings.cluster is not None or self._settings.bare else 0,
        )
        conflicts, decisions = (
            None if left is None else max(1, left // len(self.members)) for left in self.left()
        )
        if asked.conflicts:
            conflicts = min(asked.conflicts, conflicts or asked.conflicts)
        return Budget(min(usual, asked.seconds or usual), conflicts, decisions)

    def _export_rate(self, setup: Setup, solver: str) -> int:
        settings, workers = self._settings, len(self.members)
        # A lone worker's main solver has no reader, but is one for the worker's other solvers.
        heard = (settings.share and (workers > 1 or solver != MAIN)) or settings.checkpoint
        if not (heard and setup.traits.export) or self.trust.doubt(setup):
            return 0
        # Together the workers need offer no more than twice what a reader takes.
        return int(settings.share_rate * min(1, 2 * _PRODUCERS_HEARD / workers)) or 1

    def _imports(self, member: Member, traits: Traits, search: Search, launching: bool) -> Clauses:
        reader, circle = (member.number, search.solver), self._circle(member, search.solver)
        if not (self._settings.share and (launching or traits.live_import)):
            return Clauses.of()
        if launching:
            imports = circle.subscribe(reader, _LAUNCH_LITERALS)
            if not traits.live_import:
                circle.unsubscribe(reader)
            return imports
        # Imports that stay for good are paid for in every later propagation.
        producers = _PRODUCERS_HEARD if traits.forgets else 0.5
        budget = self._settings.share_rate * producers * max(member.last_seconds, 0.02)
        return circle.take(reader, int(budget), search.path if search.sharing.positional else ())
