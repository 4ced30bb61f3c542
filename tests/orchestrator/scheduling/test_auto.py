"""The scheduler, its techniques and the formula tree, on simulated workers."""

import gc
import itertools
import math
import random
from collections import Counter, deque

import numpy as np
import pytest

from covey.proof.merged import MergedProof
from covey.scheduling.strategy import MAIN
from covey.scheduling.worker_state import WorkerStatus
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.derived import DerivedFormula, Relation
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Claims, Offer, ProofNumbering, ProofSteps, Yield
from simulation import Simulation

_ids = itertools.count()
ONLY_SWEEPING = dict.fromkeys(("parity", "circuits", "symmetry", "counting"), False)
ONLY_SWEEPING["warmup_conflicts"] = 10**9


def derived(variables, relation=Relation.IMPLIED, top=50_000, entries=0, **fields):
    remaining = np.arange(top - variables, top) + 1 if top > 50_000 else np.arange(variables) + 1
    clauses, names = Clauses(np.zeros(entries, np.int32)), np.arange(top + 1, dtype=np.int32)
    return DerivedFormula(
        clauses=clauses,
        variables=remaining,
        relation=relation,
        id=f"f{next(_ids)}",
        names=names,
        **fields,
    )


def broken(worth=9.0):
    return derived(1500, Relation.STRENGTHENED, top=1999, worth=worth)


def quitting(worker, request):
    """Scouts give up, and search finds nothing."""
    return {"gave_up": request.solver.split()[0] not in (MAIN, "strengthened", "trial")}


def until(run, number, solver):
    """Let the worker go on until it is asked for a slice of the solver."""
    for _ in range(1000):
        if (request := run.workers[number].request).solver == solver:
            return request
        run.reply(number, seconds=0.1, **quitting(None, request))
    raise AssertionError(f"{solver} never got a slice")


def on_paths(seconds_a_path, instant=False, **statistics):
    """A behaviour in which a path falls after so many seconds."""
    spent, steps = Counter(), itertools.count()

    def behave(worker, request):
        step, path = next(steps) // 2 % 1900, request.path
        spent[path] += 0.1
        fields = {"conflicts": 3000, "ranking": tuple(range(step + 1, step + 9))}
        if path and (spent[path] > seconds_a_path or (instant and len(spent) == 2)):
            fields |= {"status": Status.UNSAT, "core": path}
        return fields | {"learnt": 10} | (statistics if worker.number else {})

    return behave


def test_paths_get_all_the_time_while_they_pay():
    spent = Simulation(2, 1999, scouts=False).play(120, on_paths(2))
    assert min(spent[0, "paths"], spent[1, "paths"]) > 80


def test_the_leader_keeps_off_barren_paths_and_other_variables_get_a_try():
    for instant in (False, True):
        run = Simulation(2, 1999, scouts=False)
        spent = run.play(400, on_paths(math.inf, instant))
        assert spent[0, "paths"] < 1 < 25 < spent[1, "paths"] < 120
        assert 3 <= run.counts.splits <= 6


@pytest.mark.parametrize(("workers", "seconds", "most"), [(2, 400, 0.3), (8, 100, 2), (64, 30, 3)])
def test_paths_that_fall_at_once_earn_no_time_for_the_barren_ones(workers, seconds, most):
    barren = on_paths(math.inf)

    def behave(worker, request):
        is_easy = request.path and run.ledger.still_open > 0.6
        falls = {"status": Status.UNSAT, "core": request.path, "seconds": 0.001} if is_easy else {}
        return barren(worker, request) | falls

    run = Simulation(workers, 1999, scouts=False, slice_seconds=0.5)
    assert run.play(seconds, behave)["paths"] / seconds < most
    assert run.ledger.still_open <= 0.6


