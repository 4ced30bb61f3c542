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
# In a command this stands for the packaged binary, whose path only the worker's machine knows.
BUNDLED_KISSAT = "{kissat}"


@dataclass(frozen=True)
class Traits:
    """What an engine can do. Strategies and the runtime look at these, never at a name."""

    # The engine changes path without a relaunch, and gives cores.
    assumptions: bool = False
    # The engine takes lemmas between slices, and not only at its launch.
    live_import: bool = False
    # The engine takes new clauses and variables between slices.
    reads_on: bool = False
    # The engine can drop an imported lemma again, like one of its own.
    forgets: bool = False
    # The engine tells its lemmas.
    export: bool = False
    # The engine can be told which values to try first.
    phases: bool = False
    # The engine tells how active each variable is.
    activities: bool = False
    # The engine takes the input's constraints of these kinds as they are, in place of their
    # encoding.
    xors: bool = False
    cardinality: bool = False
    weighted: bool = False
    # The engine looks for better and better models, and may prove lower bounds.
    optimises: bool = False
    # The engine can use several CPUs.
    threads: bool = False
    # The engine logs DRAT steps for all that it claims.
    proofs: bool = False
    # The engine returns when its budget is spent.
    slices: bool = True
    # The engine goes on with the next slice as if it had never returned.
    pauses: bool = False
    # The engine tells which variables it eliminates, and can be told which.
    eliminates: bool = False
    # The engine simplifies well enough to do that for the other solvers.
    leads: bool = False
    # The engine moves on to smaller formulas as they are derived.
    smallest: bool = True
    # The engine gives the same replies to the same requests.
    repeatable: bool = False


@dataclass(frozen=True)
class CommandLine:
    """How to run a solver that reads DIMACS. docs/solve.md explains the fields."""

    argv: tuple[str, ...]
    seed: tuple[str, ...] = ()
    threads: tuple[str, ...] = ()
    drat: tuple[str, ...] = ()
    drat_format: str = "binary"
    version: tuple[str, ...] = ("--version",)
    xor_lines: bool = False
    # The solver takes an objective in this format.
    optimises: str = ""
    # If this pattern is given, `drat` holds only where the version output matches it.
    stock: str = ""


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
    # The adapter is named by its module under covey_adapters.
    adapter: str
    traits: Traits
    # The backend is the name of a PySAT solver or of a DPLL rule.
    backend: str = ""
    command: CommandLine | None = None
    preset: str = "default"
    options: Mapping[str, float] = field(default_factory=dict)
    roles: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    seed: int = 0
    # If this file is given, the command runs on it, and Covey adds nothing.
    plain_file: str = ""
    # An installed solver is known by its real path and its arguments.
    program: str = ""

    @property
    def source(self) -> str:
        """Names the solver that an answer comes from, whichever alias the user has called it by."""
        return self.program or self.engine


@dataclass(frozen=True)
class ProofNumbering:
    """How to number a worker's proof steps: see numbering.py."""

    binary: bool
    declared: int
    # Extension variables are dealt round this many lanes, one for each worker.
    lanes: int
    lane: int = 0
    # Earlier processes have used this many numbers for extension variables.
    taken: int = 0


@dataclass(frozen=True)
class Load:
    """The first message to a worker, which has no reply."""

    # The folder holds the formula's arrays, and takes the worker's files.
    folder: str
    cpus: tuple[int, ...]
    deterministic: bool = False
    proof: ProofNumbering | None = None
    # The user has named these variables.
    important: Cube = ()
    # These are the important variables, or else the ones that the file shows.
    likely_inputs: Cube = ()


@dataclass(frozen=True)
class Budget:
    """A slice ends at whichever comes first. An engine does its best to keep to both."""

    seconds: float | None = None
    conflicts: int | None = None
    decisions: int | None = None


@dataclass(frozen=True, kw_only=True)
class Export:
    """What a reply should carry besides the status."""

    # The solver may export this many literals a second.
    export_rate: int = 0
    # Only lemmas whose LBD is under this factor times the mean are exported.
    export_factor: float | None = None
    # The reply names this many of the most active variables.
    rank: int = 0
    # The solver's first decisions count as the most active.
    by_decisions: bool = False
    phases: bool = False
    derived: Wanted | None = None


class Incumbent(NamedTuple):
    """The best model so far."""

    # The cost does not include the objective's offset.
    cost: int
    model: Bools


class ListRequest(NamedTuple):
    """List the models of a guiding path that differ on the `shown` variables."""

    # A request without a path to start from asks for an Offer instead.
    start: GuidingPath | None
    shown: Ints
    # The formula is this many entries from the start of the clause log.
    entries: int
    # No more models than these are needed.
    most: float


class Listed(NamedTuple):
    start: GuidingPath
    # `start` has no other models than those below and those of this path.
    rest: GuidingPath | None
    # Each row has the packed bits of one model.
    models: NDArray[np.uint8]


@dataclass(frozen=True, kw_only=True)
class Advice:
    listing: ListRequest | None = None
    incumbent: Incumbent | None = None
    # The solver favours these literals, of which the best comes first.
    hints: Cube = ()
    # The solver tries these literals first.
    phases: Ints | None = None
    # This seeds the random decisions.
    seed: int = 0
    # This part of the decisions is random.
    random: float = 0.0
    # The solver eliminates these variables and no others. None leaves the choice to it.
    eliminate: Ints | None = None
    # The open paths name these variables, so they should stay.
    frozen: Cube = ()
    # The role names one set of options in the setup's `roles`.
    role: str = ""


