"""The central comparison of each of the five papers, with eight emulated workers.

    python benchmarks/papers.py RESULTS.tsv FORMULA ... [--papers hybrid pcasso] [--seeds 3]

A formula is passed over if Kissat takes under 10 s for it. Plain DPLL could solve none of the
others, so its portfolio gets small random formulas instead. Each figure is a time as a part of the
first line's, in the geometric mean over formulas and seeds, with its 95 % bootstrap interval. A
time-out counts as twice the limit. The same command resumes.
"""

import argparse
import csv
import random
import sys
from pathlib import Path
from statistics import geometric_mean, mean, quantiles

from racing import kissat, slowdown, timed

import covey

WORKERS, HARD_SECONDS = 8, 10
COLUMNS = "paper", "system", "formula", "seed", "answer", "seconds", "migrations"
HYBRID = {"strategy": "hybrid", "split_depth": 4, "resplit_at": 1, "jump_factor": 0.7}
PCASSO = {"strategy": "tree", "share_factor": 0.3, "only_child": "exploit", "inherit": True}
PLAIN_TREE = {"strategy": "tree", "split": "activity", "tree_mode": "plain", "share": False}
PLAIN_TREE |= {"roles": False, "only_child": "ignore"}
DISSOLVE = {"strategy": "dilemma", "split": "decisions", "budget_schedule": "constant"}
DISSOLVE |= {"inherit": True, "budget": 0.4}  # The paper's budget is a fiftieth of its time limit.
ARMS = "kissat@default", "kissat@sat", "cadical", "glucose"
RULES = "dlis", "dlcs", "jw", "jw2", "dsj", "random"
COMPARISONS = {
    "hybrid": {
        "portfolio": {"strategy": "portfolio", "engines": ["kissat"]},
        "hybrid": HYBRID,
        "hybrid without migration": HYBRID | {"jump_factor": 1e-9},
    },
    "pcasso": {"no improvement": PLAIN_TREE, "all improvements": PCASSO},
    "dissolve": {"seeds": DISSOLVE | {"distribution": "portfolio"}, "splits": DISSOLVE},
    "exp3": {
        "equal shares": {"arms": ARMS, "learn": "off"},
        "EXP3": {"arms": ARMS, "learn": "exp3"},
    },
    "dpll": {
        "raced": {"strategy": "portfolio", "jobs": len(RULES), "engines": ["dpll"]},
        **{rule: {"jobs": 1, "engines": [f"dpll:{rule}"]} for rule in RULES},
    },
}


class Results:
    def __init__(self, path):
        self._path = path
        if not path.exists():
            path.write_text("\t".join(COLUMNS) + "\n")
        with path.open() as file:
            rows = list(csv.reader(file, delimiter="\t"))[1:]
        self._rows = {tuple(row[:4]): row[4:] for row in rows}

    def get(self, key, run, *arguments):
        """The answer, the seconds and the migrations, from the file if it has them."""
        if (key := tuple(map(str, key))) not in self._rows:
            answer, seconds, migrations = run(*arguments)
            self._rows[key] = answer, f"{seconds:.3f}", migrations
            with self._path.open("a") as file:
                print(*key, *self._rows[key], sep="\t", file=file)
        answers = {row[0] for other, row in self._rows.items() if other[2] == key[2]}
        if {"SAT", "UNSAT"} <= answers:
            sys.exit(f"the answers for {key[2]} contradict each other")
        answer, seconds, migrations = self._rows[key]
        return answer, float(seconds), int(migrations)


def alone(path):
    return *timed([*kissat(), path], 120), 0


def solved(formula, settings, limit):
    slower = slowdown(settings["jobs"])
    result = covey.solve(formula, time_limit=limit * slower, **settings)
    seconds = result.seconds / slower
    if isinstance(formula, list):  # These take little more time than the workers' start does.
        seconds = max(worker["busy_seconds"] for worker in result.report["workers"])
    seconds = 2 * limit if result.status == "UNKNOWN" else seconds
    return result.status.value, seconds, result.report["migrations"]


def random_formula(seed, variables=70):
    """It has so many clauses of three literals that it is all but sure to be UNSAT."""
    chance = random.Random(seed)
    return [
        [
            variable * chance.choice((1, -1))
            for variable in chance.sample(range(1, variables + 1), 3)
        ]
        for _ in range(5 * variables)
    ]


def interval(ratios):
    chance = random.Random(0)
    means = [geometric_mean(chance.choices(ratios, k=len(ratios))) for _ in range(2000)]
    low, *_, high = quantiles(means, n=40)
    return f"{geometric_mean(ratios):.2f} ({low:.2f} to {high:.2f})"


def compare(paper, formulas, results, given):
    """`formulas` has the answer and the formula for each name."""
    systems, runs = COMPARISONS[paper], {}
    for seed in range(1, given.seeds + 1):
        for name, (answer, formula) in formulas.items():
            for system, own in systems.items():
                settings = {"jobs": WORKERS, "seed": seed, **own}
                if own.get("learn") == "exp3":  # It learns from all formulas with the same answer.
                    settings |= {"family": answer, "store": given.results.with_suffix(".sqlite")}
                key = paper, system, name, seed
                runs[system, name, seed] = results.get(key, solved, formula, settings, given.limit)
    first = next(iter(systems))
    for answer in sorted({answer for answer, _ in formulas.values()}):
        print(f"{paper}, {answer}")
        for system in systems:
            own = [key for key in runs if key[0] == system and formulas[key[1]][0] == answer]
            ratios = [runs[key][1] / runs[first, *key[1:]][1] for key in own]
            done = sum(runs[key][0] != "UNKNOWN" for key in own)
            print(f"  {system:26}{interval(ratios)}, {done} of {len(own)} solved", flush=True)
    if paper == "hybrid":
        print_migrations(runs, formulas, range(1, given.seeds + 1))


def print_migrations(runs, formulas, seeds):
    print("migrations in a run, and its time as a part of that without migration")
    for name in formulas:
        pairs = [
            (runs["hybrid", name, s], runs["hybrid without migration", name, s]) for s in seeds
        ]
        ratios = [moving[1] / staying[1] for moving, staying in pairs]
        print(f"  {name:40}{mean(moving[2] for moving, _ in pairs):6.0f}  {interval(ratios)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("results", type=Path)
    parser.add_argument("formulas", type=Path, nargs="*")
    parser.add_argument("--papers", nargs="+", choices=COMPARISONS, default=list(COMPARISONS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--limit", type=float, default=20, help="seconds, after the division")
    given = parser.parse_args()
    results, hard = Results(given.results), {}
    for path in given.formulas:
        name = path.name.partition(".cnf")[0]
        answer, seconds, _ = results.get(("", "kissat", name, 0), alone, path)
        if seconds < HARD_SECONDS:
            print(f"{name} is passed over, since Kissat takes {seconds:.1f} s")
        else:
            hard[name] = answer, path
    small = {f"random-{seed}": ("UNSAT", random_formula(seed)) for seed in range(6)}
    for paper in given.papers:
        compare(paper, small if paper == "dpll" else hard, results, given)


if __name__ == "__main__":
    main()
