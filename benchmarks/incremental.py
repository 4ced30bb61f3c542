"""`covey.Solver` beside PySAT's Cadical195, in turn.

python benchmarks/incremental.py [easy | tools | maxsat | hard | memory | DESIGN.aig:STEPS |
TRACE.icnf]...

With JOBS set, Covey has so many workers. More than the cores are emulated: the time is divided.
"""

import contextlib
import functools
import itertools
import os
import random
import sys
import time
from pathlib import Path
from statistics import geometric_mean

import aiger
import psutil
from pysat.card import ITotalizer
from pysat.examples.fm import FM
from pysat.examples.hitman import Hitman
from pysat.examples.lbx import LBX
from pysat.examples.mcsls import MCSls
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF
from pysat.solvers import Solver
from racing import slowdown

import covey

NAMES = ("cadical195", "covey")
JOBS = int(os.environ.get("JOBS", 0)) or None


def clauses_of(seed, variables, count, size=3):
    rng = random.Random(seed)
    return [
        [v * rng.choice((1, -1)) for v in rng.sample(range(1, variables + 1), size)]
        for _ in range(count)
    ]


def edges_of(seed, vertices, density):
    rng = random.Random(seed)
    pairs = itertools.combinations(range(1, vertices + 1), 2)
    return [pair for pair in pairs if rng.random() < density]


def compare(title, job, *arguments):
    """Covey's seconds over PySAT's. Starting and ending the solver are included."""
    answers, seconds = [], []
    for name in NAMES:
        started = time.perf_counter()
        answers.append(job(name, *arguments))
        seconds.append(time.perf_counter() - started)
    assert answers[0] == answers[1], answers
    return show(title, seconds)


def show(title, seconds):
    ratio = seconds[1] / seconds[0]
    print(f"{title:44} {seconds[0]:6.2f} s {seconds[1]:6.2f} s {ratio:5.2f} x", flush=True)
    return ratio


def short_lived(name, formulas):
    return [easy_calls(name, clauses, [[]]) for clauses in formulas]


def appended(name, clauses):
    with Solver(name=name) as solver:
        for clause in clauses:
            solver.append_formula([clause])
        return solver.solve()


def easy_calls(name, clauses, calls):
    with Solver(name=name, bootstrap_with=clauses) as solver:
        return [bool(solver.solve(call) and solver.get_model()) for call in calls]


def models(name, clauses):
    with Solver(name=name, bootstrap_with=clauses) as solver:
        return sum(1 for _ in itertools.islice(solver.enum_models(), 22_000))


def easy():
    compare("200 short-lived solvers", short_lived, [clauses_of(n, 20, 80) for n in range(200)])
    compare("100,000 append_formula calls", appended, clauses_of(1, 50_000, 100_000))
    compare("one call, 400,000 clauses", easy_calls, clauses_of(1, 200_000, 400_000), [[]])
    for variables in (30, 200, 2000):
        clauses, calls = (
            clauses_of(1, variables, 2 * variables),
            clauses_of(2, variables, 10_000, 8),
        )
        compare(f"10,000 calls, {variables} variables", easy_calls, clauses, calls)
    for variables in (30, 200):
        compare(
            f"22,000 models, {variables} variables", models, clauses_of(1, variables, 2 * variables)
        )


def weighted(hard, soft):
    formula = WCNF()
    formula.extend(hard)
    formula.extend(soft, [1] * len(soft))
    return formula


def optimum(name, formula):
    with RC2(formula.copy(), solver=name) as rc2:
        rc2.compute()
        return rc2.cost


def cover(seed, vertices, density):
    return edges_of(seed, vertices, density), [[-v] for v in range(1, vertices + 1)]


def hitting(seed, elements, sets):
    hard = [[abs(lit) for lit in clause] for clause in clauses_of(seed, elements, sets, 4)]
    return hard, [[-v] for v in range(1, elements + 1)]


def maxsat():
    problems = {
        "Max-2-SAT": ([], clauses_of(1, 100, 350, 2)),
        "Max-3-SAT": ([], clauses_of(1, 70, 425)),
        "vertex cover": cover(1, 125, 0.08),
        "hitting set": hitting(1, 50, 160),
        "soft units on 3-SAT": (clauses_of(1, 170, 610), clauses_of(2, 170, 130, 1)),
        "many easy cores": ([], clauses_of(1, 3500, 12000, 1)),
    }
    ratios = [compare(f"RC2, {title}", optimum, weighted(*p)) for title, p in problems.items()]
    print(f"RC2: {geometric_mean(ratios):.2f} x the time")


def corrections(kind, name, formula):
    with kind(formula, solver_name=name) as tool:
        found = 0
        for mcs in itertools.islice(tool.enumerate(), 300):
            tool.block(mcs)
            found += 1
        return found


def fu_malik(name, formula):
    with FM(formula.copy(), solver=name, verbose=0) as tool:
        tool.compute()
        return tool.cost


def hitting_sets(name, sets):
    with Hitman(bootstrap_with=sets, solver=name) as tool:
        return [len(found) for found in itertools.islice(tool.enumerate(), 500)]


