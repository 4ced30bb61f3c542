"""Turns the names that earlier releases have stored into today's. Users cannot type them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from .methods import METHODS

_SETTINGS = {"split_variables": "split_depth"}
ENGINES = {"gauss": "parity", "kissat@raw": "kissat@unsat"}
# A config file may have described a solver under one of these names before they were built in.
_LATER_ENGINES = {"walk", *(name for method in METHODS for name in (method.name, method.engine))}


def engines(names: Iterable[str], renamed: Mapping[str, str] = ENGINES) -> list[str]:
    return [renamed.get(name, name) if isinstance(name, str) else name for name in names]


def settings(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A solver that is described under a built-in name gets `own-` in front of that."""
    values = {_SETTINGS.get(name, name): value for name, value in stored.items()}
    own = {n: f"own-{n}" if n in _LATER_ENGINES else n for n in values.get("described", ())}
    if own:
        values["described"] = {own[name]: table for name, table in values["described"].items()}
    for key in "engines", "arms":
        if isinstance(names := values.get(key), str | list | tuple):
            renamed = engines([names] if isinstance(names, str) else names, ENGINES | own)
            values[key] = tuple(renamed) if isinstance(names, tuple) else renamed
    return values