def test_a_solver_keeps_off_paths_only_while_it_reasons_in_variables_of_its_own():
    run = Simulation(2, 1999, scouts=False)
    assert run.play(60, on_paths(5, on_extension_variables=9))[1, "paths"] == 0
    assert run.play(60, on_paths(5))[1, "paths"] > 3


@pytest.mark.parametrize("off", [{}, {"circuits": False, "sweeping": False, "parity": False}])
def test_scouts_share_one_budget_leave_the_leader_alone_and_never_stop(off):
    run = Simulation(2, 90_000, slice_seconds=1.0, warmup_conflicts=10**9, **off)
    early, _, late = (run.play(seconds, lambda *_: {}) for seconds in (200, 700, 1000))
    assert {key[1] for key in early | late if key[0] == 0} == {MAIN}
    assert 0.015 < 1 - early[MAIN] / 400 < 0.025
    assert 0.005 < 1 - late[MAIN] / 2000 < 0.021
    assert min(late["symmetry"], late["counting"]) > 1


def test_what_a_method_borrows_to_finish_is_repaid_by_all_but_starves_none():
    run, left = Simulation(2, 1999, warmup_conflicts=10**9, circuits=False), [5.0]

    def behave(worker, request):
        if request.solver == "local search" or (request.solver == "sweeping" and left[0] <= 0):
            return {"gave_up": True}
        left[0] -= request.budget.seconds * (request.solver == "sweeping")
        return {"yielded": Yield(underway=request.solver == "sweeping")}

    assert run.play(7, behave)["sweeping"] > 4.9
    assert 0.008 < 1 - run.play(100, behave)[MAIN] / 200 < 0.012


def test_loading_is_charged_to_the_technique_that_has_asked_for_it():
    def share(loading):
        run = Simulation(2, 1999, **ONLY_SWEEPING)
        fields = {"sweeping": {"loading_seconds": loading}, "local search": {"gave_up": True}}
        return run.play(100, lambda _, request: fields.get(request.solver, {}))["sweeping"]

    assert share(0.5) < 0.7 * share(0.0)


@pytest.mark.parametrize(
    ("variables", "worth", "early", "late"),
    [(1999, 2.0, 0.02, 0.02), (1500, 2.0, 0.6, 0.125), (1999, 20.0, 0.75, 0.75)],
)
def test_a_strengthened_formula_earns_its_place_and_loses_it_again(variables, worth, early, late):
    run = Simulation(2, 1999, warmup_conflicts=10**9)
    offers = [derived(variables, Relation.STRENGTHENED, top=1999, worth=worth)]

    def behave(worker, request):
        offer = {"derived": offers.pop()} if request.solver == "symmetry" and offers else {}
        return quitting(worker, request) | offer

    first, _, last = (run.play(seconds, behave)["strengthened"] for seconds in (5, 200, 200))
    assert first / 10 == pytest.approx(early, abs=0.12)
    assert last / 400 == pytest.approx(late, abs=0.02)


def test_paths_wait_while_the_formula_shrinks():
    run, barren, left = Simulation(2, 50_000, scouts=False), on_paths(math.inf), [50_000.0]

    def shrinking(worker, request):
        left[0] *= 0.995
        return barren(worker, request) | {"variables_left": int(left[0])}

    run.play(3, shrinking)
    assert run.play(60, shrinking)["paths"] == 0
    assert run.play(200, barren)["paths"] > 5


def test_local_search_keeps_a_large_share_where_lemmas_are_poor():
    def share(glue):
        walk, lemmas = walking(2), {"learnt": 1, "glue": glue, "variables_left": 1999}
        run = Simulation(2, 1999, warmup_conflicts=10**9)
        return run.play(100, lambda *given: walk(*given) | lemmas)["local"]

    assert share(10) < 20 < 70 < share(40) < 80


