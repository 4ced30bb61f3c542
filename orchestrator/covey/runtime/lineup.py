"""Fills the seats that strategies ask for: with engines, and with a team for each strategy."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from covey_adapters.protocol.messages import Setup

from ..catalog.lookup import Catalog, expand
from ..settings import STRATEGIES, SettingsError
from ..strategies.hybrid import Hybrid
from ..strategies.portfolio import Portfolio
from ..strategies.strategy import MAIN, Seat, Strategy, Table, named

_PROVERS = ("kissat", "cadical", "glucose")


@dataclass(frozen=True, kw_only=True)
class Place:
    setup: Setup  # of the main solver
    strategy: Strategy
    extras: Mapping[str, Setup] = field(default_factory=dict)
    cores: int = 1
    arm: str = ""

    @property
    def solvers(self) -> dict[str, Setup]:
        return {MAIN: self.setup, **self.extras}


class Lineup:
    def __init__(self, table: Table, catalog: Catalog) -> None:
        self._table, self._catalog = table, catalog
        self._teams: dict[tuple[str, type[Strategy]], Strategy] = {}

    def plan(self, cores: int, arms: Sequence[tuple[str, int]] = ()) -> list[Place]:
        """Places for `cores`, shared out among `arms` if there are any."""
        settings = self._table.settings
        if not arms:
            return self._fill(self._seats(settings.strategy, cores), expand(settings.engines))
        places = []
        for arm, share in arms:
            strategy, engines = (arm, []) if arm in STRATEGIES else ("portfolio", expand((arm,)))
            places += self._fill(self._seats(strategy, share), engines, arm)
        return places

    def alone(self, setup: Setup, cores: int) -> Place:
        """For a solver that gets the whole question as a file, cubes and all."""
        return Place(setup=setup, strategy=Portfolio(self._table), cores=cores)

    def another(self, like: Place) -> Place:
        """A place for a core that has turned up since the start."""
        return dataclasses.replace(like, setup=self._catalog.next(like.setup.engine), cores=1)

    def provers(self, like: Place) -> Iterator[Place]:
        """Places for engines that can prove what the one in `like` only claimed, best first."""
        for name in _PROVERS:
            yield dataclasses.replace(like, setup=self._catalog.next(name))

    def _seats(self, strategy: str, cores: int) -> list[Seat]:
        settings = self._table.settings
        if self._table.ledger.partial:
            return Hybrid.seats(cores, dataclasses.replace(settings, whole_workers=0))
        return named(strategy).seats(cores, settings)

    def _fill(self, seats: list[Seat], engines: list[str], arm: str = "") -> list[Place]:
        if engines:
            turns = zip(seats, itertools.cycle(engines))
            seats = [Seat(seat.team, engine) for seat, engine in turns]
        setups = [self._checked(self._catalog.next(seat.engine)) for seat in seats]
        places = [
            Place(
                setup=setup,
                strategy=self._team(seat.team, setup, arm),
                extras={name: self._extra(name, seat) for name in seat.extras},
                arm=arm,
            )
            for seat, setup in zip(_matched(seats, setups), setups, strict=True)
        ]
        return _threads_merged(places)

    def _extra(self, name: str, seat: Seat) -> Setup:
        setup = self._catalog.next(name)
        if name not in seat.unproved:
            return setup
        return dataclasses.replace(setup, traits=dataclasses.replace(setup.traits, proofs=False))

    def _team(self, kind: type[Strategy], setup: Setup, arm: str) -> Strategy:
        if self._table.ledger.partial:
            arm = ""  # one team, so that no cube is searched twice
        elif kind.splits and not setup.traits.slices:
            kind = Portfolio
        if (arm, kind) not in self._teams:
            self._teams[arm, kind] = kind(self._table)
        return self._teams[arm, kind]

    def _checked(self, setup: Setup) -> Setup:
        if self._table.settings.deterministic and not setup.traits.repeatable:
            raise SettingsError(
                f"--deterministic does not go with {setup.engine}, which cannot be paused after "
                "a given number of conflicts here; see `covey engines`"
            )
        return setup


def _matched(seats: list[Seat], setups: list[Setup]) -> list[Seat]:
    """A seat for each setup. Those that cannot change path get the seats without paths first."""
    by_mobility = sorted(range(len(setups)), key=lambda i: setups[i].traits.assumptions)
    by_need = sorted(seats, key=lambda seat: seat.team.splits)
    return [seat for _, seat in sorted(zip(by_mobility, by_need, strict=True))]


def _threads_merged(places: list[Place]) -> list[Place]:
    """The places of one multi-threaded solver become one, with all their cores."""
    merged: dict[str | int, Place] = {}
    for number, place in enumerate(places):
        key = place.setup.engine if place.setup.traits.threads else number
        first = merged.get(key)
        merged[key] = dataclasses.replace(first, cores=first.cores + 1) if first else place
    return list(merged.values())
