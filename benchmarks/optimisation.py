"""Races optimisers by the optima that they prove and by the costs of their models.

    python benchmarks/optimisation.py RESULTS.tsv INSTANCE ... --peer NAME=COMMAND [--limit 10]

A peer prints `o` and `s` lines, as in the MaxSAT Evaluation. Each system gets SIGTERM at the limit.
The same command resumes.
"""

import argparse
import re
import shlex
import subprocess
import time
from pathlib import Path
from statistics import fmean

from racing import COVEY


def run(command, instance, limit):
    """Whether it has proved an optimum, the last cost, and the seconds."""
    started, words = time.perf_counter(), ["timeout", "-k1", str(limit), *command, instance]
    output = subprocess.run(words, capture_output=True, text=True, errors="replace").stdout
    costs = re.findall(r"^o (-?\d+)", output, re.MULTILINE) or [""]
    proved = "optimum" if "s OPTIMUM FOUND" in output else "-"
    return proved, costs[-1], f"{time.perf_counter() - started:.2f}"


def summary(rows, names, systems):
    optima, scores = dict.fromkeys((*systems, "any"), 0), {system: [] for system in systems}
    for name in names:
        costs = {system: int(cost) for system in systems if (cost := rows[name, system][1])}
        provers = [system for system in costs if rows[name, system][0] == "optimum"]
        best = min(costs.values(), default=0)
        for system in (*provers, *["any"] * bool(provers)):
            optima[system] += 1
            if costs.get(system, best) > best:
                yield f"CONTRADICTION: {system}'s optimum for {name} is not the least cost"
        floor = min(0, best)
        for system in systems if costs else ():
            gap = costs[system] - floor + 1 if system in costs else float("inf")
            scores[system].append((best - floor + 1) / gap)
    yield f"| | {' | '.join(optima)} |\n|{'---|' * (len(optima) + 1)}"
    yield f"| Optima proved | {' | '.join(map(str, optima.values()))} |"
    yield f"| Score | {' | '.join(f'{fmean(each):.3f}' for each in scores.values())} | 1 |"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("results", type=Path)
    parser.add_argument("instances", type=Path, nargs="+")
    parser.add_argument("--peer", action="append", default=[], metavar="NAME=COMMAND")
    parser.add_argument("--limit", type=float, default=10, help="seconds")
    given = parser.parse_args()
    peers = (peer.partition("=") for peer in given.peer)
    systems = {"covey": [*COVEY, "-q", "-n", "-j2"]} | {n: shlex.split(c) for n, _, c in peers}
    given.results.touch()
    lines = (line.split("\t") for line in given.results.read_text().splitlines())
    rows = {(name, system): cells for name, system, *cells in lines}
    for instance in given.instances:
        for system, command in systems.items():
            if (key := (instance.name, system)) not in rows:
                rows[key] = run(command, instance, given.limit)
                with given.results.open("a") as file:
                    print(*key, *rows[key], sep="\t", file=file)
    print(*summary(rows, [each.name for each in given.instances], systems), sep="\n")


if __name__ == "__main__":
    main()