def test_scouts_spread_over_the_workers_and_a_crash_ends_only_its_own():
    run = Simulation(8, 1999, warmup_conflicts=10**9)
    spent = run.play(5, lambda *_: {})
    scouts = [key for key in spent if isinstance(key, tuple) and key[1] != MAIN]
    hosts = {name: worker for worker, name in scouts}
    assert len(set(hosts.values())) == len(hosts) == len(scouts) > 4
    while run.workers[hosts["symmetry"]].request.solver != "symmetry":
        run.play(0.01, lambda *_: {})
    run.lose(hosts["symmetry"])
    while run.workers[hosts["counting"]].request.solver != MAIN:
        run.play(0.01, lambda *_: {})
    run.lose(hosts["counting"])
    spent = run.play(20, lambda *_: {})
    assert spent["symmetry"] == 0 < min(spent["counting"], spent["parity"])


def test_a_method_runs_again_on_each_new_formula_unless_it_needs_gates():
    run, launches = Simulation(2, 50_000, warmup_conflicts=10**9), []

    def behave(worker, request):
        launches.append((request.solver, request.formula) if request.launch else None)
        return quitting(worker, request)

    run.play(5, behave)
    run.reply(0, derived=(smaller := derived(9000)))
    run.play(5, behave)
    for solver in ("symmetry", "parity", "counting", "sweeping"):
        formulas = [formula for name, formula in filter(None, launches) if name == solver]
        assert formulas == ["", smaller.id][: 1 if solver == "sweeping" else 2]


def test_a_scout_that_can_see_its_end_keeps_its_worker():
    run, underway = Simulation(2, 1999, **ONLY_SWEEPING), {"yielded": Yield(underway=True)}
    spent = run.play(20, lambda _, request: underway if request.solver == "sweeping" else {})
    assert spent["sweeping"] > 18


def test_on_a_large_formula_two_workers_load_the_input_and_the_rest_are_woken_once():
    run = Simulation(64, 50_000, entries=2_000_000, scouts=False)
    assert [bool(worker.request) for worker in run.workers] == [True] * 2 + [False] * 62
    assert run.reply(0, simplifies_next=True).export.derived.variables == 40_000
    assert not run.workers[2].request
    assert not run.reply(0, derived=(smaller := derived(9000))).launch
    assert {worker.request.formula for worker in run.workers[2:]} == {smaller.id}
    assert (run.reply(1).warm, run.reply(1).launch) == (True, None)


def test_a_smaller_swept_formula_is_loaded_by_all_and_the_same_worker_leads():
    run = Simulation(3, 50_000, **ONLY_SWEEPING)
    until(run, 2, "sweeping")
    run.reply(2, derived=(swept := derived(20_000)), gave_up=True)
    run.reply(1, gave_up=True)
    assert until(run, 1, MAIN).formula == until(run, 2, MAIN).formula == swept.id
    # The leader comes last, and what it has made of the input meanwhile is not taken.
    leaders = run.reply(0, derived=derived(15_000))
    assert (leaders.formula, leaders.launch.preset) == (swept.id, "simplifying")
    assert [bool(worker.request.export.derived) for worker in run.workers] == [True, False, False]


def test_a_larger_swept_formula_replaces_nothing_unless_a_trial_makes_it_smaller():
    for left in (12_000, 9000):
        run = Simulation(2, 50_000, **ONLY_SWEEPING)
        until(run, 1, "sweeping")
        run.reply(0, derived=(simplified := derived(10_000)))
        run.reply(1, derived=(swept := derived(32_000)), gave_up=True)
        assert (until(run, 1, "trial").formula, run.reply(0).launch) == (swept.id, None)
        run.reply(1, derived=(tried := derived(left)), seconds=1.0)
        assert until(run, 1, MAIN).formula == (tried if left < 10_000 else simplified).id
        assert (bool(run.reply(0).launch), run.tree.trunk.candidate) == (left < 10_000, None)


