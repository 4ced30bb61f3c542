"""`covey check`: checks a file that holds a model or a proof. Its first bytes tell which."""

from __future__ import annotations

import contextlib
import functools
import itertools
import json
import os
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from covey_adapters.dimacs.source import Source
from covey_adapters.formula.clauses import Bools
from covey_adapters.formula.formula import Formula

from ..config.settings import SettingsError
from ..system.files import explained
from . import reading
from .checker import Checker
from .models import check_models
from .shards import MAGIC
from .verifying import OnChecked, fault_in_drat, fault_in_lrat, trim

_SOLUTION_LINE = re.compile(rb"[sv]\s|o\s+-?\d+\s*$|(?:SAT|UNSAT|INDET)\s*$")
# Parallel checkers share out the checks, but each must apply every step, so more gain little.
_MOST_CHECKERS = 8
# One checker needs this many bytes for each byte of proof and formula.
_MEMORY_PER_BYTE = 8
# A proof is assumed to be this many times as large as its compressed file.
_COMPRESSION_RATIO = 10
_WITNESSED_NAME = re.compile(r"(?i)\.[dl]?[sp]r(\.\w+)?$")
_FOREIGN_PROOFS = {
    rb"o\s+\d+(\s+-?\d+)*\s+0\b|o[^\0]+\0[oadfl]": "FRAT",
    rb"pseudo-Boolean proof": "VeriPB",
}
_PROOF_LINE = re.compile(rb"(d|-?\d+)(\s|$)")


class Checked(NamedTuple):
    holds: bool
    message: str
    # The core marks the clauses that a proof has used.
    core: Bools | None = None
    # Some lemma was read with a witness.
    witnessed: bool = False


class _Proof(NamedTuple):
    head: bytes
    # The blocks begin at the start of the file, and so include `head`.
    blocks: Iterator[bytes]
    # A repeated pivot opens a witness.
    witnessed: bool


def check_certificate(
    formula: Formula,
    path: str,
    progress: Callable[[float], None],
    core: bool = False,
    cpus: int = 1,
    memory: int = 0,
    lrat: Callable[[bytes], None] | None = None,
) -> Checked:
    """A DRAT proof gets a checker on each of `cpus`, as far as they fit in `memory` bytes.

    With `core`, the result also says which of the formula's clauses the proof uses. `lrat` is
    given the proof as text LRAT or LSR, piece by piece, if it holds.
    """
    check = functools.partial(_check, formula, path, progress, core, cpus, memory, lrat)
    checked = check(witnessed=True)
    # In plain DRAT a lemma may repeat its first literal and mean nothing by it. So a file whose
    # name leaves that open gets a second check, from its start, in which no line has a witness.
    may_be_plain = os.path.isfile(path) and not _WITNESSED_NAME.search(path)
    if checked.witnessed and not checked.holds and may_be_plain:
        return check(witnessed=False)
    return checked


def _check(
    formula: Formula,
    path: str,
    progress: Callable[[float], None],
    core: bool,
    cpus: int,
    memory: int,
    lrat: Callable[[bytes], None] | None,
    witnessed: bool,
) -> Checked:
    def report(trimmed: float | None) -> None:
        read = min(1.0, source.position / size) if size else 0.0
        progress((read + (trimmed or 0)) / 2 if core or lrat else read)

    with (
        explained(f"read {path}"),
        open(0 if path == "-" else path, "rb", buffering=0, closefd=path != "-") as raw,
    ):
        source, size = Source(raw), os.fstat(raw.fileno()).st_size
        blocks = source.plain()
        head = _head(blocks)
        if head.startswith(MAGIC):
            return Checked(False, "this is the proof of one shard; `covey join` joins all of them")
        for pattern, name in _FOREIGN_PROOFS.items():
            if re.match(pattern, head if reading.is_binary(head) else _first_line(head)):
                return Checked(False, f"this is a {name} proof, which Covey does not read")
        if _is_solution(head):
            return Checked(*check_models(formula, b"".join([head, *blocks])))
        proof_bytes = size * _COMPRESSION_RATIO if source.compression else size
        checker_bytes = _MEMORY_PER_BYTE * (proof_bytes + formula.clauses.flat.nbytes)
        fitting = memory // (checker_bytes + 1) if size else 1  # A pipe has no size to judge by.
        turns = max(1, min(cpus, _MOST_CHECKERS, fitting))
        try:
            proof = _Proof(head, itertools.chain([head], blocks), witnessed)
            return _check_proof(formula, proof, report, turns, core, lrat)
        except ValueError as error:
            return Checked(False, f"the proof is malformed: {error}")


def _head(blocks: Iterator[bytes]) -> bytes:
    """The first block that has more than comments, of which a solver's output may have many."""
    head = next(blocks, b"")
    while not (_first_line(head) or reading.is_binary(head)) and (more := next(blocks, b"")):
        # If a comment runs on into the next block, its first letter is enough to show that.
        head = re.split(rb"[\r\n]", head)[-1].lstrip()[:1] + more
    return head


def _first_line(head: bytes) -> bytes:
    """The first line that is neither blank nor a comment, or b"" if there is none."""
    for line in map(bytes.strip, head.splitlines()):
        if line and not line.startswith((b"c", b"%")):
            return line
    return b""


def _is_solution(head: bytes) -> bool:
    if json.detect_encoding(head[:4]) != "utf-8" and not reading.begins_with_binary_step(head):
        # A byte-order mark or UTF-16 means that a shell has saved a solver's output. Binary DRAT
        # can look like UTF-16 too, but it begins with the mark of a step.
        return True
    if reading.is_binary(head):
        return False
    if not (first := _first_line(head)):
        return False  # This is an empty proof, which holds if the formula has an empty clause.
    return bool(_SOLUTION_LINE.match(first)) or not _PROOF_LINE.match(first)


def _check_proof(
    formula: Formula,
    proof: _Proof,
    progress: OnChecked,
    turns: int,
    core: bool,
    lrat: Callable[[bytes], None] | None,
) -> Checked:
    head, blocks, witnessed = proof
    binary, hinted = reading.is_binary(head), reading.is_lrat(head)
    with contextlib.ExitStack() as opened:
        checker, *others = (
            opened.enter_context(contextlib.closing(Checker(bool(lrat), turn, turns)))
            for turn in range(1 if hinted else turns)
        )
        if hinted:
            lines = reading.lrat_lines(blocks, binary)
            fault = fault_in_lrat(checker, formula, lines, progress, witnessed)
        else:
            steps = reading.drat_steps(blocks, binary)
            fault = fault_in_drat([checker, *others], formula, steps, progress, witnessed)
            fault = fault or (trim(checker, progress) if core or lrat else None)
        witnessed = any(each.state.witnesses for each in (checker, *others))
        if fault:
            return Checked(False, f"the proof fails: {fault}", witnessed=witnessed)
        if lrat and hinted:
            raise SettingsError("--lrat needs a proof without hints")
        for piece in checker.lrat(binary=False) if lrat else ():
            assert lrat
            lrat(piece)
        message = f"the {'L' if hinted else 'D'}{'SR' if witnessed else 'RAT'} proof holds"
        used = checker.core()
        if core:
            count = len(used) if formula.constraints else formula.count
            message += f", with {used.sum():,} of {count:,} clauses"
        return Checked(True, message, used, witnessed)
