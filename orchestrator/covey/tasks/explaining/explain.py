"""The task behind `covey explain`: which groups there are, and what the user is told of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from covey_adapters.dimacs.located import Located
from covey_adapters.errors import InputError
from covey_adapters.formula.clauses import Clauses, Cube, Ints
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status

from ...io.inputs import Reading
from ..calls.series import Patience
from .shrinking import HARD, Shrinking


class Constraint(NamedTuple):
    """A clause, an XOR or a cardinality constraint of the input."""

    # Places count from 0 through the clauses, then the XORs, and then the cardinality constraints.
    place: int
    # The text is a line of DIMACS.
    text: str
    # The line and the comment are known if the input is a file.
    line: int | None = None
    # The comment is the nearest one above the constraint.
    comment: str = ""
    # Only a constraint of a GCNF file has a group.
    group: int | None = None


@dataclass(frozen=True)
class Explanation:
    """If the status is UNSAT, the `constraints` have no model by themselves. Under assumptions,
    `core` has those of them that clash with the formula instead."""

    status: Status
    # Without any one member of a minimal subset there is a model. A limit may leave that open.
    minimal: bool
    constraints: list[Constraint] = field(default_factory=list)
    core: list[int] | None = None


def explain(source: Any, located: Located | None, patience: Patience) -> Explanation:
    """`source` is as for Reading. If it comes from a file, that has been `located`."""
    formula, _ = (reading := Reading(source, patience.settings)).read()
    if formula.format != "dimacs" or formula.cubes:
        raise InputError("`explain` takes CNF, KNF, CNF+ and GCNF, without cubes or an objective")
    if reading.assumptions is not None:
        return _of_assumptions(formula, reading.assumed(formula), patience)
    count = formula.count + len(formula.constraints)
    group_of = np.arange(count, dtype=np.int32)
    if located and located.groups is not None:
        inverse = np.unique(np.append(located.groups, 0), return_inverse=True)[1]
        group_of = inverse[:-1].astype(np.int32) + HARD  # Group 0 is the hard one.
    shrinking = Shrinking(formula.clauses, np.append(group_of, HARD)[_places(formula)], patience)
    shrinking.run()
    if shrinking.status is not Status.UNSAT:
        return Explanation(shrinking.status, False)
    # A constraint that always holds has no clauses, and may come after all that have some.
    kept = np.append(shrinking.kept[:HARD], np.zeros(count + 1, bool))
    places = kept[group_of].nonzero()[0].tolist()
    members = list(map(Constraint, places, texts(formula, places)))
    if located:
        members = sorted(
            (_located(each, located, formula) for each in members), key=lambda c: c[2:3]
        )
    return Explanation(Status.UNSAT, shrinking.is_minimal, members)


def texts(formula: Formula, places: Sequence[int]) -> list[str]:
    """The constraints at these places, which are in order, as lines of CNF+."""
    given, wanted = formula.constraints, np.array(places, np.intp)
    first_limit = formula.count + len(given.xors)
    xors = given.xors.take(
        wanted[(formula.count <= wanted) & (wanted < first_limit)] - formula.count
    )

    def words(literals: Sequence[int]) -> list[str]:
        return list(map(str, formula.named(np.array(literals, np.int32)).tolist()))

    clauses = formula.clauses.take(wanted[wanted < formula.count])
    lines = [" ".join([*words(clause), "0"]) for clause in clauses]
    lines += [" ".join(["x", *words(xor), "0"]) for xor in xors]
    limits = list(given.each_limit())
    for literals, weights, bound in (limits[place - first_limit] for place in places[len(lines) :]):
        terms = words(literals)
        if set(weights) - {1}:
            terms = ["w", *map("{}*{}".format, weights, terms)]
        lines.append(" ".join([*terms, "<=", str(bound)]))
    return lines


def _places(formula: Formula) -> Ints:
    """For each clause, the place of the constraint that it is or encodes, or else -1."""
    clauses, offsets = formula.clauses, formula.constraints.offsets
    places = np.arange(len(clauses), dtype=np.int32)
    encoded = offsets.searchsorted(clauses.starts[formula.count :], "right") - 1
    is_own = (encoded >= 0) & (encoded < len(offsets) - 1)
    places[formula.count :] = np.where(is_own, formula.count + encoded, -1)
    return places


def _located(member: Constraint, located: Located, formula: Formula) -> Constraint:
    """A bound is shown as it was typed, since Covey holds it in another form."""
    place, is_limit = member.place, member.place >= formula.count + len(formula.constraints.xors)
    text = located.text(place) if is_limit else member.text
    group = None if located.groups is None else int(located.groups[place])
    return Constraint(place, text, located.line(place), located.comment(place), group)


def _of_assumptions(formula: Formula, assumptions: Cube, patience: Patience) -> Explanation:
    clauses = Clauses(np.concatenate([formula.clauses.flat, Clauses.units(assumptions).flat]))
    groups = np.append(np.full(len(formula.clauses), HARD), np.arange(len(assumptions)))
    shrinking = Shrinking(clauses, groups.astype(np.int32), patience)
    shrinking.run()
    if shrinking.status is not Status.UNSAT:
        return Explanation(shrinking.status, False)
    core = formula.named(np.array(assumptions, np.int32)[shrinking.kept[:HARD]]).tolist()
    return Explanation(Status.UNSAT, shrinking.is_minimal, core=core)
