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
    state: str = ""  # what it does, without the path
    preparing: bool = False  # It is loading, simplifying or waiting, and so makes no conflicts.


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
    variables_left: int | None  # in the solver that has simplified most, if any solver tells
    units: int
    conflicts: int
    fewest_false: int | None = None  # clauses, in the best assignment of a local search
    cost: int | None = None  # of the best model, if the formula has an objective
    lower_bound: int | None = None
    models: int | None = None  # An enumeration has listed so many.
    cubes: int = 0  # of the question
    cubes_done: int = 0
    refuted_share: float  # of the space
    seconds_left: tuple[float, float] | None


@dataclass(frozen=True)
class Trend:
    """Of one field of the Progress."""

    change: float
    within: float  # the last so many seconds, which is about half of the run
    still: float  # the seconds since it last changed


@dataclass(frozen=True, kw_only=True)
class Resources:
    time_limit: float | None = None
    earlier_seconds: float = 0.0  # of the runs that this one resumes
    memory_limit: int | None = None
    proof_bytes: int | None = None
    checkpoint: bool = False
    since_save: float | None = None  # seconds


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    strategy: str
    workers: list[WorkerView]
    paths: list[PathView]  # only the first few
    progress: Progress
    trends: Mapping[str, Trend] = field(default_factory=dict)
    resources: Resources = Resources()
    techniques: Mapping[str, float] = field(default_factory=dict)  # the seconds of each
    findings: Mapping[str, str] = field(default_factory=dict)  # by structural method
    refuted: int
    splits: int
    migrations: int


class Observer:
    """Hears everything and shows nothing."""

    interval: float | None = None  # seconds between progress calls, if any are wanted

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
