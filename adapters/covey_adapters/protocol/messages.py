"""What the orchestrator and a worker say to each other.

Every request gets exactly one reply, and a worker has at most one request. So neither side can
block the other: clauses for a slow worker wait in the pool, which is bounded.
"""

from __future__ import annotations

import enum
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..dimacs.drat import Steps
from ..formula.clauses import Bools, Clauses, Cube, Ints
from ..formula.derived import INPUT, NO_VARIABLES, START, DerivedFormula, Position, Wanted
from ..formula.guiding import GuidingPath
from ..formula.status import Status

# A selector is a variable that stands for the negation of a cube. Selectors have a range of numbers
# of their own, far above any formula's, so they keep their meaning when the formula grows.
Selectors = Mapping[int, Cube]
FIRST_SELECTOR = 1 << 30
# In a deterministic run this many conflicts count as one second.
CONFLICTS_PER_SECOND = 20_000
# Stands in a command for the packaged binary, whose path only the worker's machine knows.
BUNDLED_KISSAT = "{kissat}"


@dataclass(frozen=True)
class Traits:
    """What an engine can do. Strategies and the runtime look at these, never at a name."""

    assumptions: bool = False  # It changes path without a relaunch, and gives cores.
    live_import: bool = False  # It takes lemmas between slices, and not only at its launch.
    reads_on: bool = False  # It takes new clauses and variables between slices.
    forgets: bool = False  # It can drop an imported lemma again, like one of its own.
    export: bool = False  # It tells its lemmas.
    phases: bool = False  # It can be told which values to try first.
    activities: bool = False  # It tells how active each variable is.
    # It takes the input's constraints of these kinds as they are, in place of their encoding.
    xors: bool = False
    cardinality: bool = False
    weighted: bool = False
    optimises: bool = False  # It looks for better and better models, and may prove lower bounds.
    threads: bool = False  # It can use several CPUs.
    proofs: bool = False  # It logs DRAT steps for all that it claims.
    slices: bool = True  # It returns when its budget is spent.
    pauses: bool = False  # It goes on with the next slice as if it had never returned.
    eliminates: bool = False  # It tells which variables it eliminates, and can be told which.
    leads: bool = False  # It simplifies well enough to do that for the other solvers.
    smallest: bool = True  # It moves on to smaller formulas as they are derived.
    repeatable: bool = False  # It gives the same replies to the same requests.


@dataclass(frozen=True)
class CommandLine:
    """How to run a solver that reads DIMACS. docs/engines.md explains the fields."""

    argv: tuple[str, ...]
    seed: tuple[str, ...] = ()
    threads: tuple[str, ...] = ()
    drat: tuple[str, ...] = ()
    drat_format: str = "binary"
    version: tuple[str, ...] = ("--version",)
    xor_lines: bool = False
    optimises: str = ""  # the format in which it takes an objective
    stock: str = ""  # if given, `drat` holds only where the version output matches this pattern


@dataclass(frozen=True)
class Offer:
    """An engine can settle the formula in about `seconds`. Guiding paths over `variables` divide
    that work evenly."""

    seconds: float
    variables: Cube


@dataclass(frozen=True)
class Setup:
    """One engine with one preset and seed."""

    engine: str
    adapter: str  # the module under covey_adapters
    traits: Traits
    backend: str = ""  # which PySAT solver, or which DPLL rule
    command: CommandLine | None = None
    preset: str = "default"
    options: Mapping[str, float] = field(default_factory=dict)
    roles: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    seed: int = 0
    plain_file: str = ""  # run the command on this file and add nothing
    program: str = ""  # of an installed solver: its real path and arguments

    @property
    def source(self) -> str:
        """Names the solver that an answer comes from, whichever alias the user has called it by."""
        return self.program or self.engine


@dataclass(frozen=True)
class ProofNumbering:
    """How to number a worker's proof steps: see numbering.py."""

    binary: bool
    declared: int
    lanes: int  # Extension variables are dealt round this many lanes, one for each worker.
    lane: int = 0
    taken: int = 0  # Earlier processes have used this many numbers for extension variables.


@dataclass(frozen=True)
class Load:
    """The first message to a worker, which has no reply."""

    folder: str  # holds the formula's arrays, and takes the worker's files
    cpus: tuple[int, ...]
    deterministic: bool = False
    proof: ProofNumbering | None = None
    important: Cube = ()  # the variables that the user has named
    likely_inputs: Cube = ()  # those, or else the ones that the file shows


@dataclass(frozen=True)
class Budget:
    """A slice ends at whichever comes first. An engine does its best to keep to both."""

    seconds: float | None = None
    conflicts: int | None = None
    decisions: int | None = None


