"""The structural methods: engines that reason about a formula instead of searching it.

A method is one folder in `covey_adapters.methods` and one record here. The record gives it a
flag, a name for `--engine`, and a share of the time under the default strategy.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from covey_adapters.protocol.messages import Setup


@dataclass(frozen=True, kw_only=True)
class TimeShare:
    """How much of one worker's time a scout gets."""

    # A scout's first turn lasts this many seconds.
    first: float
    # After that it gets this fraction of the time, and less while it finds nothing.
    fraction: float
    # A scout waits this many seconds, so that easy formulas pay nothing for it.
    after: float = 0.0
    # Loading cannot be cut short, so on a large formula a scout waits in proportion to its cost.
    cost_an_entry: float = 1.0
    cost_a_variable: float = 0.0


@dataclass(frozen=True, kw_only=True)
class MethodSpec:
    # The method's setting has this name, and so has its finding in the report.
    name: str
    # `--engine` calls the method by this name.
    engine: str
    # The adapter is named by its module under covey_adapters.
    adapter: str
    help: str
    time: TimeShare
    # These fields of Traits are true of the method.
    traits: tuple[str, ...] = ()
    # The method also runs on simplified and strengthened formulas. Others need gates, which those
    # lack.
    composes: bool = False
    # A cube may bring out what the method looks for.
    in_cubes: bool = True
    # The method's proof can be written in DSR and LSR only.
    needs_witnesses: bool = False

    def why_no_proof(self, witnesses: bool) -> str:
        """Why the method cannot log its reasoning in a format with or without witnesses. The reason
        is empty if it can."""
        if "proofs" not in self.traits:
            return "it logs no proof"
        if self.needs_witnesses and not witnesses:
            return "its proof needs --proof-format dsr or lsr"
        return ""


class Scouting(NamedTuple):
    """The solvers that the default strategy may launch besides the workers' own."""

    methods: Sequence[tuple[MethodSpec, Setup]] = ()
    # This solver searches a strengthened formula in a worker whose own engine takes no lemmas.
    spare: Setup | None = None
    # This solver simplifies as the leader does.
    simplifier: Setup | None = None
    # This is the local search.
    walker: Setup | None = None
    # This solver propagates the input's cardinality constraints itself.
    native: Setup | None = None
    # Each worker has one of these for queries that are soon over.
    warm: Sequence[Setup] = ()
    # The input has cardinality or weighted constraints.
    is_linear: bool = False
    # By engine, this has the array entries of the input's encoding that the engine does without.
    spared: Mapping[str, int] = {}


METHODS = (
    MethodSpec(
        name="parity",
        engine="parity",
        adapter="methods.parity.engine",
        help="Eliminate XORs, and search among their solutions.",
        time=TimeShare(first=0.05, fraction=0.02, cost_an_entry=0.35),
        traits=("export", "proofs", "xors"),
        composes=True,
    ),
    MethodSpec(
        name="sweeping",
        engine="sweep",
        adapter="methods.sweeping.engine",
        help="Merge the equivalent gates of a circuit.",
        time=TimeShare(first=0.1, fraction=0.15, cost_an_entry=0.0),
        # Sweeping passes over assumptions, so that all it finds holds without them.
        in_cubes=False,
        traits=("export", "proofs", "assumptions", "pauses"),
    ),
    MethodSpec(
        name="circuits",
        engine="circuit",
        adapter="methods.circuits.engine",
        help="Run through the inputs of a small circuit.",
        time=TimeShare(first=0.1, fraction=0.1, after=0.05, cost_an_entry=0.2),
        traits=("assumptions", "pauses"),
    ),
    MethodSpec(
        name="symmetry",
        engine="symmetry",
        adapter="methods.symmetry.fixing",
        help="Find symmetries, and race a formula that breaks them.",
        time=TimeShare(first=0.06, fraction=0.025, cost_an_entry=0.1, cost_a_variable=15.0),
        traits=("proofs",),
        composes=True,
        needs_witnesses=True,
    ),
    MethodSpec(
        name="counting",
        engine="counting",
        adapter="methods.counting.summing",
        help="Recover cardinality constraints, and add them up.",
        time=TimeShare(first=0.03, fraction=0.06, after=0.4),
        traits=("proofs", "cardinality", "weighted"),
        composes=True,
    ),
)