def test_the_leader_outlasts_a_restart_and_another_is_made_one_when_it_is_shed():
    run = Simulation(3, 50_000, scouts=False)
    run.coordinator.leave(run.workers[0], WorkerStatus.RESTARTING)
    assert not run.reply(1).export.derived
    run.coordinator.join(run.workers[0])
    assert run.coordinator.request(run.workers[0]).export.derived
    run.lose(0, WorkerStatus.DROPPED)
    promoted = run.reply(2)
    assert (promoted.launch.preset, promoted.warm, promoted.advice.eliminate) == (
        "simplifying",
        True,
        None,
    )
    spent = run.play(100, on_paths(math.inf))
    assert spent[2, "paths"] < 1 < spent[1, "paths"]


def test_the_leader_is_told_to_keep_the_variables_of_open_paths_and_no_others():
    run = Simulation(2, 1999, scouts=False)
    for _ in range(2):
        run.play(30, on_paths(math.inf))
        named = {abs(lit) for leaf in run.ledger.leaves(run.ledger.root) for lit in leaf.path}
        assert set(run.reply(0).advice.frozen) == named != set()


def test_a_factored_formula_is_handed_over_and_its_new_variables_stay_with_it():
    run = Simulation(2, 50_000, entries=1000, scouts=False)
    factored = derived(50_010, Relation.EXTENDED, top=50_010, entries=500)
    assert run.reply(0, derived=factored).formula == run.reply(1).formula == factored.id
    run.reply(0, lemmas=Clauses.of([[1, 2, 3], [1, 2, 50_005]]))
    assert len(run.reply(1).imports) == 2
    assert list(run.evidence.knowledge(run.query).lemmas) == [[1, 2, 3]]


def test_the_archive_drops_lemmas_on_eliminated_variables():
    run = Simulation(2, 50_000, scouts=False)
    run.reply(1, lemmas=Clauses.of([[1, 2, 3], [1, 2, 20_000], [30_000]]))
    run.reply(0, derived=derived(9000))
    assert list(run.evidence.knowledge(run.query).lemmas) == [[30_000], [1, 2, 3]]


def test_a_strengthened_formula_gets_whole_workers_which_close_their_own_solvers():
    run, offers = Simulation(8, 1999, slice_seconds=1.0, warmup_conflicts=10**9), [broken()]

    def behave(worker, request):
        offer = {"derived": offers.pop()} if request.solver == "symmetry" and offers else {}
        return quitting(worker, request) | offer

    def idle_mains():
        return sum(len(list(worker.slots)) > 1 for worker in run.workers)

    run.play(2, behave)
    assert (run.play(2, behave)["strengthened"] > 0.6 * 16, idle_mains() <= 2) == (True, True)
    run.play(200, behave)
    assert 0.45 < run.play(200, behave)["strengthened"] / 1600 < 0.55
    assert idle_mains() <= 1
    assert not run.workers[0].slots.get(f"strengthened {run.tree.strengthened.base.id}")


def test_a_solver_that_is_extending_a_model_is_let_finish():
    run = Simulation(2, 50_000, scouts=False)
    assert not run.reply(1, extending=True).launch
    run.reply(0, derived=derived(9000))
    assert not run.reply(1, extending=True).launch


class Discard:
    def write(self, data):
        pass


def size_of(root):
    """The entries of all containers and arrays that can be reached from Covey's objects."""
    seen, pending, total = set(), [root], 0
    while pending:
        if id(item := pending.pop()) in seen:
            continue
        seen.add(id(item))
        is_container = isinstance(item, list | tuple | dict | set | deque)
        total += len(item) if is_container else item.size if isinstance(item, np.ndarray) else 0
        if is_container or type(item).__module__.startswith("covey") or hasattr(item, "__self__"):
            pending += gc.get_referents(item)
    return total


