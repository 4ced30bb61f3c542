"""The output of `covey solve --enumerate`, which is written as the models come."""

from __future__ import annotations

import itertools

from covey_adapters.dimacs.writer import lines_of_models
from covey_adapters.formula.clauses import Bools
from covey_adapters.formula.formula import Formula

from .common import emit


class ModelPrinter:
    has_begun = False

    def __call__(self, formula: Formula, models: Bools) -> bool:
        status = [] if self.has_begun else [b"s SATISFIABLE\n"]
        self.has_begun = True
        return emit(itertools.chain(status, lines_of_models(formula, models)))
