"""In a deterministic run, replies are heard in the order that the requests went out."""

from __future__ import annotations

from dataclasses import dataclass

import anyio


@dataclass(frozen=True)
class Turn:
    before: anyio.Event | None
    own: anyio.Event | None

    async def wait(self) -> None:
        if self.before:
            await self.before.wait()

    def end(self) -> None:
        if self.own:
            self.own.set()


class Turns:
    def __init__(self, ordered: bool) -> None:
        self._ordered = ordered
        self._last: anyio.Event | None = None

    def queue_up(self) -> Turn:
        if not self._ordered:
            return Turn(None, None)
        before, self._last = self._last, anyio.Event()
        return Turn(before, self._last)
