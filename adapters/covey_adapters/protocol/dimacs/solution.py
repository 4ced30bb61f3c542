"""A solver's answer, read from its output."""

import numpy as np

from ..clauses import Ints
from ..status import Status
from . import numbers

_STATUSES = {
    b"SATISFIABLE": Status.SAT,
    b"SAT": Status.SAT,
    b"UNSATISFIABLE": Status.UNSAT,
    b"UNSAT": Status.UNSAT,
    b"UNKNOWN": Status.UNKNOWN,
    b"INDETERMINATE": Status.UNKNOWN,
    b"INDET": Status.UNKNOWN,
}


def read_solution(text: bytes) -> tuple[Status | None, Ints]:
    """The status and literals in competition output, or in a MiniSat result file.

    Raises ValueError where the text contradicts itself or its model is not numbers.
    """
    lines = [line.strip() for line in text.splitlines()]
    if lines and lines[0] in (b"SAT", b"UNSAT", b"INDET"):
        said, values = lines[:1], lines[1:]
    else:
        said = [line[1:].strip() for line in lines if line[:2] in (b"s ", b"s\t")]
        values = [line[1:] for line in lines if line[:2] in (b"v ", b"v\t")]
    statuses = {_STATUSES.get(word) for word in said}
    if len(statuses) > 1:
        raise ValueError("its 's' lines contradict each other")
    try:
        literals = numbers.parse(b" ".join(values))
    except ValueError:
        raise ValueError("its model is not a list of integers") from None
    literals = literals[literals != 0]
    if np.isin(-literals[literals < 0], literals[literals > 0]).any():
        raise ValueError("its model sets a variable both ways")
    return (statuses.pop() if statuses else None), literals
