"""Runs Covey and its peers in turn on each formula, and writes a table and a plot.

    python benchmarks/compare.py                       # generated formulas, against Kissat
    python benchmarks/compare.py --set fresh --folder FORMULAS --peers painless-prs gimsatul

Each run is a `covey batch`, so every model is checked. It is added to OUT/SET.tsv at once, and the
same command resumes. The plot, OUT/solved.svg, has a panel for each set that OUT holds.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean, mean

from generated import generate
from matplotlib import rc_context
from matplotlib.figure import Figure

HERE = Path(__file__).parent
BATCH = [sys.executable, "-m", "covey", "batch", "-q"]
COLUMNS = ("formula", "system", "limit", "answer", "seconds", "method")
COVEY = {"covey": [], "covey-verify": ["--verify"]}
SETS = {"industrial": 120, "fresh": 60, "tuning": 60, "generated": 15}  # with their limits
METHODS = {"parity": "parity", "counting": "counting", "circuit": "circuits", "sweep": "sweeping"}


def read(path):
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def listed(name, folder):
    """The paths and the known answers, by name."""
    rows = [row for row in read(HERE / "formulas.tsv") if row["set"] == name]
    found = {row["name"]: next(folder.rglob(f"{row['name']}.cnf*"), None) for row in rows}
    for missing in (name for name, path in found.items() if not path):
        print(f"{missing}.cnf is not in {folder}; formulas.tsv has its source", file=sys.stderr)
    paths = {name: path for name, path in found.items() if path}
    return paths, {row["name"]: row["answer"] for row in rows}


def run(system, path, limit, scratch):
    """The answer, the seconds, and the structural method that has settled it, if any."""
    (out := Path(scratch, "row.jsonl")).unlink(missing_ok=True)
    command = [*BATCH, path, "--out", out, "--time-limit", limit, *COVEY.get(system, ())]
    if system not in COVEY:
        command += ["--bare", "--engine", system, "--config", HERE / "peers.toml"]
    if system == "kissat":
        command += ["-j1"]
    started = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    whole = time.perf_counter() - started
    row = json.loads(out.read_text())
    if row["status"] == "ERROR":
        print(f"{system} failed on {path.name}: {row['reason']}", file=sys.stderr)
    if system not in COVEY:  # A peer is timed from its start to its exit. Covey pays for Python's.
        return row["status"], f"{row['seconds']:.2f}", ""
    broken = "symmetry" if "symmetry" in row.get("structure", {}) else ""
    method = METHODS.get(row["winner"]["engine"], broken) if row["winner"] else ""
    return row["status"], f"{whole:.2f}", method


def is_solved(row):
    return row["answer"] in ("SAT", "UNSAT")


def par2(row):
    return float(row["seconds"]) if is_solved(row) else 2 * float(row["limit"])


def lines_of(path):
    """For each formula in the file, its rows by system."""
    lines = {}
    for row in read(path):
        lines.setdefault(row["formula"], {})[row["system"]] = row
    return list(lines.values())


def table(lines, systems):
    """Speed-ups are over the formulas that some system solves."""
    solved = [line for line in lines if any(map(is_solved, line.values()))]
    text = [
        f"| System | Solved of {len(lines)} | PAR-2 (s) | Speed-up on {len(solved)} |",
        "|---|---|---|---|",
    ]
    for system in systems:
        rows = [line[system] for line in lines]
        ratios = [par2(line["kissat"]) / par2(line[system]) for line in solved] or [1]
        text.append(
            f"| {system} | {sum(map(is_solved, rows))} | {mean(map(par2, rows)):.1f} "
            f"| {geometric_mean(ratios):.2f} |"
        )
    return "\n".join(text) + "\n"


def plot(folder):
    sets = [path for name in SETS if (path := folder / f"{name}.tsv").exists()]
    figure, colours = Figure((4.6 * len(sets), 3.6), layout="constrained"), {}
    for path, axes in zip(sets, figure.subplots(1, len(sets), squeeze=False)[0], strict=True):
        lines = lines_of(path)
        axes.set(title=f"{len(lines)} {path.stem} formulas", xlabel="seconds", ylabel="solved")
        for system in sorted({system for line in lines for system in line}):
            rows = [line[system] for line in lines if system in line]
            times = sorted(par2(row) for row in rows if is_solved(row))
            axes.step(
                [0, *times, float(rows[0]["limit"])],
                [*range(len(times) + 1), len(times)],
                where="post",
                label=system,
                color=colours.setdefault(system, f"C{len(colours)}"),
            )
        axes.legend(fontsize="small")
        axes.grid(alpha=0.25)
        axes.yaxis.get_major_locator().set_params(integer=True)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "covey"}):
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(folder / "solved.svg", metadata=metadata)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--set", choices=SETS, default="generated")
    parser.add_argument("--folder", type=Path, help="holds the formulas of a listed set")
    parser.add_argument("--peers", nargs="*", default=[], help="from peers.toml, besides Kissat")
    parser.add_argument("--verify", action="store_true", help="also run Covey with --verify")
    parser.add_argument("--limit", type=int, help=f"seconds; default: {SETS}")
    parser.add_argument("--seed", type=int, default=1, help="of the generated set")
    parser.add_argument("--out", type=Path, default=Path("comparison"), help="a folder")
    given = parser.parse_args()
    if (given.set == "generated") == bool(given.folder):
        parser.error("every set but the generated one needs --folder")
    limit = str(given.limit or SETS[given.set])
    systems = ["kissat", *given.peers, "covey", *["covey-verify"] * given.verify]
    given.out.mkdir(parents=True, exist_ok=True)
    if not (results := given.out / f"{given.set}.tsv").exists():
        results.write_text("\t".join(COLUMNS) + "\n")
    done = {(row["formula"], row["system"]): row for row in read(results) if row["limit"] == limit}
    with tempfile.TemporaryDirectory() as scratch:
        paths, known = (
            listed(given.set, given.folder) if given.folder else (generate(scratch, given.seed), {})
        )
        for name, path in paths.items():
            for system in (system for system in systems if (name, system) not in done):
                cells = name, system, limit, *run(system, path, limit, scratch)
                done[name, system] = dict(zip(COLUMNS, cells, strict=True))
                with results.open("a") as file:
                    print(*cells, sep="\t", file=file)
            if {"SAT", "UNSAT"} <= {known.get(name), *(done[name, s]["answer"] for s in systems)}:
                sys.exit(f"the answers for {name} contradict each other")
    if not (lines := [{system: done[name, system] for system in systems} for name in paths]):
        sys.exit("no formula was found")
    plot(given.out)
    print(table(lines, systems), end="")


if __name__ == "__main__":
    main()
