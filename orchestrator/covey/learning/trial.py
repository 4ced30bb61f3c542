"""One formula as a trial of the arms: deal out the cpus, then reward the winner."""

from __future__ import annotations

import random
from dataclasses import dataclass
from typing import Any

import anyio.to_thread

from ..catalog.lookup import expand
from ..settings import Settings, SettingsError
from . import bandit
from .store import Store

DEFAULT_ARMS = ("kissat@default", "kissat@vsids", "kissat@sat", "kissat@walk", "cadical")


@dataclass(frozen=True)
class Trial:
    settings: Settings
    arms: list[str]
    fractions: list[float]

    @classmethod
    async def begin(cls, settings: Settings) -> Trial:
        method, family = settings.learning, settings.family
        named = [*settings.arms, *expand(settings.engines)]
        if settings.strategy != "auto":
            raise SettingsError(
                f"arms choose their own strategy; use --arm {settings.strategy}, not --strategy"
            )
        arms = list(dict.fromkeys(named or DEFAULT_ARMS))
        weights = [0.0] * len(arms)
        if method != "off":
            if not family:
                raise SettingsError("learning needs --family")
            store = Store(settings.store)
            weights = await anyio.to_thread.run_sync(store.weights, family, method, arms)
        return cls(settings, arms, bandit.probabilities(method, weights))

    def allot(self, cpus: int) -> list[tuple[str, int]]:
        # Unseeded: an unsolved formula changes nothing, and must not bring the same draw again.
        rng = random.Random(self.settings.seed if self.settings.deterministic else None)
        return list(zip(self.arms, bandit.allot(self.fractions, cpus, rng), strict=True))

    def describe(self, report: dict[str, Any]) -> None:
        report["family"] = self.settings.family
        report["shares"] = {
            arm: round(p, 6) for arm, p in zip(self.arms, self.fractions, strict=True)
        }

    async def learn(self, report: dict[str, Any]) -> None:
        settings = self.settings
        if report["winner"] and settings.family and settings.learning != "off":
            winner = self.arms.index(report["winner"]["arm"])
            lesson = settings.family, settings.learning, self.arms, winner, self.fractions[winner]
            await anyio.to_thread.run_sync(Store(settings.store).reward, *lesson)
