"""The recovery of circuits, and sweeping, against brute force and MiniSat."""

import itertools
import os
import random
from collections import Counter

import numpy as np
import pytest

from covey.catalog.lookup import Catalog
from covey_adapters.dimacs import drat
from covey_adapters.engines.engine import Launch, launched
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.status import Status
from covey_adapters.methods.sweeping import engine as sweeping
from covey_adapters.methods.sweeping import gates
from covey_adapters.protocol.messages import Budget
from covey_adapters.worker.loaded import LoadedFormula
from formulas import assignments, judge, largest, proof_holds, satisfies
from structured import adder_miter, flawed_miter, multiplier_miter, shuffled
from workers import context_for, literals_in, staged


def recovered(clauses):
    steps = gates.recover(Clauses.of(clauses), largest(clauses))
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def clauses_at(circuit, offsets):
    return [tuple(itertools.takewhile(bool, circuit.formula[at:].tolist())) for at in offsets]


def test_every_recovered_gate_is_a_function_of_shallower_variables_and_no_clause_is_lost():
    for seed in range(60):
        clauses = flawed_miter(seed)
        circuit = recovered(clauses)
        definitions = {
            gate: clauses_at(circuit, circuit.members[circuit.begins[gate] : circuit.ends[gate]])
            for gate in circuit.gates.tolist()
        }
        kept = [*itertools.chain(*definitions.values()), *clauses_at(circuit, circuit.constraints)]
        assert sorted(kept) == sorted(map(tuple, clauses)), seed
        for gate, own in definitions.items():
            read = sorted({abs(lit) for clause in own for lit in clause} - {gate})
            assert all(circuit.depths[variable] < circuit.depths[gate] for variable in read), seed
            for row in assignments(len(read)):
                values = [read[abs(lit) - 1] * (lit // abs(lit)) for lit in row]
                assert satisfies([*values, gate], own) != satisfies([*values, -gate], own), seed


def test_constraints_on_gates_do_not_hide_the_gates():
    clauses, rng = multiplier_miter(6), random.Random(0)
    top = largest(clauses)
    constraints = [[-v for v in rng.sample(range(13, top), rng.randint(2, 4))] for _ in range(30)]
    assert len(recovered(shuffled(clauses, 1)).inputs) == 12
    assert len(recovered(shuffled(clauses + constraints, 1)).inputs) <= 15


def test_a_wide_and_is_a_gate():
    wide = [[100, *range(-40, 0)], *([-100, v] for v in range(1, 41))]
    assert recovered(wide).gates.tolist() == [100]
    assert not recovered(wide[:-1]).gates.size


def swept(clauses, frozen=()):
    launch = Launch(
        Catalog({}, True).next("sweep"),
        largest(clauses),
        (Clauses.of(clauses),),
        Clauses.of(),
        "",
        frozen=frozen,
        prove=True,
    )
    engine, outcomes = launched(launch), []
    while not (outcomes and outcomes[-1].gave_up):
        outcomes.append(engine.search((), Budget()))
    engine.close()
    return outcomes


def proof_of(outcomes):
    steps = drat.Steps.join([outcome.steps for outcome in outcomes if outcome.steps])
    return drat.encode(steps, binary=False).decode() + "0\n"


@pytest.mark.parametrize("make", [adder_miter, lambda bits: multiplier_miter(bits // 8)])
def test_sweeping_refutes_a_shuffled_miter_with_a_proof(make):
    clauses = shuffled(make(40), 3)
    outcomes = swept(clauses)
    assert outcomes[-1].status is Status.UNSAT
    assert proof_holds(clauses, proof_of(outcomes))


def test_sweeping_keeps_every_answer_under_any_frozen_literals(monkeypatch, tmp_path):
    monkeypatch.setattr(sweeping, "_LEAST_GATES", 0)
    monkeypatch.setattr(sweeping, "_STRETCH", 1)
    monkeypatch.setattr(sweeping, "STEP_WORK", 300)
    monkeypatch.setattr(sweeping, "_CONFLICT_LIMITS", (0, 30))
    seen = Counter()
    for seed in range(int(os.environ.get("COVEY_CASES", 150))):
        rng, clauses = random.Random(seed), flawed_miter(seed)
        top = largest(clauses)
        frozen = tuple(rng.sample(range(1, top + 1), seed % 3))
        outcomes = swept(clauses, frozen)
        with judge(clauses) as minisat:
            if outcomes[-1].status is Status.UNSAT:
                seen["refuted"] += 1
                assert not minisat.solve(), seed
                assert proof_holds(clauses, proof_of(outcomes)), seed
            for lemma in itertools.chain(*(outcome.lemmas for outcome in outcomes)):
                seen["lemmas"] += 1
                assert not minisat.solve([-lit for lit in lemma]), seed
            for own in filter(None, (outcome.derived for outcome in outcomes)):
                context = context_for(clauses, top, tmp_path, frozen=frozen)
                simplified, _ = LoadedFormula(context, "").child(own, (), 0, ())
                loaded = LoadedFormula(context, staged(tmp_path, simplified))
                assumptions = [v * rng.choice((1, -1)) for v in frozen]
                with judge(list(simplified.clauses)) as smaller:
                    assert smaller.solve(assumptions) == minisat.solve(assumptions), seed
                    if (found := smaller.get_model()) is not None:
                        seen["extended"] += 1
                        extender = loaded.extender(np.isin(np.arange(top + 1), found))
                        model = literals_in(extender.search((), Budget(conflicts=10**6)).model)
                        extender.close()
                        assert satisfies(model, clauses + [[lit] for lit in assumptions]), seed
    assert min(seen[kind] for kind in ("refuted", "lemmas", "extended")) >= 10, seen


def test_a_sweep_claims_its_worker_until_it_has_seen_its_first_yield():
    clauses = multiplier_miter(8)
    setup = Catalog({}, True).next("sweep")
    engine = launched(Launch(setup, largest(clauses), (Clauses.of(clauses),), Clauses.of(), ""))
    first = engine.search((), Budget(conflicts=1))
    engine.close()
    assert (first.yielded.underway, first.finding, first.gave_up) == (True, "", False)
