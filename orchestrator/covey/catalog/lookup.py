"""From the names that users give to setups that a worker can launch."""

from __future__ import annotations

import dataclasses
import importlib.util
import itertools
import os
import shlex
import shutil
from collections import Counter
from collections.abc import Mapping
from typing import Any

from covey_adapters.protocol.messages import BUNDLED_KISSAT, CommandLine, Setup, Traits
from covey_adapters.protocol.versions import is_stock

from ..config.methods import METHODS
from ..config.settings import RULES, SettingsError
from . import commands

# These traits say what the engines inside a worker can do. The simplest hold their path as unit
# clauses. Others take it as assumptions, and of those some also tell their lemmas, or log a whole
# proof.
_HOLDING = Traits(live_import=True, repeatable=True)
_ASSUMING = dataclasses.replace(_HOLDING, assumptions=True, reads_on=True)
_TRACED = dataclasses.replace(_ASSUMING, export=True, proofs=True)
_EXPORTING = dataclasses.replace(_ASSUMING, export=True)
_BRIDGED = dataclasses.replace(
    _TRACED,
    reads_on=False,
    forgets=True,
    pauses=True,
    phases=True,
    activities=True,
    eliminates=True,
)
_WARM = dataclasses.replace(_EXPORTING, forgets=True, pauses=True)
_COUNTING = dataclasses.replace(_ASSUMING, cardinality=True)
_METHOD = Traits(smallest=False, repeatable=True)
_UNINTERRUPTED = Traits(slices=False)
_PYSAT = {
    "cadical103": _UNINTERRUPTED,
    "cadical153": _EXPORTING,
    "ergo": _UNINTERRUPTED,
    "gluecard3": _COUNTING,
    "gluecard4": dataclasses.replace(_COUNTING, export=True),
    "glucose3": _EXPORTING,
    "glucose4": _EXPORTING,
    "lingeling": _UNINTERRUPTED,
    "maplechrono": _UNINTERRUPTED,
    "maplecm": _UNINTERRUPTED,
    "maplesat": _ASSUMING,
    "mergesat3": _UNINTERRUPTED,
    "minicard": _COUNTING,
    "minisat22": _ASSUMING,
    "minisatep": _UNINTERRUPTED,
    "minisat-gh": _ASSUMING,
}
_ALIASES = {
    "cadical300": "cadical",
    "glucose42": "glucose",
    "kissat404": "kissat",
    "minisatgh": "minisat-gh",
    **{method.name: method.engine for method in METHODS},  # A method goes by its flag's name too.
}


