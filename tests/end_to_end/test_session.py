"""A session on real workers: clauses and questions come and go, and the workers stay."""

import asyncio
import random

import numpy as np
import pytest

from commands import descendants, needs_bridge
from covey.config.settings import Settings
from covey.io.inputs import from_lists
from covey.scheduling.auto import local_search
from covey.session import coordinator
from covey.session.session import Owner, open_session
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.status import Status
from covey_adapters.protocol.messages import Failed, Slice, SliceResult
from formulas import endless, judge, largest, pigeons, random_3sat, satisfies
from sessions import Strict, query_under
from workers import literals_in

GUARD = 9000


def guarded(clauses, guard=GUARD):
    return [[*clause, -guard] for clause in clauses]


def shifted(clauses, by):
    return [[lit + by if lit > 0 else lit - by for lit in clause] for clause in clauses]


def model_of(session, answer):
    return session.log.formula.named(np.array(literals_in(answer.model))).tolist()


@pytest.fixture
def launches(monkeypatch):
    """The requests that have launched a worker's own solver."""
    seen, request = [], coordinator.Coordinator.request

    def noted(self, worker):
        made = request(self, worker)
        seen.extend([made] * bool(isinstance(made, Slice) and made.launch and worker.slot.is_main))
        return made

    monkeypatch.setattr(coordinator.Coordinator, "request", noted)
    return seen


@pytest.mark.parametrize("engine", ["cadical", "glucose", "kissat"])
async def test_a_clause_and_a_new_question_end_no_worker(host, launches, engine):
    before, settings = descendants(), Settings.gather({"jobs": 2, "engines": engine})
    first, second = guarded(pigeons(8, 7)), guarded(shifted(pigeons(8, 7), 100), 9001)
    async with open_session(host, from_lists(first), Strict(settings)) as session:
        assert (await session.ask(query_under(session, [GUARD]))).status is Status.UNSAT
        workers = descendants(["covey-worker"]) - before
        await session.add(Clauses.of(second).flat)
        answer = await session.ask(query_under(session, [-3, 9001]))
        assert session.log.formula.named(np.array(answer.core))[-1] == 9001
        # Kissat cannot take clauses, so it alone is launched again, in the same process.
        assert (len(launches) == 2) == (engine != "kissat")
        await session.add(Clauses.of([[-3, 9002], [-9002, 4]]).flat)
        model = model_of(session, await session.ask(query_under(session, [3])))
        assert satisfies(model, [*first, *second, [3], [9002], [4]])
        assert (len(workers), descendants(["covey-worker"]) - before) == (2, workers)


@needs_bridge
async def test_a_derived_formula_stays_while_new_clauses_fit_it(host):
    chain = [c for v in range(1000, 7000) for c in ([-v, v + 1, 1 + v % 50], [v, -v - 1])]
    clauses = guarded(endless()) + chain
    async with open_session(host, from_lists(clauses), Strict(Settings(jobs=2))) as session:
        trunk, asked = session.evidence.tree.trunk, query_under(session, [GUARD])
        asking = asyncio.create_task(session.ask(asked))
        while trunk.newest is trunk.base:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        session.cancel(asked)
        assert (await asking).status is Status.UNKNOWN
        derived, names = trunk.newest, session.log.formula.names
        gone = int(names[np.setdiff1d(np.arange(1, len(names)), derived.remaining)[-1]])
        for clause, stays in ([GUARD, 9001], True), ([GUARD, gone, 9002], False):
            await session.add(Clauses.of([clause]).flat)
            clauses.append(clause)
            answer = await session.ask(query_under(session, [-GUARD]))
            assert satisfies(model_of(session, answer), clauses)
            assert (trunk.newest.id == derived.id) == stays


@pytest.mark.parametrize("jobs", [1, 3])
async def test_a_hard_query_holds_up_no_other_and_hears_new_clauses(host, jobs):
    clauses = guarded(endless()) + guarded(shifted(pigeons(6, 5), 1000), 9001)
    async with open_session(host, from_lists(clauses), Strict(Settings(jobs=jobs))) as session:
        hard = asyncio.create_task(session.ask(query_under(session, [GUARD])))
        await asyncio.sleep(0.05)
        easy = [session.ask(query_under(session, each)) for each in ([9001], [-GUARD, -9001])]
        assert [answer.status for answer in await asyncio.gather(*easy)] == ["UNSAT", "SAT"]
        assert not hard.done()
        await session.add(Clauses.of([[-GUARD]]).flat)
        assert (await hard).status is Status.UNSAT