@dataclass(frozen=True, kw_only=True)
class Export:
    """What a reply should carry besides the status."""

    export_rate: int = 0  # literals a second
    export_factor: float | None = None  # export only lemmas this far under the mean LBD
    rank: int = 0  # how many of the most active variables to report
    by_decisions: bool = False  # The solver's first decisions count as the most active.
    phases: bool = False
    derived: Wanted | None = None


class Incumbent(NamedTuple):
    """The best model so far."""

    cost: int  # without the objective's offset
    model: Bools


class ListRequest(NamedTuple):
    """List the models of a guiding path that differ on the `shown` variables."""

    start: GuidingPath | None  # None asks for an Offer instead.
    shown: Ints
    entries: int  # The formula is so much of the clause log.
    most: float  # No more models than these are needed.


class Listed(NamedTuple):
    start: GuidingPath
    rest: GuidingPath | None  # `start` has no other models than those below and those of this path.
    models: NDArray[np.uint8]  # Each row has the packed bits of one.


@dataclass(frozen=True, kw_only=True)
class Advice:
    listing: ListRequest | None = None
    incumbent: Incumbent | None = None
    hints: Cube = ()  # literals to favour, best first
    phases: Ints | None = None  # literals to try first
    seed: int = 0  # of the random decisions
    random: float = 0.0  # the part of the decisions that are random
    eliminate: Ints | None = None  # these variables and no others; None leaves it to the solver
    frozen: Cube = ()  # The open paths name these variables, so they should stay.
    role: str = ""  # names options in the setup's `roles`


@dataclass(frozen=True, kw_only=True)
class Slice:
    """Let one of the worker's solvers search under `path`. The others rest meanwhile."""

    solver: str
    position: Position = START  # The worker first reads the clause log up to here.
    interruptions: int = 0  # The slice ends early once the session has counted more than these.
    launch: Setup | None = None  # start this under that name first, in place of any other
    formula: str = INPUT  # with `launch`: the id of the formula to load
    warm: bool = False  # with `launch`: begin with the lemmas and phases of the solver before it
    close: tuple[str, ...] = ()  # solvers whose memory can go
    path: Cube = ()
    # Paths without selectors that are likely to fall at once. They are tried first, to save as many
    # requests. A model of one of them may be given as the result.
    easy: tuple[Cube, ...] = ()
    selectors: Selectors = field(default_factory=dict)
    budget: Budget = Budget(0.1)
    imports: Clauses = field(default_factory=Clauses.of)
    export: Export = Export()
    advice: Advice = Advice()


@dataclass(kw_only=True)
class Statistics:
    seconds: float = 0.0
    simplifying_seconds: float = 0.0  # the part of `seconds`, where the engine tells
    loading_seconds: float = 0.0  # These were spent on launching the solver, before `seconds`.
    conflicts: int = 0
    decisions: int = 0
    propagations: int = 0
    flips: int = 0
    learnt: int = 0  # lemmas, exported or not
    glue: int = 0  # the sum of their LBDs, or of their lengths where the engine does not tell
    on_extension_variables: int = 0  # the lemmas that name one of the engine's own variables
    # Where the engine tells: the imports that it has not dropped on arrival, and those of over two
    # literals that have then taken part in a conflict.
    kept: int = 0
    used: int = 0

    def add(self, other: Statistics) -> None:
        for name, amount in vars(other).items():
            setattr(self, name, getattr(self, name) + amount)

    @property
    def whole_seconds(self) -> float:
        return self.loading_seconds + self.seconds

    @property
    def searching_seconds(self) -> float:
        return max(0.0, self.seconds - self.simplifying_seconds)

    @property
    def mostly_on_extension_variables(self) -> bool:
        """The solver reasons mostly in variables of its own, as Kissat does on pigeonholes.
        Lemmas and paths in the formula's variables would only lead it astray."""
        return 2 * self.on_extension_variables > self.learnt

    @property
    def mean_glue(self) -> float:
        return self.glue / max(1, self.learnt)


@dataclass(frozen=True, kw_only=True)
class ProofSteps:
    """A slice's share of the proof. The clauses are in the formula's numbering."""

    steps: bytes  # encoded, in the proof's numbering
    shared: Clauses  # exported lemmas that the steps add, and that the solver now only holds
    released: Clauses  # shared lemmas that it has held, and needs no more
    taken: int  # as in ProofNumbering, with the numbers that this worker has used
    opening: bytes = b""  # the first steps of a strengthened formula's own branch of the proof
    # These steps refute the formula by themselves, and nothing follows them. So they can have all
    # the numbers that are left for their extension variables, which checkers like to be dense.
    refutation: Steps | None = None


