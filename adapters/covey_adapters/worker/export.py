"""Which of an engine's lemmas leave the worker, and which variables they show to be active."""

from __future__ import annotations

import numpy as np

from ..engines.engine import Scores
from ..formula.clauses import Clauses, Cube, negated

# After so many more literals, an occurrence in a lemma counts half.
_HALF_LIFE = 100_000


class Exporter:
    def __init__(self, variables: int, splittable: int, important: Cube) -> None:
        """Paths may name only the variables up to `splittable`, which are the input's."""
        self._variables, self._splittable = variables, splittable
        self._important = np.array(important, np.intp)
        self._fixed = np.zeros(variables + 1, bool)
        # These count how often each variable is in recent lemmas, and how much more often plain
        # than negated.
        self._occurrences, self._leaning = np.zeros((2, variables + 1), np.float32)
        self._counted = 0

    def select(self, lemmas: Clauses, held: Cube, budget: int, worst: float | None) -> Clauses:
        """All that are essential and the best of the rest, each implied by the formula alone.

        `held` is the path that the engine was given as unit clauses. `worst` limits the LBD.
        """
        lemmas = lemmas.where(~lemmas.having(np.abs(lemmas.flat) > self._variables))
        self._remember(lemmas)
        if not budget or any(abs(lit) > self._variables for lit in held):
            return Clauses.of()
        keep = lemmas.sizes > 0
        if worst is not None:
            keep &= lemmas.glue <= max(2, worst)
        if held:
            on_path = np.isin(np.abs(lemmas.flat), np.abs(held))
            lemmas = lemmas.where(keep & ~lemmas.having(on_path)).extended(negated(held))
        else:
            lemmas = lemmas.where(keep)
        essential = (lemmas.sizes == 1) | (lemmas.glue == 0)
        rest = lemmas.where(~essential)
        rank = np.minimum(rest.glue, rest.sizes - 1) * np.intp(1024) + rest.sizes
        return Clauses.join([lemmas.where(essential), rest.best(budget, rank)])

    def note_units(self, clauses: Clauses) -> None:
        self._fixed[np.abs(clauses.flat[clauses.starts[clauses.sizes == 1]])] = True

    def _remember(self, lemmas: Clauses) -> None:
        self.note_units(lemmas)
        variables = np.abs(lemmas.flat)
        np.add.at(self._occurrences, variables, np.float32(1))
        np.add.at(self._leaning, variables, np.sign(lemmas.flat, dtype=np.float32))
        self._counted += len(variables)
        if self._counted > _HALF_LIFE:
            self._occurrences /= 2
            self._leaning /= 2
            self._counted = 0

    def ranking(self, count: int, activities: Scores | None, path: Cube) -> Cube:
        """The most active free variables, each with the sign that it has in most recent lemmas.

        The important ones come before all others.
        """
        size = self._splittable + 1
        known = self._occurrences[1:] if activities is None else activities
        score = np.zeros(size)  # Glucose's activities are too large for single precision.
        score[1 : len(known) + 1] = known[: size - 1]
        score[self._important] += score.max() + 1
        score[self._fixed[:size]] = 0
        score[[abs(lit) for lit in path if abs(lit) < size]] = 0
        best = (score > 0).nonzero()[0]
        if len(best) > count:  # This may be asked after every slice, so only the few are sorted.
            best = best[score[best] >= np.partition(score[best], -count)[-count]]
        best = best[(-score[best]).argsort(kind="stable")[:count]]
        return tuple(np.where(self._leaning[best] >= 0, best, -best).tolist())