@needs_bridge
async def test_a_cancelled_query_frees_its_worker_in_mid_slice(host):
    settings = Settings(jobs=1, scouts=False, slice_seconds=3600)
    async with open_session(host, from_lists(guarded(endless())), Strict(settings)) as session:
        hard = query_under(session, [GUARD])
        asyncio.get_running_loop().call_later(0.2, session.cancel, hard)
        assert (await session.ask(hard)).reason == "interrupted"
        assert (await session.ask(query_under(session, [-GUARD]))).status is Status.SAT


@pytest.mark.parametrize("seed", range(6))
async def test_queries_that_are_open_together_agree_with_minisat(host, seed):
    rng, clauses = random.Random(seed), random_3sat(seed, 90, 3.7)
    hurried = {"warmup_conflicts": 1, "min_conflicts": 1, "slice_seconds": 0.0005}
    strategy = ["auto", "tree", "hybrid"][seed % 3]
    settings = Settings(jobs=3, strategy=strategy, **hurried)
    async with open_session(host, from_lists(clauses), Strict(settings)) as session:
        for _ in range(6):
            top = largest(clauses) + 1
            literals = [v * rng.choice((1, -1)) for v in range(1, top + 1)]
            clauses += (more := [rng.sample(literals, 3) for _ in range(4)])
            await session.add(Clauses.of(more).flat)
            asked = [rng.sample(literals, rng.randint(1, 6)) for _ in range(3)]
            answers = await asyncio.gather(*(session.ask(query_under(session, a)) for a in asked))
            with judge(clauses) as minisat:
                for assumed, answer in zip(asked, answers, strict=True):
                    assert (answer.status is Status.SAT) == minisat.solve(assumed)
                    core = session.log.formula.named(np.array(answer.core, int)).tolist()
                    assert answer.status is Status.SAT or not minisat.solve(core)


@pytest.mark.parametrize("fault", ["false model", "out of memory"])
async def test_a_fault_of_local_search_is_charged_to_it_alone(host, monkeypatch, fault):
    clauses, warnings, start = random_3sat(3, 220, 4.6), [], host.start
    false = SliceResult(status=Status.SAT, model=np.zeros(221, bool))

    async def faulty(*arguments):
        ask = (link := await start(*arguments)).ask

        async def answer(request):
            reply = await ask(request)
            if getattr(request, "solver", "") != "local search":
                return reply
            return false if fault == "false model" else Failed(fault)

        link.ask = answer
        return link

    monkeypatch.setattr(host, "start", faulty)
    monkeypatch.setattr(local_search, "_AFTER", 0)
    (owner := Owner(Settings(jobs=1))).warn = warnings.append
    async with open_session(host, from_lists(clauses), owner) as session:
        answer = await session.ask(query_under(session, []))
    assert (answer.status, answer.winner["engine"]) == ("UNSAT", "kissat")
    assert warnings
    assert all(text.startswith("local search") and fault in text for text in warnings)
    assert owner.liars <= {"walk"}


async def test_a_query_that_is_cancelled_while_the_formula_is_staged_leaves_no_trace(
    host, monkeypatch
):
    stage, settings = host.stage, Settings.gather({"jobs": 1, "engines": "cadical195"})

    async def cancelled(*arguments):
        monkeypatch.undo()
        await stage(*arguments)
        session.cancel(first)
        await asyncio.sleep(60)

    monkeypatch.setattr(host, "stage", cancelled)
    async with open_session(host, from_lists([[1, 2]]), Strict(settings)) as session:
        first = query_under(session, [])
        assert (await session.ask(first)).status is Status.UNKNOWN
        await session.add(Clauses.of([[-1], [-2]]).flat)
        assert (await session.ask(query_under(session, []))).status is Status.UNSAT
