"""One solver on its own, for benchmarks: its command on the plain file, and nothing added."""

from __future__ import annotations

import dataclasses
import os

from covey_adapters.dimacs.source import Source
from covey_adapters.messages import Setup

from ..engines.catalog import Catalog
from ..files import explained
from ..settings import Settings, SettingsError


def bare_setup(settings: Settings) -> Setup:
    others = settings.proof, settings.checkpoint, settings.cluster, settings.deterministic
    plain = settings.strategy == "auto" and settings.learning == "off" and not settings.arms
    if len(settings.engines) != 1 or any(others) or not plain:
        raise SettingsError("--bare takes one --engine, with -j, --seed and limits, and no more")
    setup = Catalog(settings.described, bridge=False).next(settings.engines[0])
    if not setup.command:
        raise SettingsError(
            f"--bare needs a solver with a command, and {setup.engine} is a library"
        )
    return dataclasses.replace(setup, seed=settings.seed)


def plain_file(path: str, folder: str) -> str:
    """`path`, or if it is compressed, a decompressed copy in `folder`."""
    with explained(f"decompress {path}"), open(path, "rb", buffering=0) as raw:
        if not (source := Source(raw)).compression:
            return os.path.abspath(path)
        with open(copy := os.path.join(folder, "plain.cnf"), "wb") as file:
            file.writelines(source.plain())
        return copy
