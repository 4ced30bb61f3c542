"""`covey check`: checks a file that holds a model or a proof. Its first bytes tell which."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from covey_adapters.protocol.clauses import Bools
from covey_adapters.protocol.dimacs.encodings import decoded, encoding_of
from covey_adapters.protocol.dimacs.solution import read_solution
from covey_adapters.protocol.dimacs.source import Source
from covey_adapters.protocol.formula import Formula, assignment
from covey_adapters.protocol.status import Status

from ..answers.gate import flaw
from ..files import explained
from . import reading
from .checker import Checker, is_built
from .outside import check_outside
from .verifying import Progress, fault_in_drat, fault_in_lrat, trim

_SOLUTION_LINE = re.compile(rb"[sv]\s|(?:SAT|UNSAT|INDET)\s*$")
# Parallel checkers share out the checks, but each must apply every step, so more gain little.
_MOST_CHECKERS = 8
_MEMORY_PER_BYTE = 8  # the bytes that one checker needs for each byte of proof and formula
_COMPRESSION_RATIO = 10  # the assumed size of a proof, over that of its compressed file
_PROOF_LINE = re.compile(rb"(d|-?\d+)(\s|$)")


class Checked(NamedTuple):
    holds: bool
    message: str
    core: Bools | None = None  # which clauses a proof has used


def check_certificate(
    formula: Formula,
    path: str,
    progress: Callable[[float], None],
    core: bool = False,
    cpus: int = 1,
    memory: int = 0,
) -> Checked:
    """A DRAT proof gets a checker on each of `cpus`, as far as they fit in `memory` bytes.

    With `core`, the result also says which of the formula's clauses the proof uses.
    """

    def report(trimmed: float | None) -> None:
        read = min(1.0, source.position / size) if size else 0.0
        progress((read + (trimmed or 0)) / 2 if core else read)

    with (
        explained(f"read {path}"),
        open(0 if path == "-" else path, "rb", buffering=0, closefd=path != "-") as raw,
    ):
        source, size = Source(raw), os.fstat(raw.fileno()).st_size
        blocks = source.plain()
        head = next(blocks, b"")
        # A solver's output may begin with more than a block of comments.
        while not (_first_line(head) or reading.is_binary(head)) and (more := next(blocks, b"")):
            head += more
        if _is_solution(head):
            return Checked(*_check_model(formula, b"".join([head, *blocks])))
        proof_bytes = size * _COMPRESSION_RATIO if source.compression else size
        checker_bytes = _MEMORY_PER_BYTE * (proof_bytes + formula.clauses.flat.nbytes)
        fitting = memory // (checker_bytes + 1) if size else 1  # a pipe has no size to judge by
        turns = max(1, min(cpus, _MOST_CHECKERS, fitting))
        try:
            return _check_proof(formula, head, itertools.chain([head], blocks), report, core, turns)
        except ValueError as error:
            return Checked(False, f"the proof is malformed: {error}")


def _first_line(head: bytes) -> bytes:
    """The first line that is neither blank nor a comment, or b"" if there is none."""
    for line in map(bytes.strip, head.splitlines()):
        if line and not line.startswith((b"c", b"%")):
            return line
    return b""


def _is_solution(head: bytes) -> bool:
    if encoding_of(head[:4]) != ("utf-8", b"") and head[:1] not in b"ad":
        # A byte-order mark or UTF-16 means that a shell has saved a solver's output. Binary DRAT
        # can look like UTF-16 too, but it begins with "a" or "d".
        return True
    if reading.is_binary(head):
        return False
    if not (first := _first_line(head)):
        return False  # an empty proof, which holds if the formula has an empty clause
    return bool(_SOLUTION_LINE.match(first)) or not _PROOF_LINE.match(first)


def _check_proof(
    formula: Formula,
    head: bytes,
    blocks: Iterator[bytes],
    progress: Progress,
    core: bool,
    turns: int,
) -> Checked:
    binary, lrat = reading.is_binary(head), reading.is_lrat(head)
    if not (lrat or is_built()):
        return Checked(*check_outside(formula, reading.drat_steps(blocks, binary)))
    with contextlib.ExitStack() as opened:
        checker, *others = (
            opened.enter_context(contextlib.closing(Checker(turn=turn, turns=turns)))
            for turn in range(1 if lrat else turns)
        )
        if lrat:
            fault = fault_in_lrat(checker, formula, reading.lrat_lines(blocks, binary), progress)
        else:
            steps = reading.drat_steps(blocks, binary)
            fault = fault_in_drat([checker, *others], formula, steps, progress)
            fault = fault or (trim(checker, progress) if core else None)
        if fault:
            return Checked(False, f"the proof fails: {fault}")
        name = ("L" if lrat else "D") + ("SR" if checker.state.witnesses else "RAT")
        message = f"the {name} proof holds"
        if not core:
            return Checked(True, message)
        used = checker.core()
        return Checked(True, f"{message}, with {used.sum():,} of {formula.count:,} clauses", used)


def _check_model(formula: Formula, text: bytes) -> tuple[bool, str]:
    try:
        status, literals = read_solution(decoded(text).encode(errors="replace"))
    except ValueError as error:
        return False, f"the solution is malformed: {error}"
    if status is Status.UNSAT:
        return False, "a claim of UNSAT cannot be checked without a proof; see --proof"
    if status is Status.UNKNOWN or (status is None and not literals.size):
        return False, "the solution holds no model"
    model, assigned = assignment(literals, formula.names)
    if fault := flaw(formula, model, assigned):
        return False, f"the model {fault}"
    return True, f"the model satisfies all {formula.count} clauses"