@dataclass(frozen=True, kw_only=True)
class Slice:
    """Let one of the worker's solvers search under `path`. The others rest meanwhile."""

    solver: str
    # The worker first reads the clause log up to here.
    position: Position = START
    # The slice ends early once the session has counted more than these.
    interruptions: int = 0
    # The worker first starts this solver under the slice's name, in place of any other.
    launch: Setup | None = None
    # A solver that is launched loads the formula with this id.
    formula: str = INPUT
    # A solver that is launched warm begins with the lemmas and phases of the one before it.
    warm: bool = False
    # The worker closes these solvers, to free their memory.
    close: tuple[str, ...] = ()
    path: Cube = ()
    # These paths have no selectors, and are likely to fall at once. They are tried first, to save
    # as many requests. A model of one of them may be given as the result.
    easy: tuple[Cube, ...] = ()
    selectors: Selectors = field(default_factory=dict)
    budget: Budget = Budget(0.1)
    imports: Clauses = field(default_factory=Clauses.of)
    export: Export = Export()
    advice: Advice = Advice()


@dataclass(kw_only=True)
class Statistics:
    seconds: float = 0.0
    # This part of `seconds` went into simplifying, where the engine tells that.
    simplifying_seconds: float = 0.0
    # These seconds were spent on launching the solver, and are not part of `seconds`.
    loading_seconds: float = 0.0
    conflicts: int = 0
    decisions: int = 0
    propagations: int = 0
    flips: int = 0
    # This counts all lemmas, exported or not.
    learnt: int = 0
    # This is the sum of the lemmas' LBDs, or of their lengths where the engine tells no LBD.
    glue: int = 0
    # This counts the lemmas that name one of the engine's own variables.
    on_extension_variables: int = 0
    # Where the engine tells them, these count the imports that it has not dropped on arrival, and
    # those of over two literals that have then taken part in a conflict.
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

    # The steps are encoded, and in the proof's numbering.
    steps: bytes
    # The steps add these exported lemmas, to which the solver now only holds a reference.
    shared: Clauses
    # The solver has held these shared lemmas, and needs them no more.
    released: Clauses
    # This is `ProofNumbering.taken`, with the numbers that this worker has used.
    taken: int
    # These are the first steps of a strengthened formula's own branch of the proof.
    opening: bytes = b""
    # These steps refute the formula by themselves, and nothing follows them. So they can have all
    # the numbers that are left for their extension variables, which checkers like to be dense.
    refutation: Steps | None = None


@dataclass(frozen=True, kw_only=True)
class Yield:
    """What a slice has achieved. The orchestrator adds what only it can know."""

    units: int = 0
    # This many variables were removed.
    removed: int = 0
    # This part of the space was open, and has been refuted.
    closed: float = 0.0
    # If a local search has come closer to a model than before, this many clauses were false.
    fewest_false: int = 0
    # The engine is in a stretch of work that it should be let finish, since it can see its end.
    underway: bool = False
    # An optimiser has found a better model, or raised its lower bound.
    bounds: bool = False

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

    # This has the meaning of `Setup.source`.
    source: str = ""
    proof: ProofSteps | None = None
    # After UNSAT, this is the part of the path that is to blame.
    core: Cube | None = None
    refuted: tuple[Refuted, ...] = ()
    # The lemmas follow from the solver's formula alone.
    lemmas: Clauses = field(default_factory=Clauses.of)
    derived: DerivedFormula | None = None
    # No model under the slice's path costs less.
    lower_bound: int = 0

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
    # This is the model's cost as an optimiser has it. Only scheduling goes by it.
    cost: int | None = None
    # The worker times the slice, unless the engine has filled in the seconds itself.
    statistics: Statistics = field(default_factory=Statistics)
    # The engine has nothing more to try.
    gave_up: bool = False
    # These are the variables that the solver has eliminated in this slice.
    eliminated: Ints = field(default_factory=lambda: NO_VARIABLES)
    # The next slice begins with a long round of simplification.
    simplifies_next: bool = False
    # This many variables are left after simplification, where the engine tells that.
    variables_left: int | None = None
    # The finding says, in words for people, what a structural method has seen.
    finding: str = ""
    # This says why a method has given up with nothing to show.
    declined: str = ""
    yielded: Yield = Yield()
    offer: Offer | None = None
    listed: Listed | None = None


@dataclass(kw_only=True)
class SliceResult(Observations):
    claims: Claims = Claims()
    # These are the last proof steps of each solver that was closed.
    closing: tuple[Claims, ...] = ()
    # The most active variables come first, each with its favoured sign.
    ranking: Cube = ()
    # The solver would try these literals first.
    phases: Ints | None = None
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
    # In scattering, each cube is chosen under the negation of those before it.
    scatter: bool
    seconds: float
    seed: int = 0
    # The methods "activity" and "distance" choose from these variables, of which the best comes
    # first.
    active: Cube = ()
    # No variable above this is chosen.
    top: int | None = None


@dataclass(frozen=True)
class CubeResult:
    cubes: tuple[Cube, ...] = ()
    # In scattering, this counts the literals propagated under each child. The child outside all
    # cubes comes last.
    propagated: tuple[int, ...] = ()
    # These cubes are refuted. Each follows by unit propagation from the formula and those before
    # it.
    cores: tuple[Cube, ...] = ()


class Fault(enum.Enum):
    CRASH = enum.auto()
    # Another process has sent the signal, so the solver is not to blame.
    KILLED = enum.auto()
    # A process has met `ulimit -t`.
    CPU_LIMIT = enum.auto()
    # The engine has said something that cannot be trusted.
    MISBEHAVED = enum.auto()
    # The worker's machine cannot be reached.
    NODE_LOST = enum.auto()


@dataclass(frozen=True)
class Failed:
    # The cause is for people only, since it may quote whatever a solver has printed.
    cause: str
    fault: Fault = Fault.CRASH


Request = Slice | CubeRequest
Reply = SliceResult | CubeResult | Failed
