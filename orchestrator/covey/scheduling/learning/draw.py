"""One formula as a trial of the arms: deal out the CPUs, then reward the winner."""

from __future__ import annotations

import contextlib
import random
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import anyio.to_thread

from ...catalog.lookup import expand
from ...config.settings import Settings, SettingsError
from ...report import Report, WinnerReport
from . import bandit

if TYPE_CHECKING:
    from .store import Store

DEFAULT_ARMS = ("kissat@default", "kissat@vsids", "kissat@sat", "kissat@walk", "cadical")


@contextlib.asynccontextmanager
async def drawing_arms(settings: Settings) -> AsyncIterator[ArmDraw | None]:
    """Gives None if there are no arms. At the end of the block, the arm of the draw's `winner` is
    rewarded."""
    draw = await ArmDraw.begin(settings) if settings.has_arms else None
    yield draw
    if draw and draw.winner and (arm := draw.winner["arm"]):
        await draw.reward(arm)


@dataclass
class ArmDraw:
    settings: Settings
    arms: list[str]
    fractions: list[float]
    winner: WinnerReport | None = None

    @classmethod
    async def begin(cls, settings: Settings) -> ArmDraw:
        method, family = settings.learning, settings.family
        named = [*settings.arms, *expand(settings.engines)]
        arms = list(dict.fromkeys(named or DEFAULT_ARMS))
        weights = [0.0] * len(arms)
        if method != "off":
            if not family:
                raise SettingsError("learning needs --family")
            store = _store(settings)
            weights = await anyio.to_thread.run_sync(store.weights, family, method, arms)
        return cls(settings, arms, bandit.probabilities(method, weights, settings.gamma))

    def allot(self, cpus: int) -> dict[str, int]:
        # The draw is not seeded, or a formula that stays unsolved would get the same one for ever.
        rng = random.Random(self.settings.seed if self.settings.deterministic else None)
        return dict(zip(self.arms, bandit.allot(self.fractions, cpus, rng), strict=True))

    def report_fields(self) -> Report:
        shares = {arm: round(p, 6) for arm, p in zip(self.arms, self.fractions, strict=True)}
        return {"family": self.settings.family, "shares": shares}

    async def reward(self, arm: str) -> None:
        settings = self.settings
        if settings.family and settings.learning != "off":
            winner = self.arms.index(arm)
            lesson = settings.family, settings.learning, self.arms, winner, self.fractions[winner]
            await anyio.to_thread.run_sync(_store(settings).reward, *lesson, settings.gamma)


def _store(settings: Settings) -> Store:
    from .store import Store  # A run without learning loads no database.

    return Store(settings.store)
