"""`covey engines`, `covey check`, `covey join`, `covey status` and `covey ipasir`."""

import contextlib
import shlex
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, BinaryIO, cast

import anyio
import typer

from covey_adapters.dimacs.writer import write_cnf
from covey_adapters.errors import CoveyError
from covey_adapters.formula.clauses import Clauses

from ..config.settings import Settings, SettingsError
from ..events import Observer
from ..hosts import machine
from ..hosts.opening import open_host
from ..io import outputs
from ..io.outputs import Output, Use
from ..system.process import Signals
from ..ui.terminal import watch
from .common import Assume, Strict, exit_on_error, read_formula, say, warn


def engines(
    config: Annotated[
        str | None, typer.Option(metavar="PATH", help="List this file's engines too.")
    ] = None,
) -> None:
    """List the engines that are installed, with versions and capabilities."""
    from ..catalog.survey import survey
    from ..ui.tables import engine_lines

    async def bridge_problem(settings: Settings) -> str:
        async with open_host(settings) as host:
            await host.ready()
            return host.bridge_problem

    with exit_on_error():
        settings = Settings.gather({"config": config})
        problem = anyio.run(bridge_problem, Settings())
        say(*engine_lines(*survey(settings.described, not problem), problem))


def check(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The formula.")],
    certificate: Annotated[
        str,
        typer.Argument(
            metavar="SOLUTION",
            help="A solver's output with a model, or a proof in DRAT, LRAT, DSR or LSR; "
            "- is standard input.",
        ),
    ],
    core: Annotated[
        str | None, typer.Option(metavar="PATH", help="Write the clauses that the proof uses.")
    ] = None,
    lrat: Annotated[
        str | None, typer.Option(metavar="PATH", help="Write the proof as LRAT, or as LSR.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", "-j", metavar="N", min=1, help="Default: one for each CPU."),
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="No progress.")] = False,
    assume: Assume = None,
    strict: Strict = False,
) -> None:
    """Check a model or a proof against a formula. Exit code: 0 if it holds, else 1."""
    from ..proof.check import check_certificate

    with exit_on_error(), contextlib.ExitStack() as opened:
        written = [Use("core", core), Use("proof", lrat)]
        outputs.check([Use("formula", file), Use("proof", certificate)], written)
        sink = opened.enter_context(Output(core, "core", file, warn)) if core else None
        hinted = opened.enter_context(Output(lrat, "proof", file, warn)) if lrat else None
        formula = read_formula(file, Settings(strict=strict), takes_objective=True, assume=assume)
        with watch(certificate, quiet, Signals()) as observer:
            holds, message, used, _ = check_certificate(
                formula,
                certificate,
                _paced(observer),
                bool(core),
                jobs or len(machine.cpus()),
                machine.memory(),
                hinted.write if hinted else None,
            )
        if holds and used is None and (sink or hinted):
            raise SettingsError("--core and --lrat need a proof, and Covey's own checker")
        if holds and hinted:
            hinted.commit()
        if sink and used is not None:
            clauses = Clauses(formula.named(formula.clauses.where(used).flat))
            sink.write(b"c an unsatisfiable core, written by covey check\n")
            write_cnf(cast(BinaryIO, sink), formula.top, [clauses])
            sink.commit()
        if not (holds and "-" in (core, lrat)):  # Standard output then has the file alone.
            say(f"c {message}", "s VERIFIED" if holds else "s NOT VERIFIED")
    raise typer.Exit(0 if holds else 1)


def join(
    proofs: Annotated[
        list[str], typer.Argument(metavar="PROOF...", help="As --shard with --proof writes them.")
    ],
    out: Annotated[str, typer.Option(metavar="PATH", help="The file for the whole proof.")],
) -> None:
    """Join the proofs of all shards into one binary DRAT proof of the formula."""
    from ..proof import shards

    with exit_on_error():
        outputs.check((Use("shard's proof", path) for path in proofs), [Use("proof", out)])
        with Output(out, "proof", proofs[0], warn) as sink:
            assumptions = shards.join(proofs, sink.write)
            sink.commit()
        if out != outputs.STANDARD:
            under = f" with --assume={','.join(map(str, assumptions))}" if assumptions else ""
            say(f"c the proof is written; `covey check`{under} checks it")


def status(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="As given to --checkpoint.")],
) -> None:
    """Say what a checkpoint holds, without resuming it."""
    from ..evidence.checkpoint import checkpoint_in, read_checkpoint
    from ..ui.tables import checkpoint_lines

    with exit_on_error():
        if not (path := checkpoint_in(folder)).exists():
            raise CoveyError(f"{folder} holds no checkpoint yet")
        _, saved = read_checkpoint(path)
        say(*checkpoint_lines(saved, time.time() - path.stat().st_mtime))


def _paced(observer: Observer) -> Callable[[float], None]:
    shown = time.monotonic()

    def progress(part: float) -> None:
        nonlocal shown
        if observer.interval and time.monotonic() - shown >= observer.interval:
            shown = time.monotonic()
            observer.checking(part)

    return progress


def ipasir() -> None:
    """Print the flags that compile and link a program with libcovey, the IPASIR library."""
    folder = Path(__file__).parents[1] / "ipasir"
    say(shlex.join([f"-I{folder}", f"-L{folder}", f"-Wl,-rpath,{folder}", "-lcovey"]))
