"""iCNF files whose clauses and calls alternate, and the warm solvers that answer them."""

import io
import random

import pytest

from commands import model_in
from covey import Solver
from covey.config.settings import Settings
from covey.events import Observer
from covey.session import coordinator
from covey.tasks import trace
from covey.tasks.calls import dispatcher
from covey.tasks.run import solve_on
from formulas import endless, judge, pigeons, random_3sat, satisfies


def lines(clauses, mark=""):
    return "".join(f"{mark}{' '.join(map(str, clause))} 0\n" for clause in clauses)


def steps(count, holes):
    """Each is a pigeonhole formula on variables of its own, and the literal that switches it on."""
    for step in range(count):
        guard = 200 * step + 200
        moved = [
            [lit + 200 * step * (lit > 0 or -1) for lit in c] for c in pigeons(holes + 1, holes)
        ]
        yield [[*clause, -guard] for clause in moved], guard


@pytest.mark.parametrize("options", [{}, {"jobs": 3, "deterministic": True}, {"engines": "kissat"}])
async def test_a_trace_ends_at_the_first_call_that_has_a_model(host, monkeypatch, options):
    seen = set()
    for seed in range(6):
        monkeypatch.setattr(trace, "_LEAST_WAIT", 0.1 * (seed % 2))
        rng, text, clauses, expected = random.Random(seed), "p inccnf\n", [], None
        for call in range(1, 6):
            more = random_3sat(9 * seed + call, 30 + 2 * call, 3 if call == 1 else 0.4)
            cube = [v * rng.choice((1, -1)) for v in rng.sample(range(1, 40), 12 - 2 * call)]
            text += lines(more) + lines([cube], "a ")
            with judge(clauses := clauses + more) as minisat:
                if not expected and minisat.solve(cube):
                    expected = call, clauses + [[lit] for lit in cube]
        settings = Settings.gather(options)
        result = await solve_on(host, io.StringIO(text + "1 0\n-1 0\n"), settings, Observer())
        assert (bool(result), result.report["warnings"]) == (bool(expected), [])
        assert result.report["calls_done"] == (expected[0] if expected else 5)
        assert not expected or satisfies(result.model, expected[1])
        seen.add(bool(result))
    assert seen == {True, False}


def test_the_command_line_takes_a_trace_and_refuses_what_needs_one_formula(covey):
    (covey.folder / "t.icnf").write_text("p inccnf\n1 2 0\n-2 0\na -1 0\n3 0\na 1 0\n-1 0\n")
    run = covey("solve", "t.icnf")
    assert (run.returncode, model_in(run.stdout)) == (10, [1, -2, 3])
    assert "c 2 of 2 calls answered" in run.stdout
    for words in (("solve", "--verify"), ("solve", "--enumerate=0"), ("split", "out.cubes")):
        run = covey(words[0], "t.icnf", words[1])
        assert (run.returncode, "covey: error" in run.stderr) == (1, True)


def test_warm_solvers_stay_from_call_to_call_and_share_with_the_resident(monkeypatch):
    launched, request = [], coordinator.Coordinator.request

    def noted(self, worker):
        made = request(self, worker)
        launched.extend([(worker, made.launch.engine)] if made and made.launch else [])
        return made

    monkeypatch.setattr(coordinator.Coordinator, "request", noted)
    monkeypatch.setattr(dispatcher.Warmth, "wait", lambda *_: 600)
    with Solver([[*clause, -9999] for clause in endless()], jobs=2) as solver:
        while not (launched and launched[0][0].imported and solver._dispatcher._resident.kept):
            assert solver.solve_limited([9999], time_limit=0.5) is None
        for clauses, guard in steps(3, 7):
            solver.append_formula([[lit + 10_000 * (lit > 0 or -1) for lit in c] for c in clauses])
            assert solver.solve_limited([9999], time_limit=0.4) is None
            assert solver.solve([guard + 10_000]) is False
    assert [engine for _, engine in launched] == ["cadical195"]
