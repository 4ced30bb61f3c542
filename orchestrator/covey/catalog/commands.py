"""Descriptions of solvers that run as commands: the shipped ones, and those in a config file."""

from __future__ import annotations

import functools
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from covey_adapters.protocol.messages import CommandLine, Traits

from ..config.settings import SettingsError

_LISTS = ("command", "seed", "threads", "drat", "version")


@functools.cache
def shipped(name: str) -> dict[str, Any]:
    """A table that comes with Covey."""
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text())


def parse(name: str, table: object) -> CommandLine:
    def refuse(problem: str) -> SettingsError:
        return SettingsError(f"[engines.{name}] {problem}")

    if not isinstance(table, Mapping) or not table.get("command"):
        raise refuse('needs a command, such as command = ["mysolver", "{file}"]')
    if unknown := sorted(table.keys() - {*_LISTS, "drat-format", "xor-lines", "optimises"}):
        raise refuse(f"has no field {unknown[0]!r}")
    lists = {key: table[key] for key in _LISTS if key in table}
    for key, words in lists.items():
        if not isinstance(words, list) or not all(isinstance(word, str) for word in words):
            raise refuse(f"{key} must be a list of arguments; Covey never runs a shell string")
    if (drat_format := table.get("drat-format", "binary")) not in ("binary", "text"):
        raise refuse('drat-format must be "binary" or "text"')
    if not isinstance(xor_lines := table.get("xor-lines", False), bool):
        raise refuse("xor-lines must be true or false")
    if (optimises := table.get("optimises", "")) not in ("", "wcnf", "old-wcnf", "opb"):
        raise refuse('optimises must be "wcnf", "old-wcnf" or "opb"')
    if "drat" in lists and "{drat}" not in "".join(lists["drat"]):
        raise refuse("drat must say where {drat} goes")
    argv = lists.pop("command")
    if "{file}" not in "".join(argv):
        argv = [*argv, "{file}"]
    rest: dict[str, Any] = {key: tuple(words) for key, words in lists.items()}
    rest |= {"drat_format": drat_format, "xor_lines": xor_lines, "optimises": optimises}
    return CommandLine(tuple(argv), **rest)


def traits(command: CommandLine) -> Traits:
    threads = "{threads}" in "".join(command.argv + command.threads)
    return Traits(export=bool(command.drat), proofs=bool(command.drat), threads=threads)
