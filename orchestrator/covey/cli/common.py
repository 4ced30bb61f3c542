"""What the commands share: options from the table of settings, errors, and standard output."""

from __future__ import annotations

import contextlib
import os
import re
import sys
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, NamedTuple

import typer
import typer.core

from covey_adapters.errors import CoveyError, InputError
from covey_adapters.formula.formula import Formula

from ..config.settings import SPECS, Settings, SettingsError, flag
from ..hosts.bootstrap import Launcher
from ..io.inputs import Reading, assuming
from ..system.files import explained
from ..system.process import Signals
from ..ui.plain import PlainLog, printable
from .dialects import CompatOptions

_TYPES: dict[str, Any] = {"int": int, "float": float}
_METAVARS = {
    "int": "N",
    "float": "X",
    "time": "TIME",
    "size": "SIZE",
    "path": "PATH",
    "cluster": "ADDRESS",
    "variables": "RANGES",
    "cubes": "PATH",
    "shard": "I/N",
}

# `--help` shows these settings, and `--help-all` the others too.
_EVERYDAY = ("jobs", "engines", "time_limit", "seed", "show", "proof", "verify", "checkpoint")

Strict = Annotated[bool, typer.Option("--strict", help=SPECS["strict"].help)]

Assume = Annotated[
    list[str] | None,
    typer.Option(metavar="LITERALS", help="Assume these literals, such as 1,-2."),
]


class Start(NamedTuple):
    """What was set up before the arguments were parsed."""

    signals: Signals
    launcher: Launcher | None
    compat: CompatOptions


class WithSettings(typer.core.TyperCommand):
    """A command with one option for each setting. Their values are in `context.meta["given"]`."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.params += (
            typer.core.TyperOption(
                param_decls=[name, flag(name), *(["-j"] if name == "jobs" else [])],
                type=_TYPES.get(spec.kind),
                is_flag=spec.kind == "flag" or None,
                multiple=spec.kind == "names",
                default=None,
                help=spec.described(),
                metavar=None if spec.kind == "flag" else _METAVARS.get(spec.kind, "NAME"),
                hidden=name not in _EVERYDAY,
                show_default=False,
            )
            for name, spec in SPECS.items()
        )
        self.params.append(
            typer.core.TyperOption(
                param_decls=["--help-all"],
                is_flag=True,
                is_eager=True,
                expose_value=False,
                callback=self._show_all,
                help="Show all options and exit.",
            )
        )

    def _show_all(self, context: Any, _: object, asked: bool) -> None:
        if not asked:
            return
        for option in self.params:
            if isinstance(option, typer.core.TyperOption):
                option.hidden = False
                option.rich_help_panel = SPECS[option.name].group if option.name in SPECS else None
        typer.echo(context.get_help())
        raise typer.Exit

    def invoke(self, ctx: Any) -> Any:
        values = {name: ctx.params.pop(name) for name in SPECS}
        ctx.meta["given"] = {name: None if value == () else value for name, value in values.items()}
        return super().invoke(ctx)


@contextlib.contextmanager
def exit_on_error() -> Iterator[None]:
    try:
        yield
    except CoveyError as error:
        raise typer.Exit(complain(error)) from None


def complain(error: CoveyError) -> int:
    """Says what is wrong, and returns the exit code."""
    with contextlib.suppress(OSError):
        print(f"covey: error: {printable(str(error))}", file=sys.stderr)
    return 2 if isinstance(error, SettingsError) else 1


def read_formula(
    path: str, settings: Settings, takes_objective: bool = False, assume: list[str] | None = None
) -> Formula:
    """As `covey solve` reads it, with the same limits and warnings. Assumptions become units."""
    reading = Reading(assuming(path, assumed(assume)), settings)
    formula, warnings = reading.read()
    if formula.objective and not takes_objective:
        raise InputError(f"{path}: this command would lose its objective")
    if formula.trace:
        raise InputError(f"{path}: its clauses and calls alternate, which only `solve` takes")
    for warning in warnings:
        warn(warning)
    return formula.with_units(reading.assumed(formula))


def warn(text: str) -> None:
    PlainLog(False, Signals()).warn(text)


def emit(pieces: Iterable[bytes]) -> bool:
    """Write to standard output. False if the reader has left, as `head` does: it is no error."""
    with explained("write to standard output"), contextlib.suppress(BrokenPipeError):
        for piece in pieces:
            rest = memoryview(piece)
            while rest:
                rest = rest[os.write(1, rest) :]
        return True
    return False


def say(*lines: str) -> None:
    emit(f"{printable(line)}\n".encode() for line in lines)


def assumed(texts: list[str] | None) -> list[int] | None:
    """The literals of --assume."""
    if not texts:
        return None
    words = " ".join(texts).replace(",", " ").split()
    for word in words:
        if not re.fullmatch(r"-?[1-9][0-9]{0,17}", word):
            raise SettingsError(f"--assume takes literals, such as 1,-2, and not {word!r}")
    return list(map(int, words))
