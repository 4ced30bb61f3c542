"""Turns strategies' commands into requests, and replies into news for the ledger, the formula tree
and the strategies. Nothing here waits, so a test can drive it with simulated workers."""

from __future__ import annotations

import dataclasses

from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.derived import Relation
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import (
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
from ..evidence.formulas.tree import Branch, FormulaNode
from ..evidence.trust import Trust
from ..hosts.host import Cpu
from ..scheduling.lineup import WorkerConfig
from ..scheduling.plan import Plan
from ..scheduling.strategy import PathCounts, Search, Strategy, StrategyContext
from .budgets import Budgets
from .slots import Slot
from .worker_state import WorkerState, WorkerStatus

# Only so many solvers load a large formula. The other workers wait for the leader's simplified
# formula, which takes far less memory.
_FIRST_READERS = 2


class Coordinator:
    def __init__(self, plan: Plan, evidence: Evidence, trust: Trust, proof: ProofListener) -> None:
        self.ledger, self.formulas = evidence.ledger, evidence.tree
        self.workers: list[WorkerState] = []
        self.counts = PathCounts()
        self.findings: dict[str, str] = {}  # what structural methods have seen, by engine
        self.declined: dict[str, str] = {}  # why they have given up, likewise
        self.fewest_false: int | None = None  # clauses, in any local search's best assignment
        self.budgets = Budgets(plan, self.workers)
        self._settings, self._evidence, self._trust = plan.settings, evidence, trust
        self._important = plan.important
        self._sizes, self._assumptions = plan.sizes, evidence.assumptions
        self._context = StrategyContext(
            self.ledger, plan.settings, self.counts, self.formulas, plan.sizes, plan.scouting
        )
        self._strategies: dict[tuple[str, type[Strategy]], Strategy] = {}
        self._waiting: dict[WorkerState, Branch] = {}
        self.formulas.begin(proof, plan.sizes)

    def enlist(self, config: WorkerConfig, cpus: tuple[Cpu, ...]) -> WorkerState:
        # Each arm has a strategy of its own. With cubes all share one, so that none is done twice.
        key = "" if self.ledger.partial else config.arm, config.strategy
        if key not in self._strategies:
            self._strategies[key] = config.strategy(self._context)
        worker = WorkerState(len(self.workers), config, self._strategies[key], cpus)
        self.workers.append(worker)
        self.join(worker)
        return worker

    def join(self, worker: WorkerState) -> None:
        worker.start()
        self._leads(worker, self.formulas.trunk)
        worker.strategy.joined(worker.number, worker.config.setup.traits)

    def leave(self, worker: WorkerState, status: WorkerStatus) -> None:
        """The worker's path goes back to its strategy. Nothing is refuted."""
        worker.strategy.lost(worker.number)
        worker.stop(status)
        self._waiting.pop(worker, None)
        for branch in self.formulas.branches:
            branch.proof.abandon(worker.number)
            if status is not WorkerStatus.RESTARTING or branch is not self.formulas.trunk:
                branch.leadership.dismiss(worker.number)

    def request(self, worker: WorkerState) -> Request | None:
        """None if the worker must wait. It should ask again once it is among the `woken`."""
        request: Request | None
        if (slot := worker.slot) and slot.extending:
            request = Slice(solver=slot.name, budget=self.budgets.slice(worker, slot.setup.traits))
            worker.closing = []
            worker.note_request(request, slot)
            return request
        command = worker.strategy.next(worker.number)
        self._publish()
        worker.cube = command.cube if isinstance(command, Search) else None
        if isinstance(command, CubeRequest):
            worker.note_request(request := command)
        else:
            request = self._slice(worker, command)
        return request and dataclasses.replace(request, path=self._assumptions.guide(request.path))

    def woken(self) -> list[WorkerState]:
        """The workers that need wait no longer, each once."""
        woken = [worker for worker, branch in self._waiting.items() if not self._holds_up(branch)]
        for worker in woken:
            del self._waiting[worker]
        return woken

    def absorb(self, worker: WorkerState, reply: SliceResult | CubeResult) -> None:
        """Take in a reply. The caller has checked its model, and staged its derived formula."""
        if isinstance(reply, CubeResult):
            for core in reply.cores:
                self._evidence.refute(core)
            self._publish()
            if not self.ledger.unsat:
                worker.strategy.cubes_chosen(worker.number, reply)
            return
        assert worker.slot
        worker.note_result(reply)
        worker.slot.extending = reply.extending
        if reply.finding:
            self.findings[worker.setup.engine] = reply.finding
        if reply.declined:  # The first reason is that for the formula as the user knows it.
            self.declined.setdefault(worker.setup.engine, reply.declined)
        if fewest := reply.yielded.fewest_false:
            self.fewest_false = min(fewest, self.fewest_false or fewest)
        if reply.status is Status.SAT or reply.extending:
            return
        if not self._trust.doubt(worker.setup):
            reply = dataclasses.replace(reply, yielded=self._believe(worker, worker.slot, reply))
        for slot, last in zip(worker.closing, reply.closing, strict=False):
            if last and not self._trust.doubt(slot.setup):
                slot.formula.branch.proof.add_steps(worker.number, last, slot.formula.names)
        if not self.ledger.unsat:
            worker.strategy.searched(worker.number, reply)
            self._publish()

    def go_past(self, worker: WorkerState, cube: int) -> None:
        """The worker has found a model of the cube. A solver cannot go on after that."""
        assert worker.slot
        worker.slots.keep([slot.name for slot in worker.slots if slot is not worker.slot])
        self.ledger.set_aside(cube)

    def _believe(self, worker: WorkerState, slot: Slot, reply: SliceResult) -> Yield:
        formula, branch = slot.formula, slot.formula.branch
        claims = reply.proof and reply.proof.steps, reply.lemmas, reply.derived, reply.refuted
        if any(claims) or reply.status is Status.UNSAT:
            self._evidence.hear(slot.setup.source)
        units, variables, was_open = branch.pool.units, branch.newest.variables, 0.0
        if reply.proof:
            branch.proof.add_steps(worker.number, reply.proof, formula.names)
        worker.note_exports(formula.publish(slot, reply.lemmas))
        derived = self._take_offer(slot, reply)
        if slot.leads and slot.caught_up_with is branch.newest:
            branch.leadership.hear(reply)
        cores = [each.core for each in reply.refuted]
        if cores := cores + [reply.core] * (reply.status is Status.UNSAT):
            was_open = self.ledger.still_open
            (derived or formula).branch.proof.refuted()
            for core in cores:
                self._evidence.refute(core)
            self._publish()
        return dataclasses.replace(
            reply.yielded,
            units=branch.pool.units - units,
            removed=reply.yielded.removed or max(0, variables - branch.newest.variables),
            closed=1 - self.ledger.still_open / was_open if was_open else 0.0,
        )

    def _take_offer(self, slot: Slot, reply: SliceResult) -> FormulaNode | None:
        derived = reply.derived
        if not derived:
            return None
        # The only models that a strengthened formula has left may lie outside the question. One
        # that has no model refutes every question, and the proof of that begins with it.
        loses_models = (
            derived.relation is Relation.STRENGTHENED and reply.status is not Status.UNSAT
        )
        if loses_models and self._evidence.narrowed:
            return None
        if slot.leads and slot.caught_up_with is not slot.formula.branch.newest:
            return None  # It has yet to simplify a better formula that has come meanwhile.
        node = self.formulas.offer(
            slot.formula, derived, reply.proof.opening if reply.proof else b""
        )
        if node and derived.relation is Relation.IMPLIED and slot.leads:
            slot.caught_up_with = node
        return node

    def _publish(self) -> None:
        """Pass what the ledger has concluded on to the proof and to the solvers."""
        if not (lemmas := self.ledger.take_lemmas()):
            return
        self.formulas.trunk.proof.add_lemmas(lemmas)
        if self._settings.share:
            top = self.ledger.variables  # The variables above it are selectors.
            public = (lemma for lemma in lemmas if lemma and max(map(abs, lemma)) <= top)
            self.formulas.pool.add(None, Clauses.of(map(self._assumptions.weaken, public)))

    def _leads(self, worker: WorkerState, branch: Branch) -> bool:
        """A worker that can lead is appointed if the branch has no leader."""
        leading = worker.config.leading
        if leading and self._settings.share and not self._trust.doubt(leading):
            branch.leadership.apply(worker.number)
        else:
            branch.leadership.dismiss(worker.number)
        return branch.leadership.worker == worker.number

    def _holds_up(self, branch: Branch) -> bool:
        """Whether a worker should wait for the branch's next formula, and not load its newest."""
        if branch.newest.entries <= self._sizes.waiting or not branch.leadership.pending:
            return False
        slots = (slot for worker in self.workers for slot in worker.slots)
        readers = sum(slot.follows_branch and slot.formula.branch is branch for slot in slots)
        return readers >= _FIRST_READERS and branch in self.formulas.branches

    def _slot_for(self, worker: WorkerState, search: Search) -> Slot | None:
        """The worker's solver that can do the search, or a new one, or None if it must wait."""
        setup, leads = search.setup or worker.config.setup, False
        if isinstance(search.formula, FormulaNode):
            formula = search.formula
        else:
            branch = search.formula or self.formulas.trunk
            formula = branch.newest if setup.traits.smallest else branch.base
            if (leads := self._leads(worker, branch)) and worker.config.leading:
                setup = worker.config.leading
        held = worker.slots.get(search.solver)
        fits = held and held.setup == setup and held.can_search(search.path, formula)
        follows = not isinstance(search.formula, FormulaNode)
        if follows and not (held or leads) and self._holds_up(formula.branch):
            self._waiting[worker] = formula.branch
            return None
        slot = held if held and fits and not search.fresh else Slot(search.solver, setup, formula)
        slot.follows_branch, slot.leads = follows, leads
        return slot

    def _slice(self, worker: WorkerState, search: Search) -> Slice | None:
        for idle in worker.slots:
            if idle.leads and idle.name not in (*search.keep, search.solver):
                idle.formula.branch.leadership.dismiss(worker.number)
        worker.slots.keep(search.keep | {search.solver})
        held, budgets = worker.slots.get(search.solver), self.budgets
        if not (slot := self._slot_for(worker, search)):
            worker.note_request(None)
            return None
        branch, traits = slot.formula.branch, slot.setup.traits
        self.formulas.pool.begin_round(search.sharing.round)
        if slot is held:
            inside = search.path if search.sharing.positional else ()
            imports = slot.imports(budgets.import_literals(worker, slot), inside)
        else:
            worker.slots.put(slot)
            # A worker's first solver gets all that a checkpoint or an earlier call has left.
            inherited = self.formulas.inherited_literals if slot.is_main and not held else 0
            literals = budgets.launch_literals(inherited)
            imports = slot.open(literals) if literals else Clauses.of()
        if traits.proofs:
            imports = branch.proof.lend(worker.number, imports)
        selectors = self.ledger.selectors(search.path)
        slot.search(search.path, bool(selectors))
        doubted, advice = self._trust.doubt(slot.setup), search.advice
        if branch is self.formulas.trunk:
            advice = dataclasses.replace(
                advice, frozen=self.ledger.split_variables + self._important
            )
        if traits.eliminates and slot.follows_branch and not (slot.leads or doubted):
            advice = dataclasses.replace(advice, eliminate=branch.leadership.orders(slot))
        offers = search.offers or (slot.leads and len(self.workers) > 1)
        worker.closing = worker.slots.take_closed()
        worker.easy_cubes = [node.cube for node in search.easy]
        request = Slice(
            solver=search.solver,
            launch=None if slot is held else slot.setup,
            formula=slot.formula.id,
            warm=bool(
                held and held is not slot and slot.follows_branch and held.formula.branch is branch
            ),
            close=tuple(closed.name for closed in worker.closing),
            path=search.path,
            easy=tuple(self._assumptions.guide(node.path) for node in search.easy),
            selectors=selectors,
            budget=budgets.slice(worker, traits, search.budget),
            imports=imports,
            export=Export(
                export_rate=0 if doubted else budgets.export_rate(slot),
                export_factor=search.sharing.export_factor,
                rank=search.rank,
                by_decisions=self._settings.split == "decisions",
                phases=search.phases,
                derived=self.formulas.wanted(slot.formula) if offers else None,
            ),
            advice=advice,
        )
        worker.note_request(request, slot, len(imports))
        return request
