"""The command line as a whole."""

from typing import Annotated

import typer

from covey_adapters import __version__

from .batch import batch, learnt, report
from .inspect import check, engines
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

    Without a command, `covey FILE` and `covey FILE PROOF` mean `covey solve`.
    """


for command in (solve, engines, check, batch, report, learnt):
    app.command()(command)
