"""Turns strategies' commands into requests, and replies into news for the ledgers, the formula tree
and the strategies. Nothing here waits, so a test can drive it with simulated workers."""

from __future__ import annotations

import dataclasses

from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.derived import DerivedFormula, Relation
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import (
    FIRST_SELECTOR,
    Claims,
    CubeRequest,
    CubeResult,
    Export,
    Request,
    Slice,
    SliceResult,
    Yield,
)

from ..evidence.evidence import Evidence
from ..evidence.formulas.listener import ProofListener
from ..evidence.formulas.tree import FormulaNode
from ..evidence.query import Query
from ..evidence.trust import Trust
from ..hosts.host import Cpu
from ..scheduling.budgets import Budgets
from ..scheduling.lineup import WorkerConfig
from ..scheduling.placement import Placement
from ..scheduling.plan import Plan
from ..scheduling.roster import Roster
from ..scheduling.slots import Slot
from ..scheduling.strategy import Search
from ..scheduling.worker_state import Post, WorkerState, WorkerStatus


class Coordinator:
    def __init__(self, plan: Plan, evidence: Evidence, trust: Trust, proof: ProofListener) -> None:
        self.plan, self.formulas = plan, evidence.tree
        self.workers: list[WorkerState] = []
        self.roster = Roster(plan, self.formulas, trust, self.workers)
        self.findings: dict[str, str] = {}  # This has what each structural method has seen.
        self.declined: dict[str, str] = {}  # This has why each of them has given up.
        # The best assignment of any local search leaves this many clauses false.
        self.fewest_false: int | None = None
        self.interruptions = 0  # This has the meaning of `Slice.interruptions`.
        self._evidence, self._trust = evidence, trust
        self._budgets = Budgets(plan, self.workers)
        self._placement = Placement(plan, self.formulas, trust, self.workers)
        self.formulas.begin(proof, plan.sizes)

    def enlist(self, config: WorkerConfig, cpus: tuple[Cpu, ...]) -> WorkerState:
        self.workers.append(worker := WorkerState(len(self.workers), config, cpus))
        self.join(worker)
        return worker

    def join(self, worker: WorkerState) -> None:
        worker.status = WorkerStatus.RUNNING
        self._placement.leads(worker, self.formulas.trunk)
        self.roster.deal()

    def leave(self, worker: WorkerState, status: WorkerStatus) -> None:
        self.roster.relieve(worker)
        worker.stop(status)
        for branch in self.formulas.branches:
            branch.proof.abandon(worker.number)
            if status is not WorkerStatus.RESTARTING or branch is not self.formulas.trunk:
                branch.leadership.dismiss(worker.number)
        self.roster.deal()

    def post_of(self, worker: WorkerState) -> Post | None:
        """None if the worker's last request was made for a query that it has left since."""
        post = worker.sent_from
        return post if post and post is worker.post and post.query in self.roster.open else None

    def request(self, worker: WorkerState) -> Request | None:
        """None if the worker must wait. It should ask again after another worker's reply."""
        if (slot := worker.slot) and slot.extending and self.post_of(worker):
            budget, worker.closing = self._budgets.slice(worker, slot.setup.traits), []
            worker.note_request(
                Slice(solver=slot.name, position=slot.position, budget=budget), slot
            )
            return worker.request
        if slot and slot.extending:
            worker.slots.drop(slot)
        self.roster.take_turns(worker)
        if not (post := worker.post):
            worker.request = worker.slot = None
            return None
        command = post.strategy.next(worker.number)
        self._publish(post.query)
        if isinstance(command, CubeRequest):
            path, position = post.query.guide(command.path), self.formulas.position
            worker.note_request(dataclasses.replace(command, path=path, position=position))
        else:
            self._request_slice(worker, post, command)
        return worker.request

    def absorb(self, worker: WorkerState, reply: SliceResult | CubeResult) -> None:
        """Take in a reply. The caller has checked its model, and staged its derived formula."""
        post = self.post_of(worker)
        if isinstance(reply, SliceResult):
            self._absorb_slice(worker, post, reply)
        elif post:
            for core in reply.cores:
                post.query.refute(core)
            self._publish(post.query)
            if not post.query.ledger.unsat:
                post.strategy.cubes_chosen(worker.number, reply)
        if post:
            self._publish(post.query)
            post.query.listener.concluded(post.query.ledger, self._evidence.sources)

    def _absorb_slice(self, worker: WorkerState, post: Post | None, reply: SliceResult) -> None:
        slot = worker.slot
        assert slot
        worker.note_result(reply)
        slot.extending = reply.extending
        if reply.finding:
            self.findings[slot.setup.engine] = reply.finding
        if reply.declined:  # The first reason is that for the formula as the user knows it.
            self.declined.setdefault(slot.setup.engine, reply.declined)
        if fewest := reply.yielded.fewest_false:
            self.fewest_false = min(fewest, self.fewest_false or fewest)
        if reply.status is Status.SAT:
            # A solver would give the same model again, so it is closed and its technique is over.
            worker.slots.drop(slot)
            reply.gave_up = True
        elif not reply.extending and self._trust.accepts(reply.claims):
            reply.yielded = self._accept(worker, slot, post.query if post else None, reply)
        for closed, last in zip(worker.closing, reply.closing, strict=False):
            if last.proof and self._trust.accepts(last):
                closed.formula.branch.proof.add_steps(
                    worker.number, last.proof, closed.formula.names
                )
        if not post:
            return
        post.query.spent.add(reply.statistics)
        if worker.cube is not None:
            post.query.listener.searched(reply, worker.easy_cubes, worker.cube)
        is_answer = slot.is_main and reply.status is Status.SAT
        if not (reply.extending or is_answer or post.query.ledger.unsat):
            post.strategy.searched(worker.number, reply)

    def _accept(
        self, worker: WorkerState, slot: Slot, query: Query | None, reply: SliceResult
    ) -> Yield:
        """This is the only way in for claims. Their proof steps are written before they are used.

        Without a query, the reply is late, and only what holds for the formula is of use.
        """
        claims, formula, branch = reply.claims, slot.formula, slot.formula.branch
        if claims:
            self._evidence.hear(claims.source)
        units, variables, closed = branch.pool.units, branch.newest.variables, 0.0
        if claims.proof:
            branch.proof.add_steps(worker.number, claims.proof, formula.names)
        worker.exported += formula.publish(slot, claims.lemmas)
        derived = self._take_offer(slot, claims, claims.derived) if claims.derived else None
        if slot.leads and slot.caught_up_with is branch.newest:
            branch.leadership.hear(reply)
        if query and query.bounds:
            query.bounds.raise_lower(claims.source, claims.lower_bound)
        if query and claims.cores:
            was_open = query.ledger.still_open
            (derived or formula).branch.proof.refuted()
            for core in claims.cores:
                query.refute(branch.restriction + core)
            self._publish(query)
            closed = 1 - query.ledger.still_open / was_open if was_open else 0.0
        return dataclasses.replace(
            reply.yielded,
            units=branch.pool.units - units,
            removed=reply.yielded.removed or max(0, variables - branch.newest.variables),
            closed=closed,
        )

    def _take_offer(self, slot: Slot, claims: Claims, offer: DerivedFormula) -> FormulaNode | None:
        if slot.leads and slot.caught_up_with is not slot.formula.branch.newest:
            return None  # The leader has yet to simplify a better formula that has come meanwhile.
        node = self.formulas.offer(
            slot.formula, offer, claims.proof.opening if claims.proof else b""
        )
        if node and offer.relation is Relation.IMPLIED and slot.leads:
            slot.caught_up_with = node
        return node

    def _publish(self, query: Query) -> None:
        """Pass what the ledger has concluded on to the proof and to the solvers."""
        if not (lemmas := query.ledger.take_lemmas()):
            return
        self.formulas.trunk.proof.add_lemmas(lemmas)
        if self.plan.settings.share:
            public = (each for each in lemmas if each and max(map(abs, each)) < FIRST_SELECTOR)
            self.formulas.pool.add(None, Clauses.of(map(query.weaken, public)))

    def _request_slice(self, worker: WorkerState, post: Post, search: Search) -> None:
        query, budgets = post.query, self._budgets
        selectors = query.ledger.selectors(search.path)
        held = worker.slots.get(search.solver)
        path = query.guide(search.path)
        guided = dataclasses.replace(search, path=path)
        if not (slot := self._placement.slot_for(worker, guided, selectors)):
            post.strategy.idles(worker.number)
            worker.note_request(None)
            return
        branch, traits = slot.formula.branch, slot.setup.traits
        self.formulas.pool.begin_round(search.sharing.round)
        if slot is held:
            inside = search.path if search.sharing.positional else ()
            literals = search.sharing.volume * budgets.import_literals(worker, slot)
            imports = slot.imports(literals, inside)
        else:
            worker.slots.put(slot)
            # A worker's first solver gets all that a checkpoint has left.
            inherited = self.formulas.inherited_literals if slot.is_main and not held else 0
            literals = budgets.launch_literals(inherited)
            imports = slot.open(literals) if literals else Clauses.of()
        if traits.proofs:
            imports = branch.proof.lend(worker.number, imports)
        slot.search(path, selectors)
        doubted, advice = self._trust.doubt(slot.setup), search.advice
        if branch is self.formulas.trunk:
            frozen = query.ledger.split_variables + self.plan.important
            advice = dataclasses.replace(advice, frozen=frozen)
        else:
            path = ()  # Only the final UNSAT of a strengthened formula holds for its parent.
        if traits.eliminates and slot.follows_branch and not (slot.leads or doubted):
            advice = dataclasses.replace(advice, eliminate=branch.leadership.orders(slot))
        offers = search.offers or (slot.leads and len(self.workers) > 1)
        worker.closing = worker.slots.take_closed()
        worker.cube, worker.easy_cubes = search.cube, [node.cube for node in search.easy]
        request = Slice(
            solver=search.solver,
            position=slot.position,
            interruptions=self.interruptions,
            launch=None if slot is held else slot.setup,
            formula=slot.formula.id,
            warm=bool(held and held is not slot and self._placement.inherits(slot, held)),
            close=tuple(closed.name for closed in worker.closing),
            path=path,
            easy=tuple(query.guide(node.path) for node in search.easy),
            selectors=selectors,
            budget=budgets.slice(worker, traits, search.budget),
            imports=imports,
            export=Export(
                export_rate=0 if doubted else search.sharing.volume * budgets.export_rate(slot),
                export_factor=search.sharing.export_factor,
                rank=search.rank,
                by_decisions=self.plan.settings.split == "decisions",
                phases=search.phases,
                derived=self.formulas.wanted(slot.formula) if offers else None,
            ),
            advice=advice,
        )
        worker.note_request(request, slot, len(imports))
