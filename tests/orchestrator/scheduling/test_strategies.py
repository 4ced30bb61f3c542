"""The strategies, the ledger and the pool, driven by simulated workers."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from covey.config.settings import SPECS, STRATEGIES
from covey.evidence.evidence import Knowledge
from covey.evidence.query import Paths
from covey.scheduling.strategies.dilemma import luby
from covey.scheduling.worker_state import WorkerStatus
from covey_adapters.cubing.splitting import choose_cubes
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import (
    FIRST_SELECTOR,
    CubeRequest,
    CubeResult,
    Load,
)
from formulas import all_models, random_3sat
from simulation import VARIABLES, Simulation, slice_result


def choices(*names):
    return {name: st.sampled_from(SPECS[name].choices) for name in names}


OPTIONS = st.fixed_dictionaries(
    {
        "engines": st.sampled_from([None, ["cadical", "dpll:jw"], ["dpll:jw"], ["glucose"]]),
        "split_depth": st.integers(1, 3),
        "children": st.integers(2, 5),
        "jump_factor": st.sampled_from([0.6, 1.0]),
        "warmup_conflicts": st.just(100),
        "budget": st.just(0.2),
        **choices("split", "tree_mode", "only_child", "distribution", "budget_unit"),
    }
)


@pytest.mark.parametrize("strategy", STRATEGIES)
@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(1, 64), OPTIONS, st.randoms(use_true_random=True))
def test_paths_cover_the_space_and_the_answer_is_right(strategy, seed, workers, options, rng):
    rng.seed(seed)
    clauses = random_3sat(seed, VARIABLES, rng.uniform(4, 7))
    models, run = all_models(clauses, VARIABLES), Simulation(workers, strategy=strategy, **options)
    ledger = run.ledger
    for step in range(20_000):
        worker = rng.choice(run.workers)
        request = worker.request
        if rng.random() < 0.05:
            run.coordinator.leave(worker, WorkerStatus.RESTARTING)
            run.coordinator.join(worker)
            run.coordinator.request(worker)
            continue
        if isinstance(request, CubeRequest):
            reply = choose_cubes(Clauses.of(clauses), VARIABLES, request, Load("", ()))
        elif step < 3 * workers + 10 or rng.random() > 0.01 + 0.1 * len(request.path):
            assert all(not model.isdisjoint(c) for c in request.imports for model in models)
            ranking = tuple(rng.sample(range(1, VARIABLES + 1), rng.choice((0, 5, 5))))
            counts = {"learnt": 10, "glue": rng.randint(10, 300), "conflicts": 3000}
            reply = slice_result(seconds=0.1, ranking=ranking, **counts)
        elif run.inside(request.path, models):
            return
        else:
            core = list(request.path)
            for literal in rng.sample(core, len(core) // 2):
                if not run.inside(smaller := [x for x in core if x != literal], models):
                    core = smaller
            reply = slice_result(status=Status.UNSAT, core=tuple(core))
        run.reply(worker.number, reply)
        if ledger.unsat:
            assert not models
            return
        if step % 7 == 0:
            for root in ledger._stems:
                covered = [m for leaf in ledger.leaves(root) for m in run.inside(leaf.path, models)]
                assert sorted(map(sorted, covered)) == sorted(map(sorted, models))
    pytest.fail("the strategy made no progress")


def split_hybrid(workers=2, **options):
    run = Simulation(workers, strategy="hybrid", split_depth=3, warmup_conflicts=100, **options)
    for number in [*range(workers), *range(workers - 1)]:
        ranking = (4, 1, 2, 3) if number else (1, 2, 3, 5, 6, 7, 4)
        run.reply(number, conflicts=100, learnt=1000, glue=10_000, ranking=ranking)
    return run


def test_the_hybrid_waits_then_splits_by_summed_rank_and_spreads_its_workers():
    run = Simulation(2, strategy="hybrid")
    assert run.reply(0, conflicts=100, ranking=(1, 2, 3)).path == ()
    assert split_hybrid().paths() == [(1, 2, 3), (-1, 2, 3)]


@pytest.mark.parametrize(
    ("conflicts", "length", "engine", "moves"),
    [
        (100, 20, "cadical", 1),
        (99, 20, "cadical", 0),
        (100, 16, "cadical", 0),
        (100, 20, "kissat", 1),
        (100, 20, "dpll:jw", 0),
    ],
)
def test_a_worker_jumps_when_its_lemmas_turn_bad(conflicts, length, engine, moves):
    run = split_hybrid(engines=[engine], jump_factor=0.6)
    after = run.reply(0, conflicts=conflicts, learnt=10, glue=10 * length)
    assert (after.path, run.counts.migrations) == ((1, 2, -3 if moves else 3), moves)


def test_a_core_refutes_other_paths_and_the_last_one_becomes_units_and_is_split_again():
    run = split_hybrid()
    run.refute(1, core=(-1,))
    assert run.ledger.refuted == 4
    run.ledger.refute((2,))
    run.ledger.refute((-3,))
    first = run.reply(0, conflicts=100, ranking=(1, 6, 7, 8))
    assert sorted(c for c in first.imports if len(c) == 1) == [[-2], [1], [3]]
    for number in (1, 0, 1, 0):
        run.reply(number, conflicts=100, ranking=(1, 6, 7, 8))
    assert run.counts.resplits == 1
    assert run.paths() == [(1, -2, 3, 6, 7, 8), (1, -2, 3, -6, 7, 8)]


def test_a_split_makes_sixteen_paths_a_worker_and_comes_when_they_run_short():
    run, ranking = Simulation(4, 99, strategy="hybrid"), tuple(range(1, 30))
    for number in range(4):
        run.reply(number, conflicts=10_000, ranking=ranking)
    leaves = run.ledger.leaves(run.ledger.root)
    assert len(leaves) == 64
    for leaf in leaves[2:]:
        run.ledger.refute(leaf.path)
    for number in [*range(4)] * 3:
        run.reply(number, conflicts=100, ranking=ranking)
    assert len(run.ledger.leaves(run.ledger.root)) == 33


def test_a_solver_that_starts_late_after_a_resume_gets_the_units_found_since():
    inherited = Knowledge(Paths([False]), Clauses.of([[1], [2, 3, 4]]), frozenset())
    run = Simulation(2, strategy="portfolio", inherited=inherited)
    run.reply(0, lemmas=Clauses.of([[5]]))
    run.coordinator.leave(run.workers[1], WorkerStatus.RESTARTING)
    run.coordinator.join(run.workers[1])
    assert sorted(run.coordinator.request(run.workers[1]).imports) == [[1], [2, 3, 4], [5]]


def test_only_the_first_kissat_chooses_what_to_eliminate():
    run = Simulation(3, strategy="hybrid")
    run.reply(2, eliminated=np.array([1]))
    assert run.reply(0, eliminated=np.array([4, 5])).advice.eliminate is None
    assert [run.reply(1).advice.eliminate.tolist() for _ in range(2)] == [[4, 5], []]
    run.coordinator.leave(run.workers[0], WorkerStatus.DROPPED)
    assert run.reply(1).advice.eliminate is None
    assert run.reply(2).advice.eliminate.tolist() == [4, 5]


def grown_tree(workers, **options):
    run = Simulation(workers, strategy="tree", children=3, **options)
    assert isinstance(run.workers[1].request, CubeRequest)
    run.reply(1, CubeResult(((1, 2), (3,)), propagated=(9, 2, 5)))
    return run


def test_the_tree_overlaps_and_takes_the_hardest_child_first():
    run = grown_tree(2)
    root, leaf = run.reply(0, conflicts=1), run.workers[1].request
    assert (root.path, root.advice.role, leaf.advice.role) == ((), "root", "leaf")
    assert (leaf.path, leaf.selectors) == ((FIRST_SELECTOR, 3), {FIRST_SELECTOR: (1, 2)})
    assert run.refute(1).path == (FIRST_SELECTOR, -3)


def test_the_plain_tree_runs_leaves_only():
    assert grown_tree(2, tree_mode="plain").reply(0, conflicts=1).path == (FIRST_SELECTOR, -3)


def test_children_inherit_their_parents_activities_and_phases():
    run = Simulation(2, strategy="tree", inherit=True)
    run.reply(0, conflicts=1, ranking=(5, -6), phases=np.array([-2, 3], np.int32))
    advice = run.reply(1, CubeResult(((1,),), (0, 0))).advice
    assert (advice.hints, advice.phases.tolist()) == ((5, -6), [-2, 3])


@pytest.mark.parametrize(
    ("policy", "path"), [("ignore", (1,)), ("exploit", (1, -2)), ("avoid", None)]
)
def test_the_only_child_policies(policy, path):
    run = Simulation(3, strategy="tree", children=2, only_child=policy, engines=["cadical"])
    run.reply(1, CubeResult(((1,),), (0, 1)))
    run.reply(2, conflicts=1)
    run.refute(2)
    run.reply(2, CubeResult(((2,),), (0, 1)))
    assert run.refute(2).path == (1, -2)
    run.reply(1, conflicts=4000)
    after = run.reply(1, conflicts=100)
    assert isinstance(after, CubeRequest) if path is None else after.path == path


def test_dilemma_rounds_split_by_vote_and_a_wholly_refuted_one_is_unsat():
    run = Simulation(2, strategy="dilemma", round_variables=2, budget_schedule="constant")
    run.reply(1, seconds=1, ranking=(-3, 2, 1))
    run.reply(0, seconds=1, ranking=(2, 4, -3))
    assert run.reply(1, seconds=1).path == (2, -3)
    assert run.refute(1, core=(2,)).path == (-2, -3)
    assert run.reply(0, seconds=0.5).path == ()
    assert run.refute(1).path == (-2, 3)
    assert run.refute(1) is None


@pytest.mark.parametrize(("distribution", "distinct"), [("split", 4), ("mix", 2), ("portfolio", 1)])
def test_dilemma_distributions(distribution, distinct):
    run = Simulation(4, strategy="dilemma", distribution=distribution)
    for number in range(4):
        run.reply(number, seconds=1, ranking=(1, 2, 3))
    assert len(set(run.paths())) == distinct


def test_luby():
    assert list(map(luby, range(1, 16))) == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]


def test_a_thousand_cubes_are_each_run_once():
    cubes = list(itertools.product(*((v, -v) for v in range(1, 11))))
    run, seen = Simulation(4, variables=11, cubes=cubes, scouts=False), []
    for number in itertools.cycle(range(4)):
        seen.append(run.workers[number].request.path)
        if not run.refute(number):
            break
    assert sorted(seen) == sorted(cubes)


def test_without_the_bridge_auto_keeps_one_kissat_and_puts_cadical_on_paths():
    run = Simulation(3, bridge_problem="it was not built", warmup_conflicts=1, scouts=False)
    assert [worker.setup.engine for worker in run.workers] == ["kissat", "cadical", "cadical"]
    for number in (0, 1, 2, 0, 1, 2):
        run.reply(number, seconds=0.01, conflicts=10, ranking=(1, 2, 3))
    assert [bool(path) for path in run.paths()] == [False, True, True]
    assert "takes no lemmas" in run.plan.warnings[0]


@pytest.mark.parametrize("inherit", [True, False])
def test_a_round_gets_the_phases_of_the_majority_and_each_query_a_seed_of_its_own(inherit):
    run = Simulation(4, strategy="dilemma", distribution="portfolio", inherit=inherit)
    seeds = {worker.request.advice.seed for worker in run.workers}
    for number, phases in enumerate(([1, 2, -3], [1, -2, -3], [-1, -2, 4])):
        run.reply(number, seconds=0.1, phases=np.array(phases, np.int32))
    advice = run.reply(3, seconds=9.0).advice
    assert (len(seeds | {advice.seed}), advice.random) == (5, 0.05)
    assert advice.phases.tolist() == [1, -2, -3, 4] if inherit else advice.phases is None


def test_the_papers_hybrid_splits_again_only_at_the_last_path():
    run = Simulation(4, 99, strategy="hybrid", split_depth=3, resplit_at=1)
    while run.counts.splits < 2:
        open_paths = len(run.ledger.leaves(run.ledger.root))
        for number in range(4):
            run.reply(number, conflicts=50_000, ranking=tuple(range(1, 20)))
        if run.counts.splits == 1:
            run.refute(0)
    assert open_paths == 1
