"""Clean DIMACS for solvers, and models in the SAT Competition's format."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

import numpy as np

from ..formula.clauses import Bools, Clauses, Ints
from ..formula.encoding import reduced_xor
from ..formula.formula import Formula
from .numbers import render

_PER_LINE = 10
# A model of more variables than this is written piece by piece.
_WIDE = 1 << 18
_BYTES_AT_ONCE = 1 << 17


def write_cnf(
    file: BinaryIO, variables: int, parts: Iterable[Clauses], xors: Iterable[list[int]] = ()
) -> None:
    parts, lines = list(parts), [each for each in map(reduced_xor, xors) if each]
    count = sum(len(part.flat) - int(np.count_nonzero(part.flat)) for part in parts)
    file.write(f"p cnf {variables} {count + len(lines)}\n".encode())
    for part in parts:
        for block in part.blocks():
            file.write(render(block.flat))
    for line in lines:
        file.write(f"x{' '.join(map(str, line))} 0\n".encode())


def write_clean(file: BinaryIO, formula: Formula, cubes: bool = True) -> None:
    """The formula in the input's numbering, with clauses for its constraints."""
    cubes = cubes and bool(formula.cubes)
    header = "p inccnf" if cubes else f"p cnf {formula.top} {len(formula.clauses)}"
    file.write(f"{header}\n".encode())
    for block in formula.clauses.blocks():
        file.write(render(formula.named(block.flat)))
    if cubes:
        write_cubes(file, Clauses(formula.named(Clauses.of(formula.cubes).flat)))


def write_cubes(file: BinaryIO, cubes: Clauses) -> None:
    for block in cubes.blocks():
        file.write(b"a " + render(block.flat).replace(b"\n", b"\na ")[:-2])


def projection_line(variables: Sequence[int]) -> bytes:
    return b"c p show " + render(np.array([*variables, 0], np.int32))


def lines_of_models(formula: Formula, models: Bools) -> Iterator[bytes]:
    """The `v` lines of each row of `models`."""
    if not formula.hides and formula.declared > _WIDE:
        for model in models:
            yield from model_lines(formula.literals(model), formula.format)
        return
    # All models have the same text but for their minus signs, which are blanked out and removed.
    names, variables = formula.printed
    text = np.frombuffer(b"".join(model_lines([-names], formula.format)), np.uint8)
    signs, step = (text == ord("-")).nonzero()[0], 1 + _BYTES_AT_ONCE // len(text)
    for start in range(0, len(models), step):
        true = models[start : start + step, variables]
        table = np.tile(text, (len(true), 1))
        table[:, signs] = ~true * np.uint8(ord("-"))
        yield table.tobytes().translate(None, b"\0")


def model_lines(blocks: Iterable[Ints], format: str = "dimacs") -> Iterator[bytes]:
    """`v` lines for the literals in `blocks`, as the format's competition has them."""
    if format == "wcnf":
        yield b"v "
        yield from (((block > 0) + np.uint8(ord("0"))).tobytes() for block in blocks)
        yield b"\n"
    elif format == "opb":
        for text in _dimacs_lines(blocks):
            yield re.sub(rb"(?=\b\d)", b"x", re.sub(rb" 0\n", b"\n", text))
    else:
        yield from _dimacs_lines(blocks)


def _dimacs_lines(blocks: Iterable[Ints]) -> Iterator[bytes]:
    text = b"v "
    for number, block in enumerate(blocks):
        if number:
            yield text[:-1] + b"\n"
        breaks = np.zeros(len(block), bool)
        breaks[_PER_LINE - 1 : -1 : _PER_LINE] = True
        text = b"v " + render(block, breaks).replace(b"\n", b"\nv ")
    yield text + b"0\n"
