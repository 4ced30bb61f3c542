"""What the worker asks of an engine."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..dimacs.drat import Steps
from ..formula.clauses import Clauses, Cube, Ints
from ..formula.constraints import Constraints
from ..formula.derived import DerivedFormula
from ..formula.objective import Objective
from ..protocol.messages import Budget, Fault, Incumbent, ListRequest, Observations, Setup

Scores = NDArray[np.floating]


class EngineFailure(Exception):
    """The solver has ended without an answer, or has said something that cannot be trusted."""

    def __init__(self, cause: str, fault: Fault = Fault.CRASH) -> None:
        super().__init__(cause)
        self.fault = fault


class Misbehaved(EngineFailure):
    """Starting the solver again will not help."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause, Fault.MISBEHAVED)


@dataclass(frozen=True)
class Launch:
    setup: Setup
    variables: int
    # The parts are the formula, and then the path if the engine holds it as clauses.
    parts: tuple[Clauses, ...]
    lemmas: Clauses
    folder: str
    threads: int = 1
    # A model must agree with every path on the frozen variables.
    frozen: Cube = ()
    # The engine is to tell its lemmas.
    listen: bool = False
    # The engine is to log all its DRAT steps.
    prove: bool = False
    # Only these variables occur in a derived formula. None means that all do.
    occurring: Ints | None = None
    # The engine tries these literals first.
    phases: Ints | None = None
    # Some of the input's clauses encode these constraints. A proof cannot cite the constraints.
    constraints: Constraints = field(default_factory=Constraints)
    # Only an engine that optimises is given the objective.
    objective: Objective | None = None
    # The question itself names these of the frozen variables.
    asked: Cube = ()
    # The user says that these variables matter most, which may be wrong.
    important: Cube = ()


@dataclass(frozen=True)
class WarmStart:
    """What a solver leaves to the one that takes its place on a smaller formula."""

    lemmas: Clauses = field(default_factory=Clauses.of)
    phases: Ints | None = None


@dataclass(kw_only=True)
class Outcome(Observations):
    """A slice's result in the engine's own numbering. The driver turns the fields below into
    claims that hold for other solvers too."""

    core: Cube = ()
    lemmas: Clauses = field(default_factory=Clauses.of)
    # This has the meaning of `Claims.lower_bound`.
    lower_bound: int = 0
    steps: Steps | None = None
    # This has the meaning of `ProofSteps.refutation`.
    refutation: Steps | None = None
    # The engine has added this many variables so far.
    extension_variables: int = 0
    # A method offers a derived formula without being asked.
    derived: DerivedFormula | None = None

    def listen(self, steps: Steps) -> None:
        """Take the slice's lemmas from its DRAT steps."""
        self.steps, self.lemmas = steps, steps.added()
        self.statistics.learnt = len(self.lemmas)
        self.statistics.glue = len(self.lemmas.flat) - len(self.lemmas)


class Engine:
    """Only `search` is required. The traits in the Setup say which other calls have an effect."""

    def search(self, assumptions: Cube, budget: Budget) -> Outcome:
        raise NotImplementedError

    def add(self, clauses: Clauses) -> None:
        """Take clauses between slices."""

    def read_on(self, variables: int, clauses: Clauses) -> None:
        """The formula has gained these clauses, and now has so many variables."""
        raise NotImplementedError

    def configure(self, options: Mapping[str, float]) -> None:
        """Change options between slices."""

    def favour(self, literals: Cube) -> None:
        """Set the phases and raise the activities of `literals`, best first."""

    def improve_on(self, incumbent: Incumbent) -> None:
        """This is the best model that the session has."""

    def list_from(self, request: ListRequest) -> None:
        """The next slice should list these models."""

    def phases(self) -> Ints | None:
        """The literals that the solver would try first."""
        return None

    def set_phases(self, literals: Ints) -> None:
        """Try these literals first from now on."""

    def decisions(self) -> Ints | None:
        """The decisions that the solver has made after its path, in their order."""
        return None

    def randomise(self, seed: int, part: float) -> None:
        """Make this part of the decisions at random."""

    def follow(self, eliminated: Ints | None) -> None:
        """Eliminate these variables and no others, or with None, choose freely."""

    def freeze(self, variables: Cube) -> None:
        """Keep these variables from now on, in place of those that were frozen before."""

    def activities(self) -> Scores | None:
        """The activity of each variable from 1 up."""
        return None

    def simplified(self) -> DerivedFormula | None:
        """The formula as the solver has simplified it so far, with its own extension variables."""
        return None

    def warm_start(self) -> WarmStart:
        return WarmStart()

    def close(self) -> None:
        """Free the solver."""


def launched(launch: Launch) -> Engine:
    engine: Engine = importlib.import_module(f"covey_adapters.{launch.setup.adapter}").launch(
        launch
    )
    return engine