class Catalog:
    """Hands out setups. Each call for an engine gives its next preset and a new seed."""

    def __init__(
        self,
        described: Mapping[str, Any],
        bridge: bool,
        seed: int = 0,
        kissat_options: Mapping[str, int] | None = None,
        large: bool = False,
        optimises: str = "",
    ) -> None:
        """On a `large` formula, the presets take other turns. If the formula has an objective,
        `optimises` is its format."""
        self._large, self._optimises = large, optimises
        # This says that CaDiCaL has been handed out for a Kissat that is missing.
        self.replaced = False
        self._seed, self._options = seed, {"kissat": kissat_options or {}}
        self._handed: Counter[str] = Counter()
        self.built_in = _built_in(bridge)
        self.described = {name: commands.parse(name, table) for name, table in described.items()}
        if taken := sorted(self.described.keys() & {*self.built_in, *_ALIASES, "dpll", "kissat"}):
            raise SettingsError(f"[engines.{taken[0]}] is a built-in name; choose another")

    def traits(self, engine: str) -> Traits:
        """The traits of a built-in engine, without handing it out. A missing one can do nothing."""
        setup = self.built_in.get(engine.partition("@")[0])
        return setup.traits if setup else Traits()

    def leading(self, name: str, setup: Setup) -> Setup | None:
        """The setup with which a worker of this engine leads, if it can."""
        if setup.traits.eliminates and "@" not in name:
            setup = dataclasses.replace(self._setup(name, turn=0), seed=setup.seed)
        return setup if setup.traits.leads else None

    def next(self, name: str) -> Setup:
        """`name` may end in @PRESET. Raises SettingsError if there is no such engine."""
        engine = name.partition("@")[0]
        if _ALIASES.get(engine, engine) == "kissat" and "kissat" not in self.built_in:
            self.replaced, name = True, "cadical"
        seed = (self._seed * 7919 + self._handed.total()) % 2**30
        setup = dataclasses.replace(self._setup(name, self._handed[name]), seed=seed)
        self._handed[name] += 1
        return setup

    def _setup(self, name: str, turn: int) -> Setup:
        engine, _, preset = name.partition("@")
        engine = _ALIASES.get(engine, engine)
        if engine not in self.built_in:
            setup, preset = self.installed(name), ""
        else:
            setup = self.built_in[engine]
        table = commands.shipped("presets").get(setup.engine, {})
        in_turn = table.get("presets", {"default": {}})
        presets = in_turn | table.get("by-name", {})
        if preset and preset not in presets:
            raise SettingsError(f"{engine} has no preset {preset!r}; it has {', '.join(presets)}")
        turns = table.get("turns") or list(in_turn)
        if self._large:
            turns = table.get("turns-on-large", turns)
        again = [name for name in turns if name not in table.get("once", ())]
        turn_order = itertools.chain(turns, itertools.cycle(again))
        preset = preset or next(itertools.islice(turn_order, turn, None))
        options = {**presets[preset], **self._options.get(setup.engine, {})}
        eliminates = setup.traits.eliminates and _all_on(options, "simplify", "eliminate")
        leads = eliminates and _all_on(options, "probe")
        traits = dataclasses.replace(setup.traits, eliminates=eliminates, leads=leads)
        return dataclasses.replace(
            setup,
            traits=traits,
            preset=preset,
            options=options,
            roles=table.get("roles", {}),
        )

    def installed(self, name: str) -> Setup:
        """A solver from the config file, or on PATH, or at a path."""
        command = self.described.get(name) or _describe(name)
        if not (found := shutil.which(program := os.path.expanduser(command.argv[0]))):
            if name in self.described or os.sep in program:
                raise SettingsError(f"engine {name!r}: {program} is not an executable")
            raise SettingsError(f"no engine {name!r} was found; `covey engines` lists those known")
        command = dataclasses.replace(command, argv=(program, *command.argv[1:]))
        if not is_stock(command):
            command = dataclasses.replace(command, drat=())
        source = shlex.join([os.path.realpath(found), *command.argv[1:]]).removesuffix(" '{file}'")
        adapter, traits = "engines.wrapped", commands.traits(command)
        # An unknown solver is taken to read the format of the input.
        is_known = name in self.described or os.path.basename(program) in commands.shipped(
            "solvers"
        )
        if self._optimises and (command.optimises or not is_known):
            command = dataclasses.replace(command, optimises=command.optimises or self._optimises)
            adapter, traits = "optimisers.wrapped", Traits(optimises=True, threads=traits.threads)
        return Setup(name, adapter, traits, command=command, program=source)


def expand(names: tuple[str, ...]) -> list[str]:
    """`dpll` stands for one engine of each rule."""
    dpll = [f"dpll:{rule}" for rule in RULES]
    return [each for name in names for each in (dpll if name == "dpll" else [name])]


def _all_on(options: Mapping[str, float], *names: str) -> bool:
    return all(options.get(name, True) for name in names)


def _describe(program: str) -> CommandLine:
    """An unknown solver is taken to follow the competition's conventions."""
    if program == "cryptominisat" and not shutil.which(program):
        program += "5"  # Debian's package and its executable differ by this digit.
    name = os.path.basename(program)
    table = dict(commands.shipped("solvers").get(name, {"command": [name]}))
    stock = table.pop("stock", "")
    command = commands.parse(name, table)
    return dataclasses.replace(command, argv=(program, *command.argv[1:]), stock=stock)


def _built_in(bridge: bool) -> dict[str, Setup]:
    kissat = Setup("kissat", "engines.kissat", _BRIDGED)
    if not bridge:
        command = _describe("kissat")
        command = dataclasses.replace(command, argv=(BUNDLED_KISSAT, *command.argv[1:]), stock="")
        kissat = Setup("kissat", "engines.wrapped", commands.traits(command), command=command)
    glucose = dataclasses.replace(_TRACED, phases=True, activities=True)
    setups = [
        *([kissat] if bridge or importlib.util.find_spec("sage_wheels") else ()),
        Setup("cadical", "engines.pysat", _TRACED, "cadical300"),
        Setup("cadical195", "engines.cadical", _WARM),
        Setup("glucose", "engines.pysat", glucose, "glucose42"),
        Setup("walk", "engines.walk.engine", dataclasses.replace(_HOLDING, smallest=False)),
        *(
            Setup(
                m.engine, m.adapter, dataclasses.replace(_METHOD, **dict.fromkeys(m.traits, True))
            )
            for m in METHODS
        ),
        *(Setup(f"dpll:{rule}", "engines.dpll", Traits(repeatable=True), rule) for rule in RULES),
        *(Setup(name, "engines.pysat", traits, name) for name, traits in _PYSAT.items()),
    ]
    return {setup.engine: setup for setup in setups}
