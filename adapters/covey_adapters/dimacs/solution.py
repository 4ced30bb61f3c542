"""A solver's answer, read from its output."""

import re

import numpy as np

from ..formula.clauses import Ints
from ..formula.status import Status
from .numbers import parse

_STATUSES = {
    b"SATISFIABLE": Status.SAT,
    b"SAT": Status.SAT,
    b"UNSATISFIABLE": Status.UNSAT,
    b"UNSAT": Status.UNSAT,
    b"UNKNOWN": Status.UNKNOWN,
    b"INDETERMINATE": Status.UNKNOWN,
    b"INDET": Status.UNKNOWN,
}


# An enumerating solver may end its list of models with one of these `s` lines.
_LAST_WORDS = re.compile(rb"UNSATISFIABLE|UNKNOWN|INDETERMINATE|INCOMPLETE|SOLUTIONS\s+\d+")


def read_solution(text: bytes) -> tuple[Status | None, Ints]:
    """The status and literals in competition output, or in a MiniSat result file.

    Raises ValueError where the text contradicts itself or its model is not numbers.
    """
    said, groups = _read(text)
    numbers = np.concatenate(groups)
    return _status(said), _consistent(numbers[numbers != 0])


def read_models(text: bytes) -> tuple[Status | None, list[Ints]]:
    """Like `read_solution`, for output that may list several models.

    Some solvers give each model an `s` line, and others end each with a 0.
    """
    said, groups = _read(text)
    if len(said) > 1 and _LAST_WORDS.fullmatch(said[-1]) and not groups[-1].size:
        del said[-1]
    elif len(said) == 1 and re.fullmatch(rb"SOLUTIONS\s+0", said[0]):
        said = [b"UNSAT"]
    models = [model for group in groups if group.size for model in _models(group)]
    return _status(said), models or groups[:1]


def _models(numbers: Ints) -> list[Ints]:
    pieces = np.split(numbers, (numbers == 0).nonzero()[0] + 1)
    models = [_consistent(piece[piece != 0]) for piece in pieces if piece.any()]
    # The models of an enumeration all name the same variables. Other pieces are parts of one.
    if len({np.sort(np.abs(model)).tobytes() for model in models}) == 1:
        return models
    return [_consistent(numbers[numbers != 0])]


def _read(text: bytes) -> tuple[list[bytes], list[Ints]]:
    """The words of the `s` lines, and the numbers before the first of those and after each."""
    lines = [line.strip() for line in text.splitlines()]
    said, groups = list[bytes](), [list[bytes]()]
    if lines and lines[0] in (b"SAT", b"UNSAT", b"INDET"):
        said, groups, lines = lines[:1], [lines[1:]], []
    for line in lines:
        if line[:2] in (b"s ", b"s\t"):
            said.append(line[1:].strip())
            groups.append([])
        elif line[:2] in (b"v ", b"v\t"):
            groups[-1].append(line[1:])
    try:
        return said, [parse(b" ".join(group)) for group in groups]
    except ValueError:
        raise ValueError("its model is not a list of integers") from None


def _status(said: list[bytes]) -> Status | None:
    if len(statuses := {_STATUSES.get(word) for word in said}) > 1:
        raise ValueError("its 's' lines contradict each other")
    return statuses.pop() if statuses else None


def _consistent(literals: Ints) -> Ints:
    if np.isin(-literals[literals < 0], literals[literals > 0]).any():
        raise ValueError("its model sets a variable both ways")
    return literals
