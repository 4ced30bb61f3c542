"""What a run tells whoever is watching."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class WorkerView:
    number: int
    engine: str
    cpus: str
    doing: str
    conflicts_per_second: float
    exported: int
    imported: int
    memory: int
    # The state says what the worker does, without the path.
    state: str = ""
    # The worker is loading, simplifying or waiting, and so makes no conflicts.
    preparing: bool = False


@dataclass(frozen=True)
class PathView:
    depth: int
    label: str
    refuted: bool
    refuted_fraction: float
    workers: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Progress:
    """How far the search has come. The report has the same fields."""

    seconds: float
    # The solver that has simplified most has this many variables left, if any solver tells that.
    variables_left: int | None
    units: int
    conflicts: int
    # The best assignment of a local search leaves this many clauses false.
    fewest_false: int | None = None
    # If the formula has an objective, this is the cost of the best model.
    cost: int | None = None
    lower_bound: int | None = None
    # An enumeration has listed so many.
    models: int | None = None
    # The question has this many cubes.
    cubes: int = 0
    cubes_done: int = 0
    # This share of the space is refuted.
    refuted_share: float
    seconds_left: tuple[float, float] | None


@dataclass(frozen=True)
class Trend:
    """How one field of the Progress has changed."""

    change: float
    # The change is that of the last so many seconds, which is about half of the run.
    within: float
    # The figure has not changed for this many seconds.
    still: float


@dataclass(frozen=True, kw_only=True)
class Resources:
    time_limit: float | None = None
    # The runs that this one resumes took this many seconds.
    earlier_seconds: float = 0.0
    memory_limit: int | None = None
    proof_bytes: int | None = None
    checkpoint: bool = False
    # The checkpoint was saved this many seconds ago.
    since_save: float | None = None


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    strategy: str
    workers: list[WorkerView]
    # Only the first few paths are listed.
    paths: list[PathView]
    progress: Progress
    trends: Mapping[str, Trend] = field(default_factory=dict)
    resources: Resources = Resources()
    # This has the seconds of each technique.
    techniques: Mapping[str, float] = field(default_factory=dict)
    # This has what each structural method has found.
    findings: Mapping[str, str] = field(default_factory=dict)
    refuted: int
    splits: int
    migrations: int


class Observer:
    """Hears everything and shows nothing."""

    # If the observer wants to hear of progress, it does so at intervals of this many seconds.
    interval: float | None = None

    def reading(self, done: int, total: int | None) -> None:
        """This many bytes of the input have been read."""

    def progress(self, snapshot: Snapshot) -> None:
        """The state of the search."""

    def improved(self, cost: int, model: Callable[[], list[int]]) -> None:
        """A better model has been found, and checked."""

    def checking(self, part: float) -> None:
        """This part of the proof is checked."""

    def note(self, text: str) -> None:
        """Something that the user may like to know."""

    def warn(self, text: str) -> None:
        """Something that the user should know."""

    def interrupted(self) -> bool:
        """Whether the user has asked to stop."""
        return False

    def saves_asked(self) -> int:
        """How often the user has asked for the checkpoint to be saved at once."""
        return 0
