"""Writes the formulas of the set `industrial`, which formulas.tsv lists.

    python benchmarks/industrial.py DESIGNS FORMULAS

DESIGNS is a folder that holds, at any depth, the files that the list gives as sources. A formula's
name is its recipe: `bmc-DESIGN-STEPS`, `miter-CIRCUIT-OUTPUTS`, or a generator of applications.py
and its depth.
"""

import argparse
import csv
from itertools import islice
from pathlib import Path

import applications
import blif
from aiger import Design, Encoder, bad_states


def bmc(design, steps):
    """Can the design reach a bad state within so many steps?"""
    encoder = Encoder()
    return encoder.any_of(islice(bad_states(Design(design), encoder), steps))


def miter(circuit, optimised, count):
    """Do the two circuits differ in one of so many outputs, those with the fewest levels?"""
    design, encoder = Design(circuit), Encoder()
    inputs = [encoder.fresh() for _ in range(design.inputs)]
    literal, others = encoder.copy(design, inputs), blif.outputs(optimised, encoder, inputs)
    levels = [0] * (design.inputs + 1)
    for a, b in design.gates:
        levels.append(max(levels[a >> 1], levels[b >> 1]) + 1)
    pairs = sorted(zip(design.outputs, others, strict=True), key=lambda pair: levels[pair[0] >> 1])
    return encoder.any_of(encoder.differ(literal(one), other) for one, other in pairs[:count])


def clauses_of(name, designs):
    def find(pattern):
        if not (found := sorted(designs.rglob(pattern))):
            raise SystemExit(f"{pattern} is not in {designs}; formulas.tsv has its source")
        return found[0]

    recipe, _, depth = name.rpartition("-")
    match recipe.split("-", 1):
        case ["bmc", design]:
            return bmc(find(f"{design}.aig"), int(depth))
        case ["miter", circuit]:
            return miter(find(f"{circuit}.aig"), find(f"{circuit}_size_*.blif"), int(depth))
    return getattr(applications, recipe)(int(depth))


def write(path, clauses):
    lines, variables = [], 0
    for clause in clauses:
        variables = max(variables, *map(abs, clause))
        lines.append(f"{' '.join(map(str, clause))} 0\n")
    path.write_text(f"p cnf {variables} {len(lines)}\n{''.join(lines)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("designs", type=Path)
    parser.add_argument("formulas", type=Path, help="the folder to write to")
    given = parser.parse_args()
    given.formulas.mkdir(parents=True, exist_ok=True)
    with Path(__file__).with_name("formulas.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for name in (row["name"] for row in rows if row["set"] == "industrial"):
        write(given.formulas / f"{name}.cnf", clauses_of(name, given.designs))


if __name__ == "__main__":
    main()
