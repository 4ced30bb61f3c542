"""The command line as a whole."""

import sys
from typing import Annotated

import typer

from covey_adapters import __version__

from ..config.settings import SettingsError
from ..hosts.bootstrap import Launcher
from ..system.process import Signals
from .batch import batch, report, weights
from .common import Start, WithSettings, complain
from .dialects import CompatOptions, translate
from .inspect import check, engines, status
from .prepare import encode, extend, simplify, split
from .solve import solve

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

    Without a command, `covey FILE` and `covey FILE PROOF` mean `covey solve`, which also takes
    Kissat's options.
    """


app.command(cls=WithSettings)(solve)
for command in engines, check, status, split, simplify, extend, encode:
    app.command()(command)
app.command(cls=WithSettings)(batch)
app.command()(report)
app.command()(weights)


def run(arguments: list[str], dialect: str, signals: Signals, launcher: Launcher | None) -> None:
    """Raises SystemExit."""
    compat = CompatOptions(dialect)
    if arguments[0] == "solve":
        try:
            arguments = translate(arguments, compat)
        except SettingsError as error:
            sys.exit(complain(error))
    app(arguments, prog_name="covey", obj=Start(signals, launcher, compat))
