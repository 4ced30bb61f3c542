"""`covey.explain` and `covey.backbone`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..config.settings import Settings
from .solve import FormulaLike

if TYPE_CHECKING:
    from ..tasks.backbone import Backbone
    from ..tasks.explaining.explain import Explanation


def explain(
    formula: FormulaLike, *, assumptions: Iterable[int] | None = None, **settings: Any
) -> Explanation:
    """Find a minimal subset of the constraints, or of the assumptions, that has no model.

    >>> found = explain([[1], [2, 3], [-1, 4], [-4]])
    >>> [each.place for each in found.constraints], found.minimal
    ([0, 2, 3], True)

    The result has `status`, `minimal`, `constraints` and `core`. Each constraint has `place` and
    `text`, and from a file `line`, `comment` and `group`. The keywords are those of `covey.Solver`.
    """
    from ..io.inputs import assuming, read_located
    from ..tasks.calls.series import Patience
    from ..tasks.explaining import explain as task

    patience = Patience(chosen := Settings.gather(settings))
    located = read_located(formula, chosen.strict)
    source = assuming(located.formula if located else formula, assumptions)
    return task.explain(source, located, patience)


def backbone(
    formula: FormulaLike, *, assumptions: Iterable[int] | None = None, **settings: Any
) -> Backbone:
    """Find the literals that hold in every model, or those of them within `show`.

    >>> backbone([[1, 2], [1, -2], [-1, -3]]).literals
    [1, -3]

    The result has `status`, `literals` and `complete`. The keywords are those of `covey.Solver`.
    """
    from ..io.inputs import Reading, assuming
    from ..tasks import backbone as task
    from ..tasks.calls.series import Patience

    patience = Patience(chosen := Settings.gather(settings))
    reading = Reading(assuming(formula, assumptions), chosen)
    read, _ = reading.read()
    return task.backbone(read, reading.assumed(read), patience)
