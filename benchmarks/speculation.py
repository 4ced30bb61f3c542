"""Races Covey, with and without scouts, against its peers, and shows its use of time.

    python benchmarks/speculation.py RESULTS.tsv FORMULA ... [--systems covey no-scouts] [--seeds 3]

A formula's time is the median over the seeds. The same command resumes. Besides the names in
SYSTEMS, a system may be NAME=COMMAND, such as another release of Covey. More workers than cores are
emulated: they share the cores, and their time is divided.
"""

import argparse
import csv
import json
import shlex
import shutil
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from statistics import geometric_mean, median

from racing import COVEY, kissat, slowdown, timed

COLUMNS = ("formula", "system", "seed", "answer", "seconds", "shares")
OPTIONS = "-q -n --seed={seed} --report={report} --time-limit={limit}"
SYSTEMS = {
    "kissat": f"{shlex.join(map(str, kissat()))} --seed={{seed}}",
    "painless": "painless -solver=k -c=2 -no-model",
    "gimsatul": "gimsatul -q -n --threads=2",
    "covey": f"{shlex.join(COVEY)} {OPTIONS} -j2",
    "no-scouts": f"{shlex.join(COVEY)} {OPTIONS} -j2 --no-scouts",
    "covey-8": f"{shlex.join(COVEY)} {OPTIONS} -j8",
}


def shares_in(report):
    """The part of the workers' time that each technique has had, and that they were idle for."""
    whole = len(report["workers"]) * report["seconds"] / slowdown(len(report["workers"]))
    seconds = {name: each["seconds"] for name, each in report.get("techniques", {}).items()}
    busy = sum(each["busy_seconds"] + each.get("loading_seconds", 0) for each in report["workers"])
    seconds["idle"] = max(0, whole - busy)
    return {name: round(spent / whole, 3) for name, spent in seconds.items() if whole}


def run(command, formula, seed, limit):
    factor = slowdown(8 if "-j8" in command else 1)
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        words = shlex.split(command.format(seed=seed, report=report, limit=limit * factor))
        answer, seconds = timed([*words, formula], limit * factor + 2)
        shares = shares_in(json.loads(report.read_text())) if report.exists() else {}
    return answer, f"{2 * limit if answer == '?' else seconds / factor:.2f}", json.dumps(shares)


def table(rows, formulas, systems):
    times, shares = defaultdict(list), {system: Counter() for system in systems}
    for row in rows:
        times[row["formula"], row["system"]].append(float(row["seconds"]))
    for row in rows:
        for name, share in json.loads(row["shares"]).items():
            runs = len(formulas) * len(times[row["formula"], row["system"]])
            shares[row["system"]][name] += share / runs
    seconds = {key: median(values) for key, values in times.items()}
    yield f"| Formula | {' | '.join(systems)} |\n|{'---|' * (len(systems) + 1)}"
    for formula in formulas:
        yield f"| {formula} | {' | '.join(f'{seconds[formula, s]:.1f}' for s in systems)} |"
    means = (
        geometric_mean(seconds[f, systems[0]] / seconds[f, s] for f in formulas) for s in systems
    )
    yield f"| Speed-up | {' | '.join(f'{mean:.2f}' for mean in means)} |\n"
    for system in filter(shares.get, systems):
        yield f"{system}: " + ", ".join(f"{n} {s:.1%}" for n, s in shares[system].most_common())


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("results", type=Path)
    parser.add_argument("formulas", type=Path, nargs="+")
    parser.add_argument("--systems", nargs="+", default=list(SYSTEMS)[:5], help="baseline first")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--limit", type=int, default=60, help="seconds")
    given = parser.parse_args()
    named = (system.partition("=") for system in given.systems)
    systems = {name: command or SYSTEMS[name] for name, _, command in named}
    if not given.results.exists():
        given.results.write_text("\t".join(COLUMNS) + "\n")
    with given.results.open() as file:
        stored = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        done = {(row["formula"], row["system"], int(row["seed"])): row for row in stored}
    paths, rows = {path.name.partition(".cnf")[0]: path for path in given.formulas}, []
    for seed in range(given.seeds):
        for name, path in paths.items():
            for system, command in systems.items():
                if (key := (name, system, seed)) not in done:
                    if not shutil.which(program := shlex.split(command)[0]):
                        sys.exit(f"{program} is not on PATH")
                    cells = *key, *run(command, path, seed, given.limit)
                    done[key] = dict(zip(COLUMNS, cells, strict=True))
                    with given.results.open("a") as file:
                        print(*cells, sep="\t", file=file)
                rows.append(done[key])
            if {"SAT", "UNSAT"} <= {row["answer"] for row in rows if row["formula"] == name}:
                sys.exit(f"the answers for {name} contradict each other")
    print(*table(rows, list(paths), list(systems)), sep="\n")


if __name__ == "__main__":
    main()
