"""How the tasks of a session wait for each other.

In a deterministic run, replies are heard in the order that the requests went out.
"""

from __future__ import annotations

from dataclasses import dataclass

import anyio


class Bell:
    """It wakes the tasks that are waiting when it rings."""

    def __init__(self) -> None:
        self._rung = anyio.Event()

    def ring(self) -> None:
        self._rung.set()
        self._rung = anyio.Event()

    async def wait(self) -> None:
        await self._rung.wait()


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
        self._sleepers: dict[anyio.Event, Turn | None] = {}

    def queue_up(self) -> Turn:
        if not self._ordered:
            return Turn(None, None)
        before, self._last = self._last, anyio.Event()
        return Turn(before, self._last)

    async def sleep(self) -> Turn:
        """Sleep until the next `wake`, and then until the caller's turn has come."""
        self._sleepers[woken := anyio.Event()] = None
        try:
            await woken.wait()
            turn = self._sleepers[woken]
            assert turn
            await turn.wait()
        except BaseException:
            if turn := self._sleepers[woken]:
                turn.end()
            raise
        finally:
            del self._sleepers[woken]
        return turn

    def wake(self) -> None:
        """The sleepers queue up here and not in their own tasks, so that their order is fixed."""
        for woken, turn in self._sleepers.items():
            self._sleepers[woken] = turn or self.queue_up()
            woken.set()
