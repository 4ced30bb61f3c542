"""Other checkers of DRAT, for an installation in which Covey's own could not be built."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

from covey_adapters.dimacs import drat
from covey_adapters.dimacs.writer import write_clean
from covey_adapters.errors import CoveyError
from covey_adapters.formula.formula import Formula


def check_outside(formula: Formula, proof: Iterable[drat.Steps]) -> tuple[bool, str]:
    with tempfile.TemporaryDirectory(prefix="covey-") as folder:
        plain, text = Path(folder, "formula.cnf"), Path(folder, "proof.drat")
        with plain.open("wb") as file:
            write_clean(file, formula, cubes=False)
        with text.open("wb") as file:
            file.writelines(drat.encode(steps, binary=False) for steps in proof)
        name = "drat-trim" if shutil.which("drat-trim") else "dratify"
        holds = (_drat_trim if name == "drat-trim" else _dratify)(plain, text)
    return holds, f"{name} {'accepts' if holds else 'rejects'} the proof"


def _drat_trim(formula: Path, proof: Path) -> bool:
    # drat-trim's default time limit would end a long check as a failure, so -t lifts it.
    command = ["drat-trim", str(formula), str(proof), "-t", str(2**31 - 1)]
    run = subprocess.run(command, capture_output=True)
    return b"s VERIFIED" in map(bytes.strip, run.stdout.splitlines())


def _dratify(formula: Path, proof: Path) -> bool:
    try:
        import dratify
    except ImportError:
        raise CoveyError(
            "Covey's proof checker was not built: install again with a C compiler, put drat-trim "
            "on PATH, or install the `check` extra"
        ) from None
    return dratify.check_proof(dratify.parse_dimacs(formula.read_text()), proof.read_text()).ok
