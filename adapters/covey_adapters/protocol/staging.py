"""The clause log as files in a folder, which only grow, and which every worker maps.

A derived formula has a folder inside that of the log, which is named by its id.
"""

import mmap
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..formula.clauses import Clauses, Ints
from ..formula.constraints import Constraints
from ..formula.derived import DerivedFormula, Position
from ..formula.objective import Objective

Arrays = Mapping[str, Ints]
CONSTRAINTS = "xors", "limits", "weights", "offsets"
OBJECTIVE = "soft", "soft weights"
# This array has one entry, and is the only one that changes.
INTERRUPTIONS = "interruptions"


def arrays_of(formula: DerivedFormula) -> Arrays:
    return {
        "clauses": formula.clauses.flat,
        "names": formula.names,
        "variables": formula.variables,
        "fixed": formula.fixed.flat,
        "position": np.array(formula.position, np.int64).view(np.int32),
    }


def append(folder: Path, arrays: Arrays) -> None:
    folder.mkdir(exist_ok=True)
    for name, array in arrays.items():
        with (folder / name).open("ab") as file:
            file.write(np.ascontiguousarray(array, np.int32).data)


def note_interruptions(folder: Path, count: int) -> None:
    with (folder / INTERRUPTIONS).open("r+b") as file:
        file.write(np.int32(count).tobytes())


def load_constraints(folder: str) -> Constraints:
    xors, limits, weights, offsets = (load(folder, name) for name in CONSTRAINTS)
    return Constraints(Clauses(xors), Clauses(limits), weights, offsets)


def load_objective(folder: str) -> Objective:
    soft, weights = (load(folder, name) for name in OBJECTIVE)
    return Objective(Clauses(soft), weights.view(np.uint64))


def load_derived(folder: str, id: str) -> DerivedFormula:
    place = f"{folder}/{id}"
    return DerivedFormula(
        clauses=Clauses(load(place, "clauses")),
        variables=load(place, "variables"),
        fixed=Clauses(load(place, "fixed")),
        id=id,
        names=load(place, "names"),
        position=Position(*load(place, "position").view(np.int64).tolist()),
    )


def load(folder: str, name: str, count: int | None = None) -> Ints:
    """The first `count` entries of an array, or all of them."""
    with Path(folder, name).open("rb") as file:
        if not (size := file.seek(0, 2) if count is None else 4 * count):
            return np.zeros(0, np.int32)
        return np.frombuffer(mmap.mmap(file.fileno(), size, access=mmap.ACCESS_READ), np.int32)