def job_shop(name, jobs):
    """Tightens the makespan until that fails."""
    import cpmpy

    rng, horizon = random.Random(1), 12 * jobs
    start = cpmpy.intvar(0, horizon, shape=(jobs, jobs))
    length = [[rng.randint(1, 9) for _ in range(jobs)] for _ in range(jobs)]
    model, ends = cpmpy.Model(), []
    for job in range(jobs):
        route = rng.sample(range(jobs), jobs)
        for m, after in itertools.pairwise(route):
            model += start[job, m] + length[job][m] <= start[job, after]
        ends.append(start[job, route[-1]] + length[job][route[-1]])
    for m, (a, b) in itertools.product(range(jobs), itertools.combinations(range(jobs), 2)):
        first, second = start[a, m], start[b, m]
        model += (first + length[a][m] <= second) | (second + length[b][m] <= first)
    solver, span = cpmpy.SolverLookup.get(f"pysat:{name}", model), None
    while solver.solve():
        span = max(end.value() for end in ends)
        solver += [end < span for end in ends]
    return span


def tools():
    formula = weighted([], clauses_of(1, 40, 260))
    for kind in (LBX, MCSls):
        compare(
            f"{kind.__name__}, 300 correction sets", functools.partial(corrections, kind), formula
        )
    compare("FM", fu_malik, weighted([], clauses_of(1, 40, 150, 2)))
    compare("Hitman, 500 hitting sets", hitting_sets, hitting(1, 30, 40)[0])
    with contextlib.suppress(ImportError):
        compare("CPMpy, a job shop", job_shop, 5)


def tighten(name, hard, soft, assume):
    """Falsifies ever fewer of the soft units, by a new clause or by a new assumption."""
    costs, top = [-lit for (lit,) in soft], max(abs(lit) for c in hard + soft for lit in c)
    with Solver(name=name, bootstrap_with=hard) as solver:
        total = ITotalizer(costs, ubound=len(costs), top_id=top)
        solver.append_formula(total.cnf.clauses)
        bound, cost = [], None
        while solver.solve(bound):
            cost = len(set(costs) & set(solver.get_model()))
            if assume:
                bound = [-total.rhs[cost - 1]]
            else:
                solver.add_clause([-total.rhs[cost - 1]])
        total.delete()
        return cost


def hard():
    problems = {
        "vertex cover": cover(2, 100, 0.1),
        "hitting set": hitting(2, 52, 180),
        "soft units on 3-SAT": (clauses_of(3, 170, 600), [[-v] for v in range(1, 171)]),
    }
    ratios = [
        compare(f"{'assume' if assume else 'add'} a bound, {title}", tighten, *problem, assume)
        for title, problem in problems.items()
        for assume in (False, True)
    ]
    print(f"tightening: {1 / geometric_mean(ratios):.2f} x as fast")


def step_by_step(name, design, steps):
    """Asks at each step whether a bad state is reached, and adds that it is not."""
    encoder, answers = aiger.Encoder(), []
    bad = list(itertools.islice(aiger.bad_states(design, encoder), steps))
    frames = [list(encoder.clauses_for(literal)) for literal in bad]
    started = time.perf_counter()
    with Solver(name=name, bootstrap_with=[[aiger.TRUE]]) as solver:
        for literal, clauses in zip(bad, frames, strict=True):
            solver.append_formula(clauses)
            answers.append(solver.solve([literal]))
            solver.add_clause([-literal])
    return answers, time.perf_counter() - started


def bmc(*designs):
    """Each design is given as FILE.aig:STEPS. Only the time in the solver counts."""
    for path, steps in (design.split(":") for design in designs):
        runs = [step_by_step(name, aiger.Design(path), int(steps)) for name in NAMES]
        assert runs[0][0] == runs[1][0]
        show(f"model checking, {Path(path).stem}", [seconds for _, seconds in runs])


def replay(name, calls):
    started, answers = time.perf_counter(), []
    with Solver(name=name) as solver:
        for clauses, assumptions in calls:
            solver.append_formula(clauses)
            answers.append(solver.solve(assumptions))
    return answers, time.perf_counter() - started


def traces(*paths):
    """Reading the file does not count."""
    ratios = []
    for path in paths:
        calls, clauses = [], []
        for words in map(str.split, Path(path).read_text().splitlines()):
            if words[0] == "a":
                calls.append((clauses, [*map(int, words[1:-1])]))
                clauses = []
            elif words[0] not in "cp":
                clauses.append([*map(int, words[:-1])])
        (theirs, before), (ours, after) = (replay(name, calls) for name in NAMES)
        assert ours == theirs
        ratios.append(show(Path(path).stem, [before, after / slowdown(JOBS or 1)]))
    print(f"traces: {1 / geometric_mean(ratios):.2f} x as fast")


def memory():
    own, calls = psutil.Process(), clauses_of(2, 200, 10_000, 8)
    with covey.Solver(clauses_of(1, 200, 600)) as solver:
        for done in range(10_000, 100_001, 10_000):
            for call in calls:
                solver.solve(call)
            sizes = [f"{p.memory_info().rss / 2**20:.1f} MB" for p in (own, *own.children())]
            print(f"{done:7,} calls: caller and workers hold", *sizes)


if __name__ == "__main__":
    covey.register_with_pysat(jobs=JOBS)
    parts = sys.argv[1:] or ("easy", "tools", "maxsat", "hard", "memory")
    for part in (part for part in parts if not part.endswith(".icnf")):
        bmc(part) if ":" in part else globals()[part]()
    if files := [part for part in parts if part.endswith(".icnf")]:
        traces(*files)
