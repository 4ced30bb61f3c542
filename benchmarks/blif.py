"""Turns a combinational circuit in the BLIF format into gates."""

from functools import reduce
from pathlib import Path

from aiger import TRUE


def outputs(path, encoder, inputs):
    """The literals of the circuit's outputs, given those of its inputs in their order."""
    names, tables = {".inputs": [], ".outputs": []}, {}
    for line in Path(path).read_text().replace("\\\n", " ").splitlines():
        match line.partition("#")[0].split():
            case [".inputs" | ".outputs" as kind, *more]:
                names[kind] += more
            case [".names", *operands, result]:
                tables[result] = operands, (rows := [])
            case [*pattern, "0" | "1" as value]:
                rows.append(("".join(pattern), value))
    known = dict(zip(names[".inputs"], inputs, strict=True))
    pending = list(names[".outputs"])
    while pending:  # A table may stand before those of its operands.
        if (name := pending.pop()) in known:
            continue
        operands, rows = tables[name]
        if missing := [operand for operand in operands if operand not in known]:
            pending += [name, *missing]
        else:
            known[name] = _cover(encoder, [known[operand] for operand in operands], rows)
    return [known[name] for name in names[".outputs"]]


def _cover(encoder, operands, rows):
    """The rows list either all the cases in which the result is 1, or all in which it is 0."""
    covered = -TRUE
    for pattern, _ in rows:
        pairs = zip(operands, pattern, strict=True)
        literals = [each if sign == "1" else -each for each, sign in pairs if sign != "-"]
        covered = encoder.either(covered, reduce(encoder.both, literals, TRUE))
    return -covered if rows and rows[0][1] == "0" else covered
