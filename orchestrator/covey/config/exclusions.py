"""The one table of things that a user can ask for, but not together."""

from __future__ import annotations

import enum
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from covey_adapters.formula.formula import Formula


class Feature(enum.StrEnum):
    """What a user can ask for besides the settings. Each value is what a message calls it."""

    BARE = "--bare"
    BATCH = "a batch"
    ENUMERATE = "--enumerate"
    LEARNING_ARMS = "--arm without --learn off"
    MINISAT = "covey-minisat"
    OBJECTIVE = "a formula with an objective"
    PARALLEL = "--parallel"
    SERIES = "explain or backbone"
    SOLVER = "a Solver"
    TRACE = "a file whose clauses and calls alternate"

    @classmethod
    def of(cls, formula: Formula) -> list[Feature]:
        return [cls.OBJECTIVE] if formula.objective else [cls.TRACE] if formula.trace else []


class Exclusion(NamedTuple):
    """None of `these` goes with any of `those`. Each of them is a flag or a Feature."""

    these: tuple[str, ...]
    those: tuple[str, ...]
    advice: str


class Clash(NamedTuple):
    this: str
    that: str
    advice: str

    def __str__(self) -> str:
        return f"{self.this} does not go with {self.that}. {self.advice}"

    @property
    def is_of_the_input(self) -> bool:
        return self.that in (Feature.TRACE, Feature.OBJECTIVE)


LEARNING = "--family", "--learn", "--store"
_ARMS = "--arm", *LEARNING
_PROOF = "--proof", "--verify"
_CUBES = "--cubes", "--rest", "--all-cubes", "--cube-results"
_NAMED = "--important", "--show"
EXCLUSIONS = (
    Exclusion(
        _PROOF,
        ("--all-cubes", Feature.ENUMERATE),
        "A proof cannot show that a list is complete. Ask for the proof in a run of its own.",
    ),
    Exclusion(
        ("--rest",),
        ("--all-cubes",),
        "A model of the rest may lie in a cube. Give cubes that cover the space instead.",
    ),
    Exclusion(
        ("--all-cubes", "--cube-results"),
        (Feature.ENUMERATE,),
        "The list has the models of all cubes anyway, so give only --cubes.",
    ),
    Exclusion(
        (Feature.ENUMERATE,),
        (Feature.MINISAT, Feature.TRACE),
        "That has room for one model. Run `covey solve` on a plain formula instead.",
    ),
    Exclusion(
        ("--cube-results",),
        (Feature.BATCH,),
        "Its rows are of one formula. Run `covey solve` on each formula instead.",
    ),
    Exclusion(
        (*_PROOF, "--checkpoint", *_CUBES, "--shard"),
        (Feature.SOLVER, Feature.SERIES, Feature.TRACE),
        "It is for one call, and this makes many. Give the call that matters to `covey solve`.",
    ),
    Exclusion(
        _NAMED,
        (Feature.SOLVER,),
        "A Solver's variables change as it grows. Pick those that you need from its model.",
    ),
    Exclusion(
        _PROOF,
        (Feature.OBJECTIVE,),
        "A lower bound has no proof. Write the bound as a constraint, and prove that UNSAT.",
    ),
    Exclusion(
        ("--deterministic", *_CUBES, "--shard", Feature.ENUMERATE, "--strategy", *_ARMS, *_NAMED),
        (Feature.OBJECTIVE,),
        "The optimisers divide their work by the clock, and need whole models. Leave it out.",
    ),
    Exclusion(
        ("--deterministic",),
        (*LEARNING, Feature.LEARNING_ARMS),
        "The weights change with each run. Give --learn off.",
    ),
    Exclusion(
        ("--deterministic", "--memory-limit", Feature.PARALLEL),
        ("--cluster",),
        "Dask decides which nodes there are, and how large. Leave it out, or run on one machine.",
    ),
    Exclusion(
        ("--strategy",), _ARMS, "Arms choose their own strategies. Name this one with --arm."
    ),
    Exclusion(
        (*_CUBES, *_PROOF, "--checkpoint", "--cluster", "--deterministic", "--strategy", *_ARMS),
        (Feature.BARE,),
        "That times one solver with nothing added. Leave one of the two out.",
    ),
)


def first_clash(asked: Collection[str]) -> Clash | None:
    clashes = (
        Clash(this, that, advice)
        for these, those, advice in EXCLUSIONS
        for this in these
        for that in those
        if this in asked and that in asked
    )
    return next(clashes, None)
