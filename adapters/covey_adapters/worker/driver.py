"""One running engine, with all that makes its answers safe to combine with the others'."""

from __future__ import annotations

import dataclasses
import functools
import math

import numpy as np

from ..dimacs.drat import Steps, encode
from ..engines.engine import Engine, Launch, Outcome, WarmStart, launched
from ..formula.clauses import Bools, Clauses, Cube, Ints, negated
from ..formula.derived import NO_VARIABLES, DerivedFormula, Relation
from ..formula.status import Status
from ..protocol import clock, staging
from ..protocol.messages import (
    CONFLICTS_PER_SECOND,
    Advice,
    Budget,
    Claims,
    Export,
    Observations,
    ProofSteps,
    Refuted,
    Selectors,
    Setup,
    Slice,
    SliceResult,
    Statistics,
)
from ..protocol.numbering import Numbering
from .easy_paths import search_after_easy_paths
from .export import Exporter
from .loaded import LoadedFormula, WorkerContext, renumbered
from .opening import copy_apart
from .prooflog import ProofLog


class Driver:
    def __init__(
        self, context: WorkerContext, setup: Setup, first: Slice, warm: WarmStart | None = None
    ) -> None:
        """`warm` comes from the solver that this one replaces."""
        warm = warm or WarmStart()
        self._context, self._setup, traits = context, setup, setup.traits
        self._reader = None if context.extensions and traits.proofs else traits
        self._formula = formula = LoadedFormula(context, first.formula, self._reader)
        self._exporter = Exporter(formula.top, context.variables, context.load.important)
        self._log = None
        if context.extensions and traits.proofs:
            # Some engines delete the reason of a unit that they never logged. Checkers forgive
            # that, but not once the negated path has been added to the reason.
            deleting = traits.assumptions or not first.path
            self._log = ProofLog(context.extensions, formula.names, deleting)
        # The engine numbers selectors in the order it meets them, from just above the formula.
        self._selectors: dict[int, int] = {}
        self._statistics = Statistics()
        self._advice = Advice()
        # The engine had this many extension variables when its formula was last looked at.
        self._extension_variables = 0
        # The formula that the engine has last offered is known by its id, its own variables and
        # their base.
        self._offered = "", NO_VARIABLES, 0
        self._extending: tuple[Engine, Bools] | None = None
        self._held: Cube = ()  # This is the path, if the engine holds it as unit clauses.
        parts = [formula.clauses]
        if not traits.assumptions:
            parts.append(self._define(first.selectors))
            self._held = self._inward(first.path)
            parts.append(Clauses.units(self._held))
        inherited = warm.lemmas.where(formula.usable(warm.lemmas))
        self._inherited = inherited if self._log else Clauses.of()
        phases = warm.phases
        launch = Launch(
            setup,
            variables=formula.top + len(self._selectors),
            parts=tuple(parts),
            lemmas=Clauses.join([first.imports.where(formula.usable(first.imports)), inherited]),
            folder=context.load.folder,
            threads=len(context.load.cpus),
            frozen=(*formula.frozen, *(lit for lit in first.path if lit <= context.variables)),
            listen=traits.export and bool(first.export.export_rate or first.export.rank),
            prove=self._log is not None,
            occurring=formula.remaining,
            phases=None if phases is None else phases[np.abs(phases) <= formula.top],
            constraints=formula.constraints,
            objective=staging.load_objective(context.load.folder) if traits.optimises else None,
            asked=formula.frozen,
            important=context.load.likely_inputs,
        )
        self._engine = launched(launch)

    def read_on(self, context: WorkerContext) -> None:
        """Give the engine the clauses that the log has gained since its last slice."""
        if context is not self._context:
            later = Clauses(context.clauses.flat[len(self._context.clauses.flat) :])
            self._context = context
            self._formula = LoadedFormula(context, self._formula.id, self._reader)
            self._exporter = Exporter(self._formula.top, context.variables, context.load.important)
            self._engine.read_on(self._formula.top, later)

    def run(self, request: Slice) -> SliceResult:
        if self._extending:
            return self._extend(request.budget, Statistics())
        (outcome, refuted), export = self._search(request), request.export
        if outcome.model is not None and self._formula.remaining is not None:
            self._extending = self._formula.extender(outcome.model), outcome.model
            return self._extend(request.budget, outcome.statistics)
        lemmas = self._export(export, outcome)
        phases = self._engine.phases() if export.phases else None
        blamed = set(outcome.core or self._held)
        core = tuple(lit for lit in request.path if self._selectors.get(lit, lit) in blamed)
        derived, proof = self._derive(export, outcome, self._prove(outcome, lemmas))
        if outcome.model is not None:
            outcome.model = outcome.model[: self._context.variables + 1]
        return SliceResult(
            **{each.name: getattr(outcome, each.name) for each in dataclasses.fields(Observations)},
            claims=Claims(
                source=self._setup.source,
                proof=proof,
                core=core if outcome.status is Status.UNSAT else None,
                refuted=refuted,
                lemmas=lemmas,
                derived=derived,
                lower_bound=outcome.lower_bound,
            ),
            ranking=self._ranking(export, request.path),
            phases=None if phases is None else phases[np.abs(phases) <= self._context.variables],
        )

    def warm_start(self, formula: str) -> WarmStart:
        """What this solver leaves to one that takes its place on `formula`."""
        warm, (offered, added, top) = self._engine.warm_start(), self._offered
        if warm.phases is None:
            return warm
        # The engine's extension variables mean something only in the formula that it has offered.
        flat, phases = warm.lemmas.flat, warm.phases
        known = added if formula == offered else NO_VARIABLES

        def is_private(literals: Ints) -> Bools:
            private: Bools = np.abs(literals) > self._formula.top
            return private & ~np.isin(np.abs(literals), known)

        lemmas = warm.lemmas.where(~warm.lemmas.having(is_private(flat)))
        return WarmStart(
            Clauses(renumbered(lemmas.flat, known, top), lemmas.glue),
            renumbered(phases[~is_private(phases)], known, top),
        )

    def close(self) -> Claims:
        self._engine.close()
        if self._extending:
            self._extending[0].close()
        proof = self._log.closing(list(self._selectors)) if self._log else None
        return Claims(source=self._setup.source, proof=proof)

    def _ranking(self, export: Export, path: Cube) -> Cube:
        if not export.rank:
            return ()
        by_decisions = export.by_decisions and not self._context.load.important
        decisions = self._engine.decisions() if by_decisions else None
        if decisions is None:
            return self._exporter.ranking(export.rank, self._engine.activities(), path)
        is_own = (decisions != 0) & (np.abs(decisions) <= self._context.variables)
        return tuple(decisions[is_own][: export.rank].tolist())

    def _extend(self, budget: Budget, statistics: Statistics) -> SliceResult:
        """If the model has no extension, it is false. It is then returned as it is, so that the
        gate catches the engine that has given it."""
        assert self._extending
        extender, model = self._extending
        outcome = self._timed(extender, (), budget)
        statistics.add(outcome.statistics)
        if outcome.status is Status.UNKNOWN:
            return SliceResult(statistics=statistics, extending=True)
        model = (model if outcome.model is None else outcome.model)[: self._context.variables + 1]
        return SliceResult(status=Status.SAT, model=model, statistics=statistics)

    def _derive(
        self, export: Export, outcome: Outcome, proof: ProofSteps | None
    ) -> tuple[DerivedFormula | None, ProofSteps | None]:
        """The engine's formula, if it is wanted and not about to change, and the proof with it."""
        own, wanted, left = outcome.derived, export.derived, outcome.variables_left
        if wanted and left and outcome.status is Status.UNKNOWN and not outcome.simplifies_next:
            factored = outcome.extension_variables > self._extension_variables
            self._extension_variables = outcome.extension_variables
            own = self._engine.simplified() if factored or left < wanted.variables else own
        # A formula that is derived under a held path serves only the questions inside that path,
        # so it must begin a branch of its own. No proof can follow it there.
        begins_branch = own and own.relation is Relation.STRENGTHENED
        if not own or (self._held and (self._log or self._selectors or not begins_branch)):
            return None, proof
        top = wanted.top if wanted else 0
        derived, added = self._formula.child(own, self._advice.frozen, top, self._held)
        if wanted and not wanted.includes(derived):
            return None, proof
        base = len(derived.names) - len(added)
        self._offered = derived.id, added, base - 1
        if not (self._log and proof):
            return derived, proof
        extensions, remaining = self._context.extensions, self._formula.remaining
        assert extensions
        derived.names[base:] = self._log.numbering.of_own(added)
        if derived.relation is not Relation.STRENGTHENED:
            # The engine will delete its own clauses in time, so the other solvers need copies.
            proof = dataclasses.replace(
                proof, steps=proof.steps + self._log.lasting_copies(own.clauses)
            )
        else:
            opening = b""
            if remaining is not None:
                copy, derived.names[:] = copy_apart(
                    self._formula.clauses, remaining, derived.names, extensions
                )
                opening = encode(copy, extensions.plan.binary)
            opening += Numbering(extensions, derived.names).encode(Steps.adding(derived.opening))
            proof = dataclasses.replace(proof, opening=opening)
        derived = dataclasses.replace(derived, opening=Clauses.of())
        return derived, dataclasses.replace(proof, taken=extensions.taken)

    def _search(self, request: Slice) -> tuple[Outcome, tuple[Refuted, ...]]:
        engine = self._engine
        usable = self._formula.usable(request.imports)
        imports = request.imports.where(usable)
        if not request.launch:  # A launch has taken its imports already.
            engine.add(imports)
        self._exporter.note_units(imports)
        if self._log:
            self._log.borrow(request.imports, usable)
        self._advise(request.advice, request.path)
        assumptions: Cube = ()
        if self._setup.traits.assumptions:
            engine.add(self._define(request.selectors))
            assumptions = self._inward(request.path)
        search = functools.partial(self._timed, engine)
        outcome, refuted = search_after_easy_paths(
            search, request.easy, assumptions, request.budget
        )
        self._statistics.add(outcome.statistics)
        return outcome, refuted

    def _timed(self, engine: Engine, assumptions: Cube, budget: Budget) -> Outcome:
        started, deterministic = clock.now(), self._context.load.deterministic
        if deterministic and budget.seconds:
            conflicts = max(1, int(budget.seconds * CONFLICTS_PER_SECOND))
            budget = Budget(None, min(conflicts, budget.conflicts or conflicts), budget.decisions)
        outcome = engine.search(assumptions, budget)
        statistics = outcome.statistics
        if deterministic:
            statistics.seconds = max(1, statistics.conflicts) / CONFLICTS_PER_SECOND
            statistics.simplifying_seconds = 0.0
        statistics.seconds = statistics.seconds or clock.now() - started
        return outcome

    def _advise(self, advice: Advice, path: Cube) -> None:
        if advice.role != self._advice.role:
            self._engine.configure(self._setup.roles.get(advice.role, {}))
        if advice.frozen != self._advice.frozen:
            on_path = (lit for lit in path if lit <= self._context.variables)
            self._engine.freeze((*self._formula.frozen, *advice.frozen, *on_path))
        if advice.phases is not None:
            self._engine.set_phases(advice.phases)
        if (advice.seed, advice.random) != (self._advice.seed, self._advice.random):
            self._engine.randomise(advice.seed, advice.random)
        self._advice = advice
        self._engine.follow(advice.eliminate)
        if advice.incumbent:
            self._engine.improve_on(advice.incumbent)
        if advice.listing:
            self._engine.list_from(advice.listing)
        if advice.hints:
            self._engine.favour(advice.hints)

    def _export(self, export: Export, outcome: Outcome) -> Clauses:
        worst = None
        if export.export_factor is not None and self._statistics.learnt:
            worst = export.export_factor * self._statistics.mean_glue
        # The floor lets even the briefest slice send a few lemmas.
        budget = math.ceil(export.export_rate * max(outcome.statistics.seconds, 0.02))
        return self._exporter.select(outcome.lemmas, self._held, budget, worst)

    def _prove(self, outcome: Outcome, exported: Clauses) -> ProofSteps | None:
        if not self._log or outcome.status is Status.SAT:
            return None
        # A core may lean on the equivalence that has replaced a variable of the path.
        self._log.keep(outcome.lemmas.where(outcome.lemmas.glue == 0))
        # The solver before this one gives its clauses up, so those that it has left need copies.
        inherited, self._inherited = Steps.adding(self._inherited), Clauses.of()
        steps = Steps.join([inherited, outcome.steps]) if outcome.steps else inherited
        if outcome.refutation and self._held:  # It needs the path added to each of its lemmas.
            steps, outcome.refutation = outcome.refutation, None
        logged = self._log.translate(steps, exported, self._held, list(self._selectors))
        return dataclasses.replace(logged, refutation=outcome.refutation)

    def _define(self, selectors: Selectors) -> Clauses:
        """The clauses by which the selectors not met before exclude their cubes."""
        clauses = []
        for selector, cube in selectors.items():
            if selector not in self._selectors:
                own = self._selectors[selector] = self._formula.top + len(self._selectors) + 1
                clauses.append((-own, *negated(cube)))
        return Clauses.of(clauses)

    def _inward(self, path: Cube) -> Cube:
        return tuple(self._selectors.get(lit, lit) for lit in path)