def test_a_day_on_64_workers_grows_nothing_and_starves_nothing(monkeypatch):
    for name in ("_WAITING_LITERALS", "_ARCHIVE_LITERALS", "_REMEMBERED"):
        monkeypatch.setattr(f"covey.evidence.sharing.pool.{name}", 200)
    proof = MergedProof(
        Discard(),
        np.arange(2000, dtype=np.int32),
        ProofNumbering(True, 1999, 64),
        Clauses.of(),
        Discard,
    )
    run, rng = (
        Simulation(64, 1999, proof=proof, slice_seconds=60.0, circuits=False),
        random.Random(0),
    )
    offers, held = [broken(worth=60.0)], {}

    def behave(worker, request):
        kind = request.solver.split()[0]
        if kind == "symmetry" and offers:
            return {"derived": offers.pop(), "gave_up": True}
        if kind not in (MAIN, "strengthened"):
            return {"seconds": 150.0}
        # A solver drops what it was given in its last slice. Now and then a path falls.
        lemmas = Clauses.of([rng.sample(range(1, 1500), 3)])
        released = held.get(worker.slot, Clauses.of())
        held[worker.slot] = Clauses.join([lemmas, request.imports.where(request.imports.sizes > 2)])
        steps = ProofSteps(steps=b"", shared=lemmas, released=released, taken=0)
        closing = tuple(
            ProofSteps(
                steps=b"", shared=Clauses.of(), released=held.pop(slot, Clauses.of()), taken=0
            )
            for slot in worker.closing
        )
        fields = {"seconds": 2000.0, "conflicts": 10**6, "lemmas": lemmas, "proof": steps}
        if request.path and rng.random() < 0.02:
            fields |= {"status": Status.UNSAT, "core": request.path}
        return fields | {
            "ranking": tuple(rng.sample(range(1, 1500), 20)),
            "closing": [Claims(proof=each) for each in closing],
        }

    sizes = []
    for _ in range(4):
        for number in rng.sample(range(64), 8):
            # A scout would be taken for the cause.
            if run.workers[number].request.solver.split()[0] in (MAIN, "strengthened"):
                run.lose(number)
        spent = run.play(6 * 3600, behave)
        sizes.append(size_of(run.coordinator))
        for kind in (MAIN, "paths", "strengthened", "parity", "counting", "sweeping"):
            assert spent[kind] > 0, kind
    assert sizes[3] < 1.25 * max(sizes[:2]), sizes


def walking(fewest_false):
    """Local search reaches so many false clauses in its first slice, and no fewer after."""
    records = iter([fewest_false])

    def behave(worker, request):
        if request.solver != "local search":
            return quitting(worker, request)
        return {"yielded": Yield(fewest_false=next(records, 0))}

    return behave


def test_local_search_backs_off_where_it_is_hopeless_but_never_stops():
    close, hopeless = (
        Simulation(2, 1999, warmup_conflicts=10**9).play(300, walking(fewest))["local"]
        for fewest in (2, 900)
    )
    assert 0.3 < hopeless < 3 < 10 < close < 40


def test_local_search_has_a_worker_of_its_own_from_eight_workers_on():
    for workers in (8, 64):
        run = Simulation(workers, 1999, slice_seconds=2.0, warmup_conflicts=10**9)
        run.play(10, behave := walking(2))
        spent = run.play(60, behave)
        assert max(spent[worker, "local"] for worker in range(workers)) > 57
        assert spent["local"] < 65


def test_local_search_takes_turns_on_the_input_and_the_simplified_formula():
    run = Simulation(2, 9000, warmup_conflicts=10**9)
    until(run, 0, MAIN)
    run.reply(0, seconds=0.1, derived=(smaller := derived(3000, top=9000)))
    launches, walk = [], walking(2)

    def behave(worker, request):
        if request.solver == "local search" and request.launch:
            launches.append(request.formula)
        return walk(worker, request)

    run.play(100, behave)
    assert set(launches) == {run.tree.trunk.base.id, smaller.id}
    assert 3 <= len(launches) <= 8


