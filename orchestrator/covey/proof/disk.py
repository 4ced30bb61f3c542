"""Warns once if the proof is going to fill its disk."""

from __future__ import annotations

from collections.abc import Callable

# The first look at the disk comes after so many seconds, and each interval is so many times the
# last.
_FIRST_LOOK, _GROWTH = 5.0, 1.2
# Without a time limit, the run is taken to go on for so many seconds.
_HORIZON = 12 * 3600


class DiskWatch:
    def __init__(self, free_bytes: Callable[[], int | None], time_limit: float | None) -> None:
        self._free_bytes, self._time_limit = free_bytes, time_limit
        self._seconds, self._size, self._warned = 0.0, -1, False

    def warning(self, seconds: float, size: int) -> str | None:
        """`size` is that of the proof."""
        if self._warned or seconds < max(_FIRST_LOOK, _GROWTH * self._seconds):
            return None
        rate = (size - self._size) / (seconds - self._seconds) if self._size >= 0 else 0
        self._seconds, self._size = seconds, size
        left = self._time_limit - seconds if self._time_limit else _HORIZON
        if (free := self._free_bytes()) is None or rate * left <= free:
            return None
        self._warned = True
        return (
            f"the proof grows by {rate * 3600 / 1e9:.1f} GB an hour, "
            f"and will fill its disk in about {free / rate / 3600:.1f} hours"
        )
