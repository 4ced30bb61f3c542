"""Races enumeration, explanations and backbones against the usual ways to get them.

    python benchmarks/questions.py models|explain|backbone FORMULA ...

`models` has clasp print every model, `explain` runs PySAT's MUSX, and `backbone` runs a loop of
calls to PySAT's CaDiCaL that drops each literal which some model has made false. Each system is a
process of its own, so start-up counts. Counts and backbones must agree, and each subset is checked
to be minimal. A time-out counts as the limit.
"""

import argparse
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pysat.formula import CNF
from pysat.solvers import Cadical195
from racing import COVEY

MUSX = """
import sys
from pysat.examples.musx import MUSX
from pysat.formula import CNF
print(len(MUSX(CNF(from_file=sys.argv[1]).weighted(), verbosity=0).compute()))
"""
LOOP = """
import sys
from pysat.formula import CNF
from pysat.solvers import Cadical195
solver = Cadical195(bootstrap_with=CNF(from_file=sys.argv[1]))
solver.solve()
candidates, found = set(solver.get_model()), []
while candidates:
    if solver.solve([-(literal := candidates.pop())]):
        candidates.intersection_update(solver.get_model())
    else:
        found.append(literal)
        solver.add_clause([literal])
print("b", *found, 0)
"""


def run(command, limit):
    """The seconds, and the end of the output, which is None after a time-out."""
    with tempfile.TemporaryFile() as out:
        started = time.perf_counter()
        try:
            subprocess.run(list(map(str, command)), stdout=out, stderr=out, timeout=limit)
        except subprocess.TimeoutExpired:
            return limit, None
        seconds = time.perf_counter() - started
        out.seek(max(0, out.seek(0, 2) - (8 << 20)))
        return seconds, out.read().decode()


def models(path, limit):
    projecting = ["--project"] * ("c p show" in path.read_text())
    peer, theirs = run(["clasp", "0", *projecting, path], limit)
    own, ours = run([*COVEY, path, "--enumerate=0"], limit)
    count = ours and int(re.search(r"c ([\d,]+) models?;", ours)[1].replace(",", ""))
    assert not (theirs and ours) or int(re.search(r"Models +: (\d+)", theirs)[1]) == count
    return peer, own, f"{count} models"


def explain(path, limit):
    peer, theirs = run([sys.executable, "-c", MUSX, path], limit)
    with tempfile.TemporaryDirectory() as folder:
        own, ours = run([*COVEY, "explain", path, "--out", subset := Path(folder, "s")], limit)
        clauses = CNF(from_file=subset).clauses if ours else []
    assert not ours or is_minimal(clauses)
    return peer, own, f"{theirs and theirs.strip()} and {len(clauses)} clauses"


def is_minimal(clauses):
    first = 1 + max(abs(literal) for clause in clauses for literal in clause)
    switches = list(range(first, first + len(clauses)))
    with Cadical195(bootstrap_with=clauses) as solver:
        if solver.solve():
            return False
    guarded = ([*clause, -switch] for clause, switch in zip(clauses, switches, strict=True))
    with Cadical195(bootstrap_with=guarded) as solver:
        others = (switches[:i] + switches[i + 1 :] for i in range(len(switches)))
        return all(map(solver.solve, others))


def backbone(path, limit):
    peer, theirs = run([sys.executable, "-c", LOOP, path], limit)
    own, ours = run([*COVEY, "backbone", path], limit)
    found = [
        set(" ".join(re.findall(r"(?m)^b (.*)", text)).split()) for text in (theirs, ours) if text
    ]
    assert found[:1] == found[-1:]
    return peer, own, f"{len(found[0]) - 1 if found else None} literals"


def main():
    races = {race.__name__: race for race in (models, explain, backbone)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("question", choices=races)
    parser.add_argument("formulas", type=Path, nargs="+")
    parser.add_argument("--limit", type=float, default=30, help="seconds")
    given, rows = parser.parse_args(), []
    print("formula\tpeer\tcovey\tresult")
    for path in given.formulas:
        rows.append(row := races[given.question](path, given.limit))
        print("{}\t{:.2f}\t{:.2f}\t{}".format(path.name, *row), flush=True)
    print("mean", *(f"{statistics.mean(row[i] for row in rows):.2f}" for i in (0, 1)), sep="\t")


if __name__ == "__main__":
    main()