@dataclass(frozen=True, kw_only=True)
class Yield:
    """What a slice has achieved. The orchestrator adds what only it can know."""

    units: int = 0
    removed: int = 0  # variables
    closed: float = 0.0  # the part of the space that was open before
    fewest_false: int = 0  # clauses, if a local search has come closer to a model than before
    # The engine is in a stretch of work that it should be let finish, since it can see its end.
    underway: bool = False
    bounds: bool = False  # An optimiser has found a better model, or raised its lower bound.

    def __bool__(self) -> bool:
        return any(vars(self).values())


class Refuted(NamedTuple):
    """One of a slice's easy paths."""

    place: int
    core: Cube
    seconds: float
    conflicts: int


@dataclass(frozen=True, kw_only=True)
class Claims:
    """All of a slice's results that the orchestrator cannot check, with their justification.

    They are accepted or refused as a whole, so no claim can get in without its proof steps.
    """

    source: str = ""  # as in Setup
    proof: ProofSteps | None = None
    core: Cube | None = None  # After UNSAT, this is the part of the path that is to blame.
    refuted: tuple[Refuted, ...] = ()
    lemmas: Clauses = field(default_factory=Clauses.of)  # They follow from its formula alone.
    derived: DerivedFormula | None = None
    lower_bound: int = 0  # No model under the slice's path costs less.

    @property
    def cores(self) -> list[Cube]:
        return [each.core for each in self.refuted] + ([] if self.core is None else [self.core])

    def __bool__(self) -> bool:
        steps = self.proof and self.proof.steps
        return bool(self.cores or self.lemmas or self.derived or self.lower_bound or steps)


@dataclass(kw_only=True)
class Observations:
    """What an engine says of a slice, and its worker passes on unchanged."""

    status: Status = Status.UNKNOWN
    model: Bools | None = None
    cost: int | None = None  # of that model, as an optimiser has it. Only scheduling goes by this.
    # The worker times the slice, unless the engine has filled in the seconds itself.
    statistics: Statistics = field(default_factory=Statistics)
    gave_up: bool = False  # The engine has nothing more to try.
    # These are the variables that the solver has eliminated in this slice.
    eliminated: Ints = field(default_factory=lambda: NO_VARIABLES)
    simplifies_next: bool = False  # The next slice begins with a long round of simplification.
    variables_left: int | None = None  # after simplification, where the engine tells
    finding: str = ""  # what a structural method has seen, for people
    declined: str = ""  # why it has given up with nothing to show
    yielded: Yield = Yield()
    offer: Offer | None = None
    listed: Listed | None = None


@dataclass(kw_only=True)
class SliceResult(Observations):
    claims: Claims = Claims()
    closing: tuple[Claims, ...] = ()  # the last proof steps of each solver that was closed
    ranking: Cube = ()  # the most active variables first, each with its favoured sign
    phases: Ints | None = None  # the literals that the solver would try first
    # The solver has a model of a derived formula, and needs more slices for the other variables.
    extending: bool = False


@dataclass(frozen=True, kw_only=True)
class CubeRequest:
    """Choose cubes of the given sizes under `path`, no two with a variable in common."""

    position: Position = START
    path: Cube
    selectors: Selectors
    method: str
    sizes: tuple[int, ...]
    scatter: bool  # each cube is chosen under the negation of those before it
    seconds: float
    seed: int = 0
    active: Cube = ()  # what the methods "activity" and "distance" choose from, best first
    top: int | None = None  # No variable above this is chosen.


@dataclass(frozen=True)
class CubeResult:
    cubes: tuple[Cube, ...] = ()
    # When scattering: literals propagated under each child, the one outside all cubes last.
    propagated: tuple[int, ...] = ()
    # Refuted cubes. Each follows by unit propagation from the formula and those before it.
    cores: tuple[Cube, ...] = ()


class Fault(enum.Enum):
    CRASH = enum.auto()
    KILLED = enum.auto()  # another process has sent the signal, so the solver is not to blame
    CPU_LIMIT = enum.auto()  # a process has met `ulimit -t`
    MISBEHAVED = enum.auto()  # the engine said something that cannot be trusted
    NODE_LOST = enum.auto()  # the worker's machine cannot be reached


@dataclass(frozen=True)
class Failed:
    cause: str  # for people only: it may quote whatever a solver has printed
    fault: Fault = Fault.CRASH


Request = Slice | CubeRequest
Reply = SliceResult | CubeResult | Failed
