"""WCNF and OPB for the optimisers that Covey wraps, and their models as DIMACS has them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import BinaryIO

from ..formula.clauses import Clauses
from ..formula.constraints import Limit
from ..formula.objective import Objective, total
from .numbers import render

_MODEL_LINE = re.compile(rb"^v(?:[ \t](.*))?\r?$", re.MULTILINE)


def write_wcnf(
    file: BinaryIO, variables: int, hard: Clauses, objective: Objective, with_header: bool
) -> None:
    mark = b"%d " % (total(objective.weights) + 1) if with_header else b"h "
    if with_header:
        file.write(b"p wcnf %d %d %s\n" % (variables, len(hard) + len(objective.soft), mark[:-1]))
    for block in hard.blocks():
        file.write(mark + render(block.flat)[:-1].replace(b"\n", b"\n" + mark) + b"\n")
    lines = render(objective.soft.flat).splitlines()
    file.writelines(map(b"%d %s\n".__mod__, zip(objective.weights.tolist(), lines, strict=True)))


def write_opb(
    file: BinaryIO, variables: int, hard: Clauses, limits: Iterable[Limit], objective: Objective
) -> None:
    """A soft clause of several literals gets a variable that lets it be false."""
    rows = [_row(clause, [1] * len(clause), 1) for clause in hard]
    rows += [_row(literals, [-w for w in weights], -bound) for literals, weights, bound in limits]
    paid = []
    for clause in objective.soft:
        if len(clause) > 1:
            variables += 1
            rows.append(_row([*clause, variables], [1] * (len(clause) + 1), 1))
        paid.append(variables if len(clause) > 1 else -clause[0])
    terms, _ = _terms(paid, objective.weights.tolist())
    head = [f"* #variable= {variables} #constraint= {len(rows)}\n", f"min: {terms} ;\n"]
    file.writelines(line.encode() for line in (*head, *rows))


def _terms(literals: Iterable[int], weights: Iterable[int]) -> tuple[str, int]:
    """The sum without negated variables, which not every solver reads, and its constant."""
    merged, constant = dict[int, int](), 0
    for literal, weight in zip(literals, weights, strict=True):
        merged[abs(literal)] = merged.get(abs(literal), 0) + (weight if literal > 0 else -weight)
        constant += weight if literal < 0 else 0
    return " ".join(f"{weight:+} x{v}" for v, weight in merged.items()) or "+0 x1", constant


def _row(literals: Iterable[int], weights: Iterable[int], least: int) -> str:
    terms, constant = _terms(literals, weights)
    return f"{terms} >= {least - constant} ;\n"


def as_dimacs(output: bytes) -> bytes:
    """An optimiser's output with its model in signed integers, and an optimum called SAT."""
    words = b" ".join(_MODEL_LINE.findall(output)).split()
    if words and not (bits := b"".join(words)).strip(b"01"):
        words = [b"%d" % (v if bit == ord("1") else -v) for v, bit in enumerate(bits, 1)]
    rest = re.sub(rb"(?m)^s\s+OPTIMUM FOUND", b"s SATISFIABLE", _MODEL_LINE.sub(b"", output))
    literals = b" ".join(words).replace(b"x", b"").replace(b"~", b"-")
    return rest + (b"\nv " + literals if words else b"")
