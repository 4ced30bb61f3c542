"""The one table of things that a user can ask for, but not together."""

from __future__ import annotations

import enum
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from covey_adapters.formula.formula import Formula


class Feature(enum.StrEnum):
    """Each value is what a message calls the feature."""

    ALL_CUBES = "--all-cubes"
    ARMS = "--arm or learning"
    BARE = "--bare"
    BATCH = "a batch"
    CHECKPOINT = "--checkpoint"
    CLUSTER = "--cluster"
    CUBE_OPTIONS = "--cubes or its options"
    CUBE_RESULTS = "--cube-results"
    DETERMINISTIC = "--deterministic"
    ENUMERATE = "--enumerate"
    LEARNING = "learning"
    MEMORY_LIMIT = "--memory-limit"
    MINISAT = "MiniSat's conventions"
    NAMED = "--important or --show"
    OBJECTIVE = "a formula with an objective"
    PARALLEL = "--parallel"
    PROOF = "--proof or --verify"
    REST = "--rest"
    SERIES = "explain or backbone"
    SHARD = "--shard"
    SOLVER = "a Solver"
    STRATEGY = "--strategy"
    TRACE = "a file whose clauses and calls alternate"

    @classmethod
    def of(cls, formula: Formula) -> list[Feature]:
        return [cls.OBJECTIVE] if formula.objective else [cls.TRACE] if formula.trace else []


class Exclusion(NamedTuple):
    first: Feature
    second: Feature
    reason: str

    def __str__(self) -> str:
        return f"{self.first} does not go with {self.second}: {self.reason}"


_GROWS = "it is for one formula, and this one grows"
_OVERLAPS = "a model of the rest may lie in a cube"
_ALONE = "it times one solver with nothing added"
EXCLUSIONS = (
    Exclusion(Feature.PROOF, Feature.ALL_CUBES, "a proof is of the whole formula"),
    Exclusion(Feature.REST, Feature.ALL_CUBES, _OVERLAPS),
    Exclusion(Feature.NAMED, Feature.SOLVER, _GROWS),
    Exclusion(Feature.CUBE_RESULTS, Feature.BATCH, "its rows are of one formula"),
    *(
        Exclusion(feature, other, _GROWS)
        for other in (Feature.SOLVER, Feature.SERIES, Feature.TRACE)
        for feature in (Feature.PROOF, Feature.CHECKPOINT, Feature.CUBE_OPTIONS, Feature.SHARD)
    ),
    Exclusion(Feature.PROOF, Feature.OBJECTIVE, "no format of Covey's can prove a lower bound"),
    Exclusion(Feature.DETERMINISTIC, Feature.OBJECTIVE, "the optimisers go by the clock"),
    *(
        Exclusion(feature, Feature.OBJECTIVE, "Covey looks for its best model in one way only")
        for feature in (
            Feature.CUBE_OPTIONS,
            Feature.SHARD,
            Feature.ENUMERATE,
            Feature.STRATEGY,
            Feature.ARMS,
        )
    ),
    Exclusion(Feature.NAMED, Feature.OBJECTIVE, "its cost needs the whole model"),
    Exclusion(Feature.DETERMINISTIC, Feature.CLUSTER, "nodes come and go"),
    Exclusion(Feature.DETERMINISTIC, Feature.LEARNING, "the weights change with each run"),
    Exclusion(
        Feature.MEMORY_LIMIT, Feature.CLUSTER, "Covey cannot watch the memory of other nodes"
    ),
    Exclusion(Feature.PARALLEL, Feature.CLUSTER, "each node takes a formula"),
    Exclusion(Feature.STRATEGY, Feature.ARMS, "arms choose their own, so name it with --arm"),
    Exclusion(Feature.ENUMERATE, Feature.TRACE, _GROWS),
    Exclusion(Feature.ENUMERATE, Feature.PROOF, "a proof cannot show that a list is complete"),
    Exclusion(Feature.ENUMERATE, Feature.ALL_CUBES, "it goes through all cubes anyway"),
    Exclusion(Feature.ENUMERATE, Feature.CUBE_RESULTS, "its rows have room for one model"),
    Exclusion(Feature.ENUMERATE, Feature.MINISAT, "its result file holds one model"),
    Exclusion(Feature.BARE, Feature.CUBE_OPTIONS, _ALONE),
    Exclusion(Feature.BARE, Feature.PROOF, _ALONE),
    Exclusion(Feature.BARE, Feature.CHECKPOINT, _ALONE),
    Exclusion(Feature.BARE, Feature.CLUSTER, _ALONE),
    Exclusion(Feature.BARE, Feature.DETERMINISTIC, _ALONE),
    Exclusion(Feature.BARE, Feature.STRATEGY, _ALONE),
    Exclusion(Feature.BARE, Feature.ARMS, _ALONE),
)


# These come with the formula, so an exclusion that names one is a fault of that input.
OF_THE_INPUT = frozenset([Feature.TRACE, Feature.OBJECTIVE])


def first_exclusion(features: Collection[Feature]) -> Exclusion | None:
    return next((e for e in EXCLUSIONS if e.first in features and e.second in features), None)
