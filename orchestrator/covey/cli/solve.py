"""`covey solve`."""

import contextlib
import dataclasses
import functools
import json
import os
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import anyio
import typer

from covey_adapters.errors import CoveyError

from ..config.exclusions import Feature
from ..config.proof_formats import FORMATS, format_named_by
from ..config.settings import SPECS, Settings, SettingsError
from ..hosts.opening import open_host
from ..io import outputs
from ..io.inputs import assuming
from ..io.outputs import Output, Use
from ..report import error_report
from ..result import Result
from ..system.files import is_descriptor
from ..tasks.choosing import deciding
from ..tasks.run import Choose, solve_on
from ..ui.terminal import watch
from . import verdict
from .common import assumed, emit, exit_on_error, say, warn
from .dialects import CompatOptions
from .enumerate import ModelPrinter


def solve(
    context: typer.Context,
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE", help="CNF, WCNF or OPB, compressed or not; - is standard input."
        ),
    ] = None,
    proof_file: Annotated[
        str | None, typer.Argument(metavar="PROOF", help="The same as --proof.")
    ] = None,
    report: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="Write a JSON report of the run.", hidden=True),
    ] = None,
    assume: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LITERALS",
            help="Assume these, such as 1,-2. After UNSAT, a `u` line has those to blame.",
        ),
    ] = None,
    most: Annotated[
        int | None,
        typer.Option(
            "--enumerate",
            metavar="N",
            min=0,
            help="Print up to N different models, or all with 0. With -n, only count them.",
        ),
    ] = None,
    no_model: Annotated[bool, typer.Option("--no-model", "-n", help="Print no model.")] = False,
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", help="Print no progress and no comments.")
    ] = False,
    verbose: Annotated[
        bool,
        typer.Option("--verbose", "-v", help="Say what each worker and each method has done."),
    ] = False,
) -> None:
    """Find a model of one formula, or its best model, or all of them.

    Exit code: 10 SAT, 20 UNSAT, 30 optimum, 0 unknown, 1 failure, 2 bad usage.
    """
    (signals, launcher, compat), given = context.obj, context.meta["given"]

    printer = ModelPrinter()

    async def run(path: str, settings: Settings) -> Result:
        # The live view would tear the list of models on the same terminal.
        is_listing = most is not None and not no_model and os.isatty(1)
        with watch(path, quiet, signals, live=not is_listing) as observer:
            observer.prints_costs = True
            choose: Choose = deciding
            if most is not None:
                from ..tasks.enumerate import Enumerate

                choose = functools.partial(Enumerate, most=most, sink=None if no_model else printer)
            async with open_host(settings, launcher) as host:
                return await solve_on(host, assuming(path, assumptions), settings, observer, choose)

    with exit_on_error(), contextlib.ExitStack() as opened:
        if file is None and os.isatty(0):
            raise SettingsError("no formula was given: name a file, or - to type one")
        file = "-" if file is None else file
        minisat = compat.dialect == "minisat"
        solution, proof_file = (proof_file, None) if minisat else (None, proof_file)
        _refuse_second_formula(solution or proof_file)
        written = [Use("report", report), Use("model", solution)]
        try:
            settings = _settings(given, proof_file, compat)
            assumptions = assumed(assume)
            if minisat and most is not None:
                settings.refuse_exclusions(Feature.ENUMERATE, Feature.MINISAT)
        except SettingsError:
            outputs.check([Use("formula", file), Use("config", given["config"])], written)
            _void(solution, file)
            raise
        outputs.check(outputs.reads(settings, file), [*outputs.writes(settings), *written])
        _void(solution, file)
        sink, model_sink = (
            opened.enter_context(Output(use.path, use.kind, file, warn)) if use.path else None
            for use in written
        )
        say(*(f"c {note}" for note in compat.notes if not quiet))
        try:
            result = anyio.run(run, file, settings)
        except CoveyError as error:
            with contextlib.suppress(CoveyError):
                _write(sink, _json(error_report(file, settings.strategy, error)))
            raise
        signals.release()
        _write(model_sink, verdict.minisat_file(result))
        manner = verdict.Manner(compat, quiet, verbose, os.isatty(1) and not minisat)
        if most is None:
            emit(verdict.spoken(result, manner, compat.model if minisat else not no_model))
        else:
            emit(verdict.after_models(result, manner, printer.has_begun))
        _write(sink, _json(result.report))
    raise typer.Exit(verdict.exit_code(result))


def _refuse_second_formula(path: str | None) -> None:
    """`covey *.cnf` is an easy mistake, and the second argument is an output."""
    if path and re.search(outputs.FORMULA_NAME, path) and os.path.isfile(path):
        raise SettingsError(
            f"the second argument is an output, and would overwrite the formula {path}; "
            "`covey batch` solves several"
        )


def _void(solution: str | None, file: str) -> None:
    """MiniSat's callers may read only its result file, so an earlier answer must not outlast a run
    that fails or is killed."""
    if solution and os.path.isfile(solution) and not is_descriptor(solution):
        with Output(solution, "model", file, warn) as sink:
            _write(sink, [b"INDET\n"])


def _settings(given: dict[str, Any], proof: str | None, compat: CompatOptions) -> Settings:
    if proof and given["proof"]:
        raise SettingsError("the proof file is given twice")
    proof = proof or given["proof"]
    given = given | {"proof_format": _proof_format(given["proof_format"], proof, compat)}
    if not compat.colour:
        os.environ["NO_COLOR"] = "1"
    return dataclasses.replace(
        Settings.gather(given | {"proof": proof}),
        conflict_limit=compat.conflicts,
        decision_limit=compat.decisions,
        kissat_options=compat.options,
    )


def _proof_format(named: str | None, proof: str | None, compat: CompatOptions) -> str | None:
    """Other solvers choose the kind and the encoding apart."""
    if named and named not in SPECS["proof_format"].choices:
        return named
    if compat.lrat is None and compat.binary is None and proof != "-":
        return named
    by_name = format_named_by(proof or "")
    if by_name == "lrat" and compat.lrat is not None:
        by_name = None  # CaDiCaL's own flag has chosen the kind, and its LRAT is binary by default.
    asked = FORMATS[named or by_name or ("text" if proof == "-" else "binary")]
    binary = asked.binary if compat.binary is None else bool(compat.binary)
    hints = asked.hints or compat.lrat
    if asked.witnesses:
        return "lsr" if hints else "dsr-binary" if binary else "dsr"
    if hints:
        return "lrat-binary" if binary else "lrat"
    return "binary" if binary else "text"


def _json(report: Mapping[str, Any]) -> list[bytes]:
    return [json.dumps(report, indent=2).encode() + b"\n"]


def _write(sink: Output | None, pieces: Iterable[bytes]) -> None:
    if sink:
        for piece in pieces:
            sink.write(piece)
        sink.commit()
