"""Feeds a formula and its proof to the checker, reports progress, and words any fault."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

from covey_adapters.dimacs.drat import Steps
from covey_adapters.formula.clauses import Clauses, Ints
from covey_adapters.formula.formula import Formula

from .checker import Checker

# This function is called with None while the proof is read, and then with the fraction of the
# backward check that is done. It may raise an exception, to stop the check.
OnChecked = Callable[[float | None], None]
# An empty batch comes first, since the formula may give a conflict without any step.
_NO_STEPS = Steps.adding(Clauses.of())
_FAILS = "lemma {:,} does not follow"


def fault_in_core(
    checker: Checker, formula: Formula, proof: Iterable[tuple[Steps, bool]], progress: OnChecked
) -> str | None:
    """Why the proof does not show the formula UNSAT, or None if it does.

    Only the lemmas that the final conflict rests on are checked. Each batch of steps says whether
    its lemmas may have witnesses.
    """
    batches = itertools.chain([(_NO_STEPS, False)], proof)
    return _take([checker], formula, batches, progress) or trim(checker, progress)


def fault_in_drat(
    checkers: Sequence[Checker],
    formula: Formula,
    proof: Iterable[Steps],
    progress: OnChecked,
    witnessed: bool = True,
) -> str | None:
    """Like `fault_in_core`, but checks every lemma up to the conflict. The checkers take turns."""
    batches = ((steps, witnessed) for steps in itertools.chain([_NO_STEPS], proof))
    if fault := _take(checkers, formula, batches, progress):
        return fault
    if failed := [checker.state.lemmas for checker in checkers if checker.holds is False]:
        return _FAILS.format(min(failed))
    # Each checker has trusted the others' checks, which count only if they were made on the same
    # clauses.
    if len({(c.holds, c.state.lemmas, c.state.history) for c in checkers}) > 1:
        return "the checkers that shared it out disagree on its clauses"
    return None


def trim(checker: Checker, progress: OnChecked) -> str | None:
    """Check backward from the conflict, which finds the core. Returns the fault, if any."""
    for part in checker.check():
        progress(part)
    return None if checker.holds else _FAILS.format(checker.state.lemmas)


def _take(
    checkers: Sequence[Checker],
    formula: Formula,
    batches: Iterable[tuple[Steps, bool]],
    progress: OnChecked,
) -> str | None:
    """Give each checker the formula, and then steps until one of them needs no more.

    Each batch says whether its lemmas may have witnesses. Returns a fault only if the steps
    run out first.
    """
    with ThreadPoolExecutor(len(checkers)) as threads:
        for checker in checkers:
            _load(checker, formula, progress)
        for batch in batches:
            progress(None)
            finished = list(
                threads.map(Checker.take_steps, checkers, *map(itertools.repeat, batch))
            )
            if any(finished):
                return None
    return "it reaches no conflict"


def fault_in_lrat(
    checker: Checker,
    formula: Formula,
    proof: Iterable[tuple[Ints, int]],
    progress: OnChecked,
    witnessed: bool = True,
) -> str | None:
    _load(checker, formula, progress)
    for lines, count in proof:
        progress(None)
        checker.follow(lines, count, witnessed)
        if checker.holds is not None:
            return None if checker.holds else f"the hints of lemma {checker.state.lemmas:,} fail"
    return "it has no empty clause"


def _load(checker: Checker, formula: Formula, progress: OnChecked) -> None:
    for block in (block for part in formula.cited_clauses for block in part.blocks()):
        progress(None)
        checker.take_formula(Clauses(formula.named(block.flat)))
