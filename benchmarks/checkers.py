"""Has the outside checkers that are on PATH judge a proof in each format that docs/proofs.md says
they read.

    python benchmarks/checkers.py [FORMULA ...]

The formulas must be UNSAT. Each checker must also reject the proof for a satisfiable formula.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import covey

READERS = {
    "binary": ("drat-trim", "dsr-trim"),
    "text": ("drat-trim", "dsr-trim"),
    "lrat": ("cake_lpr", "lrat-check", "lsr-check"),
    "lrat-binary": ("cake_lpr",),
    "dsr": ("dsr-trim",),
    "dsr-binary": ("dsr-trim",),
    "lsr": ("lsr-check",),
}


def accepts(checker, formula, proof):
    output = subprocess.run([checker, formula, proof], capture_output=True, text=True).stdout
    return any(line.strip()[2:].startswith("VERIFIED") for line in output.splitlines())


def write_satisfiable(formula, path):
    """The same number of clauses, each of which has the literal 1 in addition."""
    lines = Path(formula).read_text().splitlines()
    path.write_text("".join(f"{'' if line[:1] in 'cp' else '1 '}{line}\n" for line in lines))


def main(formulas):
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        proof, other = Path(folder, "proof"), Path(folder, "other.cnf")
        for formula in formulas:
            write_satisfiable(formula, other)
            for name, checkers in READERS.items():
                assert not covey.solve(formula, proof=proof, proof_format=name)
                for checker in checkers:
                    if not shutil.which(checker):
                        verdict = "is not installed"
                    elif accepts(checker, formula, proof) and not accepts(checker, other, proof):
                        verdict = "accepts"
                    else:
                        verdict, failures = "FAILS", failures + 1
                    print(f"{formula}  {name:12}{checker} {verdict}")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or [str(Path(__file__).parents[1] / "examples/small-prime.cnf")]))
