"""A formula's arrays in a folder, written once and mapped by every worker.

A derived formula has a folder inside that of the input, which is named by its id.
"""

import mmap
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..formula.clauses import Clauses, Ints
from ..formula.constraints import Constraints
from ..formula.derived import DerivedFormula
from ..formula.formula import Formula

Arrays = Mapping[str, Ints]
_CONSTRAINTS = "xors", "limits", "weights"


def arrays_of(formula: Formula | DerivedFormula) -> Arrays:
    arrays = {"clauses": formula.clauses.flat, "names": formula.names}
    if isinstance(formula, DerivedFormula):
        arrays |= {"variables": formula.variables, "fixed": formula.fixed.flat}
    else:
        given = formula.constraints
        arrays |= zip(_CONSTRAINTS, (*given.arrays, given.weights), strict=True)
    return arrays


def save(folder: Path, arrays: Arrays) -> None:
    folder.mkdir()
    for name, array in arrays.items():
        (folder / name).write_bytes(np.ascontiguousarray(array, np.int32).data)


def load(folder: str) -> tuple[Clauses, Ints]:
    return Clauses(_map(Path(folder, "clauses"))), _map(Path(folder, "names"))


def load_constraints(folder: str) -> Constraints:
    xors, limits, weights = (_map(Path(folder, name)) for name in _CONSTRAINTS)
    return Constraints(Clauses(xors), Clauses(limits), weights)


def load_derived(folder: str, id: str) -> DerivedFormula:
    clauses, names = load(str(place := Path(folder, id)))
    variables, fixed = _map(place / "variables"), Clauses(_map(place / "fixed"))
    return DerivedFormula(clauses=clauses, variables=variables, fixed=fixed, id=id, names=names)


def _map(path: Path) -> Ints:
    if not path.stat().st_size:
        return np.zeros(0, np.int32)
    with path.open("rb") as file:
        return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), np.int32)
