"""Translates the command lines of Kissat, CaDiCaL and MiniSat, by the table in dialects.toml."""

from __future__ import annotations

import os
import re
import tomllib
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..config.settings import SettingsError

_WORD = re.compile(r"--?(no-)?([a-z][a-z\d-]*)(?:=(.*))?", re.S)
_NUMBER = re.compile(r"(-?\d{1,10})(?:([e^])(\d{1,2}))?")
_VALUE = re.compile(r"true|false|-?\d*\.?\d+([e^]-?\d+)?")
_TRUTHS = {"true": 1, "false": 0}


@dataclass
class CompatOptions:
    """What another solver's command line asks for, where Covey has no flag for it."""

    dialect: str = "kissat"
    conflicts: int | None = None
    decisions: int | None = None
    statistics: int = 0
    partial: int = 0
    model: int = 0
    colour: int = 1
    binary: int | None = None
    lrat: int | None = None
    options: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def translate(arguments: list[str], compat: CompatOptions) -> list[str]:
    """Rewrite the arguments with Covey's own flags, and put what has no such flag in `compat`.

    Arguments that the table does not list pass as they are.
    """
    if not any(word.startswith("-") for word in arguments):
        return arguments
    entries, words, translated = _entries(compat.dialect), deque(arguments), list[str]()
    while words:
        word = words.popleft()
        match = _WORD.fullmatch(word)  # Its groups are "no-", the name, and the value behind "=".
        if word == "--":
            return [*translated, word, *words]
        if not match or (entry := entries.get(match[2])) is None:
            translated.append(word)
        elif match[3] is not None:
            translated += _apply(entry, word, match[3], compat)
        else:
            value = "false" if match[1] else _next_value(entry, word, words)
            translated += _apply(entry, word, value, compat)
    return translated


def _next_value(entry: dict[str, Any], option: str, words: deque[str]) -> str:
    """The value of an option that has no "=": the next word if that is a value, or else "true".

    That word is removed from `words`, where it would be taken for the name of the proof file.
    """
    needed = entry.get("amount") or entry.get("flag", "").endswith("=")
    if words and needed and words[0][:1].isdigit() and entry.get("flag") == "--time-limit=":
        return words.popleft()  # A time may have units.
    if words and _VALUE.fullmatch(words[0]) and (needed or not os.path.exists(words[0])):
        return words.popleft()
    if needed:
        raise SettingsError(f"{option} needs a value, as in {option}=10")
    return "true"


def _entries(dialect: str) -> dict[str, dict[str, Any]]:
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
    listed: dict[str, dict[str, Any]] = {}
    for kind, names in table["tables"][dialect].items():
        for name in names.split():
            listed[name] = {"amount": kind == "amounts"}
            if dialect == "kissat":
                listed[name]["option"] = name
    return {**listed, **table[dialect]}


def _apply(entry: dict[str, Any], word: str, value: str, compat: CompatOptions) -> list[str]:
    """Act on one option's entry in the table. Returns the flags of Covey's that it becomes."""
    if note := entry.get("note"):
        compat.notes.append(f"{word} is ignored: {note}")
    if not entry.keys() - {"note", "amount"}:
        return []
    if entry.get("flag", "").endswith("="):
        return [entry["flag"] + value + entry.get("unit", "")]
    number = _number(word, value)
    if "field" in entry:
        setattr(compat, entry["field"], number)
    if "option" in entry:
        compat.options[entry["option"]] = number
    if number:
        compat.options |= entry.get("options", {})
    return str(entry.get("flag" if number else "otherwise", "")).split()


def _number(word: str, value: str) -> int:
    """Read a value in any of the forms that Kissat takes: true, false, 12, 1e3 or 2^10."""
    if value in _TRUTHS:
        return _TRUTHS[value]
    if parts := _NUMBER.fullmatch(value):
        base, power = int(parts[1]), int(parts[3] or 0)
        number: int = base**power if parts[2] == "^" else base * 10**power
        if 0 <= number < 2**31:
            return number
    raise SettingsError(f"{word}: the value must be true, false or a whole number from 0")
