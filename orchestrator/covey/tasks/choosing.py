"""Which task a formula and its settings call for, unless the user has asked for another."""

from __future__ import annotations

from covey_adapters.errors import InputError
from covey_adapters.formula.clauses import Cube
from covey_adapters.formula.formula import Formula

from ..config.exclusions import Feature
from ..config.settings import Settings
from .cubes import Cubes
from .decide import Decide
from .optimise import Optimise
from .trace import Trace


def deciding(formula: Formula, assumptions: Cube, settings: Settings) -> Decide:
    settings.refuse_exclusions(*Feature.of(formula))
    if formula.objective:
        return Optimise(formula, assumptions)
    if formula.trace:
        return Trace(formula, assumptions)
    if formula.cubes:
        return Cubes(formula, assumptions, settings)
    if settings.shard or settings.rest or settings.all_cubes or settings.cube_results:
        raise InputError("there are no cubes; give --cubes, which `covey split` can write")
    return Decide(formula, assumptions)
