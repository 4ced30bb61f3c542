"""`covey batch`, `covey report` and `covey weights`."""

import sys
from collections.abc import Callable
from typing import Annotated

import anyio
import typer

from covey_adapters.formula.status import EXIT_CODES

from ..config.settings import Settings, SettingsError
from ..io import outputs
from ..io.outputs import Output, Use
from ..result import WORDS
from .common import emit, exit_on_error, say, warn

_INTERRUPTED = 130


def batch(
    context: typer.Context,
    paths: Annotated[
        list[str],
        typer.Argument(metavar="PATH...", help="Formulas, folders, and lists (.txt, .list, .lst)."),
    ],
    out: Annotated[
        str, typer.Option(metavar="PATH", help="The results: one JSON line for each formula.")
    ],
    parallel: Annotated[
        int, typer.Option(min=1, metavar="N", help="Formulas at once, each on its own CPUs.")
    ] = 1,
    models: Annotated[
        str | None, typer.Option(metavar="PATH", help="A folder to save models in.")
    ] = None,
    expected: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="A table with the columns file and answer to check."),
    ] = None,
    bare: Annotated[
        bool,
        typer.Option("--bare", help="Time one --engine alone: its own command on the plain file."),
    ] = False,
    label: Annotated[
        str | None, typer.Option(metavar="NAME", help="What reports call this run.")
    ] = None,
    retry: Annotated[
        bool,
        typer.Option(
            "--retry", help="Try failed rows again, and unknown ones if the limit is longer."
        ),
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="No progress.")] = False,
) -> None:
    """Solve many formulas. The same command resumes. Limits apply to each formula.

    --proof and --checkpoint name folders here. Exit code 1 means a contradiction or a failure.
    """
    from ..batch.runner import Batch, BatchOptions
    from ..ui.progress import watch_batch

    context.obj.signals.catch()
    with exit_on_error():
        settings = Settings.gather(context.meta["given"])
        options = BatchOptions(paths, out, parallel, models, expected, label, retry, bare)
        with watch_batch(quiet, context.obj.signals) as observer:
            summary = anyio.run(Batch(options, settings, observer).run)
        say(*summary.lines())
    raise typer.Exit(1 if summary.contradictions else _INTERRUPTED if summary.pending else 0)


def report(
    files: Annotated[
        list[str],
        typer.Argument(metavar="RESULTS...", help="Of batches, the baseline first; or of shards."),
    ],
    csv: Annotated[
        str | None, typer.Option(metavar="PATH", help="Write the table as CSV; - prints it.")
    ] = None,
    rows: Annotated[
        str | None,
        typer.Option(
            metavar="PATH", help="Write a CSV row for each formula and run; - prints them."
        ),
    ] = None,
    html: Annotated[
        str | None, typer.Option(metavar="PATH", help="Write one self-contained page with plots.")
    ] = None,
) -> None:
    """Compare the results of batches, or merge the reports of shards.

    Exit code 1 means that answers disagree. Merged shards give 10, 20 or 0, as `solve` does.
    """
    from ..batch import shards
    from ..batch.compare import Comparison, compare
    from ..ui import tables

    def write(use: Use, text: Callable[[Comparison], str]) -> None:
        if use.path == "-":
            emit([text(comparison).encode(errors="replace")])
        elif use.path:
            with Output(use.path, use.kind, files[0], warn) as file:
                file.write(text(comparison).encode(errors="replace"))
                file.commit()

    with exit_on_error():
        written = [Use("table", csv), Use("table of rows", rows), Use("page", html)]
        outputs.check(
            (Use("results", file) for file in files), (w for w in written if w.path != "-")
        )
        if reports := shards.shard_reports(files):
            if csv or rows or html:
                raise SettingsError("--csv, --rows and --html are for the results of batches")
            status, remarks, assumptions = shards.merge(reports)
            say(*(f"c {remark}" for remark in remarks), f"s {WORDS[status]}")
            if assumptions:
                say(" ".join(map(str, ["u", *assumptions, 0])))
            raise typer.Exit(EXIT_CODES[status])
        comparison = compare(files)
        if html:
            from ..ui.html import page

            write(Use("page", html), page)
        write(Use("table", csv), tables.comparison_csv)
        write(Use("table of rows", rows), tables.rows_csv)
        if "-" in (csv, rows, html):
            print(*comparison.remarks, sep="\n", end="", file=sys.stderr)
        else:
            say(*tables.comparison_lines(comparison))
    raise typer.Exit(1 if comparison.disputed else 0)


def weights(
    family: Annotated[
        str | None, typer.Argument(metavar="FAMILY", help="Only this family.")
    ] = None,
    store: Annotated[
        str | None, typer.Option(metavar="PATH", help="Default: in the user's data folder.")
    ] = None,
    reset: Annotated[
        bool, typer.Option("--reset", help="Forget it, instead of showing it.")
    ] = False,
) -> None:
    """Show or reset the weights that arms have earned on families of formulas."""
    from ..scheduling.learning.store import Store
    from ..ui.tables import learnt_lines

    with exit_on_error():
        stored = Store(store)
        if reset:
            say(f"Forgot {stored.reset(family)} weights in {stored.path}")
        else:
            say(*learnt_lines(stored.entries(family)) or [f"Nothing is learnt in {stored.path}"])
