"""How the figures of a run's progress have moved. Its memory does not grow with the run."""

from __future__ import annotations

from collections import deque

from ..events import Progress, Trend

_FIGURES = (
    "variables_left",
    "units",
    "fewest_false",
    "refuted_share",
    "cubes_done",
    "models",
    "cost",
    "lower_bound",
)
# A sample is kept each time that the run has grown so many times older.
_SPACING = 1.1


class Trends:
    def __init__(self) -> None:
        self._samples: deque[Progress] = deque()
        self._latest: Progress | None = None
        self._changed: dict[str, float] = {}  # This has the time at which each figure last changed.

    def note(self, progress: Progress) -> None:
        samples, now = self._samples, progress.seconds
        for name in _FIGURES:
            if getattr(progress, name) != getattr(self._latest, name, None):
                self._changed[name] = now
        self._latest = progress
        if not samples or now > _SPACING * samples[-1].seconds:
            samples.append(progress)
        while len(samples) > 1 and samples[1].seconds <= now / 2:
            samples.popleft()

    def by_figure(self) -> dict[str, Trend]:
        latest, trends = self._latest, {}
        for name, changed in self._changed.items():
            known = (sample for sample in self._samples if getattr(sample, name) is not None)
            if latest and getattr(latest, name) is not None:
                first = next(known, latest)
                change = getattr(latest, name) - getattr(first, name)
                trends[name] = Trend(
                    change, latest.seconds - first.seconds, latest.seconds - changed
                )
        return trends
