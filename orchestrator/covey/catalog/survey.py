"""Which engines are here, and their versions."""

from __future__ import annotations

import re
import shutil
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, NamedTuple

from covey_adapters import __version__
from covey_adapters.protocol.messages import CommandLine, Traits
from covey_adapters.protocol.versions import version_output

from ..config.settings import SettingsError
from . import commands
from .lookup import Catalog

# These versions are fixed by the names that PySAT gives the solvers.
_BUNDLED = {"kissat": "4.0.4", "cadical": "3.0.0", "cadical195": "1.9.5", "glucose": "4.2.1"}


class Found(NamedTuple):
    # The name is what to give to --engine.
    name: str
    version: str
    origin: str
    traits: Traits


def survey(described: Mapping[str, Any], bridge: bool) -> tuple[list[Found], list[str]]:
    """The engines that were found, and the names of the known solvers that were not."""
    catalog, found, missing = Catalog(described, bridge), [], []
    for name, setup in catalog.built_in.items():
        if name in _BUNDLED:
            found.append(Found(name, _BUNDLED[name], "bundled", setup.traits))
        elif setup.adapter == "engines.pysat":
            found.append(Found(name, version("python-sat"), "PySAT", setup.traits))
        else:
            found.append(Found(name, __version__, "Covey", setup.traits))
    for name in dict.fromkeys([*catalog.described, *commands.shipped("solvers")]):
        # A built-in name hides the installed solver, which then goes by its path.
        usable = shutil.which(name) if name in catalog.built_in else name
        if not usable:
            continue
        try:
            setup = catalog.installed(usable)
        except SettingsError:
            missing.append(name)
            continue
        assert setup.command
        origin = "config" if name in catalog.described else "PATH"
        found.append(Found(usable, _ask_version(setup.command), origin, setup.traits))
    return found, missing


def _ask_version(command: CommandLine) -> str:
    number = re.search(r"\d+\.\d[\w.]*|\A\S{1,12}\Z", version_output(command))
    return number[0] if number else "?"
