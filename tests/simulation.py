"""The pure half of the runtime, with workers whose replies a test makes up."""

import dataclasses
from collections import Counter
from types import SimpleNamespace

import numpy as np

from covey.config.settings import Settings
from covey.evidence.evidence import Evidence
from covey.evidence.formulas.listener import ProofListener
from covey.evidence.query import Query, Question
from covey.evidence.trust import Trust
from covey.hosts.host import Cpu, HostTraits
from covey.scheduling.plan import make_plan
from covey.scheduling.strategy import named
from covey.scheduling.worker_state import WorkerStatus
from covey.session.coordinator import Coordinator
from covey.session.faults import FaultPolicy
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import FIRST_SELECTOR, Claims, SliceResult, Statistics

VARIABLES = 8


def slice_result(**fields):
    statistics = {name: fields.pop(name) for name in vars(Statistics()) if name in fields}
    claims = {name: fields.pop(name) for name in vars(Claims()) if name in fields}
    if fields.get("status") is Status.UNSAT:
        claims.setdefault("core", ())
    return SliceResult(statistics=Statistics(**statistics), claims=Claims(**claims), **fields)


class Simulation:
    def __init__(
        self,
        workers,
        variables=VARIABLES,
        cubes=(),
        assumptions=(),
        inherited=None,
        bridge_problem="",
        entries=0,
        proof=None,
        allot=None,
        **options,
    ):
        chosen = Settings.gather(options | {"jobs": workers})
        formula = Formula(
            Clauses(np.zeros(entries, np.int32)),
            np.arange(variables + 1, dtype=np.int32),
            variables,
            0,
            cubes,
        )
        question = Question(assumptions, cubes)
        host = SimpleNamespace(
            traits=HostTraits(False), bridge_problem=bridge_problem, room_for=int
        )
        self.plan = make_plan(chosen, formula, question, host, [Cpu("", 0)], allot)
        self.evidence = Evidence(formula, named(chosen.strategy).pool, inherited)
        self.trust = Trust(chosen.proving)
        self.policy = FaultPolicy(self.evidence, self.trust, self.plan.provers)
        self.coordinator = Coordinator(
            self.plan, self.evidence, self.trust, proof or ProofListener()
        )
        self.tree = self.evidence.tree
        self._clocks = Counter()
        self.query = Query(question, inherited and inherited.paths)
        self.evidence.queries.add(self.query)
        self.coordinator.roster.add(self.query)
        self.ledger = self.query.ledger
        self.counts = self.coordinator.roster.schedules[self.query].counts
        self.workers = [self.coordinator.enlist(config, ()) for config in self.plan.workers]
        for worker in self.workers:
            self.coordinator.request(worker)

    def reply(self, number, reply=None, **fields):
        """Answer a worker's request, and return its next."""
        if derived := fields.get("derived"):
            fields["derived"] = dataclasses.replace(derived, position=self.tree.position)
        fields["source"] = self.workers[number].setup.source
        self.coordinator.absorb(self.workers[number], reply or slice_result(**fields))
        if self.ledger.unsat:
            return None
        request = self.coordinator.request(self.workers[number])
        for worker in self.workers:
            if worker.status is WorkerStatus.WAITING:
                self.coordinator.request(worker)
        return request

    def play(self, seconds, behave):
        """Let simulated time pass. `behave` gives the fields of the reply to a worker's request.

        Returns the seconds of each worker on each kind of solver, or on paths.
        """
        spent, end = Counter(), max(self._clocks.values(), default=0) + seconds
        while True:
            busy = (worker for worker in self.workers if worker.request)
            worker = min(busy, key=lambda worker: self._clocks[worker.number])
            if self._clocks[worker.number] >= end:
                return spent
            request = worker.request
            fields = {"seconds": max(request.budget.seconds, 0.001)} | behave(worker, request)
            self._clocks[worker.number] += fields["seconds"]
            kind = "paths" if request.path else request.solver.split()[0]
            spent[worker.number, kind] += fields["seconds"]
            spent[kind] += fields["seconds"]
            self.reply(worker.number, **fields)

    def lose(self, number, status=WorkerStatus.RESTARTING):
        self.coordinator.leave(self.workers[number], status)
        if status is WorkerStatus.RESTARTING:
            self.coordinator.join(self.workers[number])
            self.coordinator.request(self.workers[number])

    def refute(self, number, core=None):
        core = self.workers[number].request.path if core is None else core
        return self.reply(number, status=Status.UNSAT, core=core)

    def paths(self):
        return [worker.request.path for worker in self.workers]

    def inside(self, path, rows):
        cubes = self.ledger.selectors(path).values()
        literals = {lit for lit in path if lit < FIRST_SELECTOR}
        return [r for r in rows if literals <= r and not any(set(cube) <= r for cube in cubes)]
