"""Races Covey against the specialists on XORs and cardinality constraints as they are given.

    python benchmarks/given_constraints.py [FORMULA ...]

It writes seeded families of dense XORs beside 1 to 200 clauses, for CryptoMiniSat. Each FORMULA is
in KNF or CNF+, and goes to clasp and to PySAT's MiniCard, or has XOR lines, and goes to
CryptoMiniSat. `cryptominisat5` and `clasp` must be on PATH.
"""

import argparse
import random
import sys
import tempfile
from pathlib import Path

from racing import COVEY, Race

from covey.io.inputs import read_file, read_text

# Each family has these variables, XORs and clauses of three literals.
FAMILIES = [
    (100, 50, 1),
    (200, 190, 10),
    (200, 100, 50),
    (100, 80, 100),
    (150, 100, 200),
    (100, 75, 200),
    (100, 65, 200),
    (60, 30, 200),
]
MINICARD = """
import sys
from pysat.formula import CNFPlus
from pysat.solvers import Minicard
sys.exit(10 if Minicard(bootstrap_with=CNFPlus(from_file=sys.argv[1])).solve() else 20)
"""


def dense(path, seed, variables, xors, clauses):
    rng, numbers = random.Random(seed), range(1, variables + 1)
    lines = [f"p cnf {variables} {xors + clauses}"]
    for mark, length in [("", 3)] * clauses + [("x", variables // 2)] * xors:
        literals = (variable * rng.choice((1, -1)) for variable in rng.sample(numbers, length))
        lines.append(f"{mark}{' '.join(map(str, literals))} 0")
    path.write_text("\n".join([*lines, ""]))
    return path


def peers(path, folder):
    """The commands of the specialists, on copies in their own formats."""
    formula = read_file(str(path))[0]
    if len(formula.constraints.xors):
        (folder / "f.cnf").write_bytes(read_text(str(path)))
        return {"cryptominisat": ["cryptominisat5", "--verb=0", folder / "f.cnf"]}
    clauses, limits = list(formula.own_clauses), list(formula.constraints.each_limit())
    counts = formula.variables, len(clauses) + len(limits)
    plus = ["p cnf+ {} {}".format(*counts), *(f"{' '.join(map(str, c))} 0" for c in clauses)]
    plus += [f"{' '.join(map(str, each.literals))} <= {each.bound}" for each in limits]
    sums = [(clause, 1) for clause in clauses]
    sums += [([-lit for lit in e.literals], len(e.literals) - e.bound) for e in limits]
    opb = ["* #variable= {} #constraint= {}".format(*counts)]
    for literals, least in sums:
        opb.append(" ".join(f"+1 {'~' * (x < 0)}x{abs(x)}" for x in literals) + f" >= {least} ;")
    (folder / "f.cnfp").write_text("\n".join([*plus, ""]))
    (folder / "f.opb").write_text("\n".join([*opb, ""]))
    return {
        "clasp": ["clasp", "-q", folder / "f.opb"],
        "minicard": [sys.executable, "-c", MINICARD, folder / "f.cnfp"],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("formulas", type=Path, nargs="*")
    parser.add_argument("--seeds", type=int, default=2, help="for each family")
    parser.add_argument("--limit", type=float, default=10, help="seconds")
    parser.add_argument("--out", default="given.tsv", help="keeps the times, to resume")
    given = parser.parse_args()
    race = Race(given.out, given.limit)
    with tempfile.TemporaryDirectory() as scratch:
        paths = [
            dense(Path(scratch, "xors-{}-{}-{}-{}".format(*family, seed)), seed, *family)
            for family in FAMILIES
            for seed in range(given.seeds)
        ]
        for path in (*paths, *given.formulas):
            commands = peers(path, Path(scratch)) | {"covey": [*COVEY, "-q", "-n", "-j2", path]}
            times = {name: race.run(path.name, name, words) for name, words in commands.items()}
            cells = (f"{name} {seconds:.1f}" for name, seconds in times.items())
            print(path.name, race.answer(path.name), *cells, sep="\t", flush=True)


if __name__ == "__main__":
    main()
