"""The command line as a whole."""

import importlib
import sys
from collections.abc import Iterable
from typing import Annotated

import typer

from covey_adapters import __version__

from ..config.settings import SettingsError
from ..hosts.bootstrap import Launcher
from ..system.process import Signals
from . import COMMANDS
from .common import Start, WithSettings, complain
from .dialects import CompatOptions, translate

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"covey {__version__}")
        raise typer.Exit


@app.callback()
def covey(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """A parallel SAT solver that makes unmodified native solvers cooperate.

    `covey FILE [PROOF]` means `covey solve`, which also takes Kissat's options.
    """


def with_commands(names: Iterable[str]) -> typer.Typer:
    for name in names:
        command = getattr(importlib.import_module(f".{COMMANDS[name]}", __package__), name)
        app.command(cls=WithSettings if name in ("solve", "batch") else None)(command)
    return app


def run(arguments: list[str], dialect: str, signals: Signals, launcher: Launcher | None) -> None:
    """Raises SystemExit."""
    # A quick run would spend a tenth of its time on loading the other commands.
    with_commands(arguments[:1] if arguments[0] in COMMANDS else COMMANDS)
    compat = CompatOptions(dialect)
    if arguments[0] == "solve":
        try:
            arguments = translate(arguments, compat)
        except SettingsError as error:
            sys.exit(complain(error))
    app(arguments, prog_name="covey", obj=Start(signals, launcher, compat))