def test_on_64_workers_barren_paths_cost_a_few_and_paying_ones_get_nearly_all():
    barren = Simulation(64, 1999, scouts=False, slice_seconds=1.0)
    assert 0.5 < barren.play(60, on_paths(math.inf))["paths"] / 60 < 3
    assert barren.counts.splits > 1
    paying = Simulation(64, 1999, scouts=False, slice_seconds=0.5)
    paying.play(25, behave := on_paths(0.35))
    assert paying.play(5, behave)["paths"] / 5 > 48


def test_scouts_use_the_workers_that_wait_for_the_leader():
    run = Simulation(8, 50_000, entries=10**7, warmup_conflicts=10**9)
    spent = run.play(10, lambda worker, request: {"simplifies_next": request.solver == MAIN})
    assert sum(worker.status is WorkerStatus.WAITING for worker in run.workers) >= 4
    assert spent["sweeping"] > 2


def offering(seconds, gives_up=False):
    """A behaviour in which the circuit method offers to settle the formula, and then never does."""

    def behave(worker, request):
        if request.solver != "circuits":
            return quitting(worker, request)
        return {"gave_up": gives_up} if request.path else {"offer": Offer(seconds, (1, 2, 3, 4))}

    return behave


@pytest.mark.parametrize("cubes", [(), ((9,), (-9,))])
def test_an_offer_is_taken_up_but_leaves_the_search_some_time(cubes):
    run = Simulation(2, 1999, cubes, warmup_conflicts=10**9)
    seen = Counter()

    def behave(worker, request):
        seen[request.solver] += request.budget.seconds
        return offering(4)(worker, request)

    run.play(2.5, behave), seen.clear(), run.play(4, behave)
    assert 0 < seen.total() - seen["circuits"] < 0.1 * seen["circuits"]
    assert any(worker.slots.get(MAIN) for worker in run.workers)
    run.play(5, behave), seen.clear(), run.play(20, behave)
    assert 0.8 < seen[MAIN] / seen["circuits"] < 1.25


def test_an_offer_that_is_given_up_costs_no_more():
    run = Simulation(2, 1999, warmup_conflicts=10**9)
    run.play(3, offering(1, gives_up=True))
    assert set(filter(lambda key: isinstance(key, str), run.play(9, offering(1)))) == {MAIN}


def test_a_technique_that_keeps_killing_its_worker_rests_for_ever_longer():
    run, deaths = Simulation(1, 1999, **ONLY_SWEEPING, sweeping=False), 0
    for _ in range(3000):
        if run.workers[0].request.solver == "local search":
            run.lose(0)
            deaths += 1
        run.reply(0, seconds=0.25)
    assert 3 < deaths < 12


def test_an_offer_is_resumed_at_once_without_the_paths_that_have_fallen():
    def behave(worker, request):
        if request.solver == "circuits" and request.path:
            done.append(request.path)
            return {"status": Status.UNSAT, "core": request.path, "seconds": 1.0}
        offer = {"offer": Offer(16.0, (1, 2, 3, 4))}
        return offer if request.solver == "circuits" else quitting(worker, request)

    first, done = Simulation(2, 1999, warmup_conflicts=10**9), []
    first.play(12, behave)
    fallen = first.ledger.refuted
    assert 2 < fallen < 12
    saved, earlier, done = first.evidence.knowledge(first.query), set(done[:fallen]), []
    Simulation(2, 1999, inherited=saved, warmup_conflicts=10**9).play(2, behave)
    assert done
    assert earlier.isdisjoint(done)


def test_an_offer_goes_by_the_cubes_of_a_shard_if_they_divide_it():
    run, paths = Simulation(2, 1999, ((1, 2, 3), (-1, 2, -3)), warmup_conflicts=10**9), set()

    def behave(worker, request):
        paths.update([request.path] * (request.solver == "circuits"))
        return offering(6)(worker, request)

    run.play(2, behave)
    assert paths == {(), (1, 2, 3), (-1, 2, -3)}
