"""`covey explain` and `covey backbone`."""

import contextlib
from collections.abc import Iterator
from typing import Annotated

import numpy as np
import typer

from covey_adapters.dimacs.located import Located
from covey_adapters.dimacs.writer import model_lines
from covey_adapters.formula.status import EXIT_CODES, Status

from ..config.settings import SPECS, Settings, SettingsError
from ..io import outputs
from ..io.inputs import Reading, assuming, read_located
from ..io.outputs import Output, Use
from ..result import WORDS
from ..system.process import Signals
from ..tasks import backbone as backbones
from ..tasks.calls.series import Patience
from ..tasks.explaining import explain as explaining
from ..tasks.explaining.explain import Constraint, Explanation
from ..ui.figures import counted
from .common import Assume, Strict, assumed, emit, exit_on_error, say, warn

File = Annotated[str, typer.Argument(metavar="FILE", help="The formula; - is standard input.")]
Jobs = Annotated[int | None, typer.Option("--jobs", "-j", metavar="N", help=SPECS["jobs"].help)]
TimeLimit = Annotated[str | None, typer.Option(metavar="TIME", help=SPECS["time_limit"].help)]
Config = Annotated[str | None, typer.Option(metavar="PATH", help=SPECS["config"].help)]


def explain(
    context: typer.Context,
    file: File,
    out: Annotated[
        str | None, typer.Option(metavar="PATH", help="Write the subset as a formula.")
    ] = None,
    assume: Annotated[
        list[str] | None,
        typer.Option(metavar="LITERALS", help="Find a minimal subset of these, such as 1,-2."),
    ] = None,
    jobs: Jobs = None,
    time_limit: TimeLimit = None,
    config: Config = None,
    strict: Strict = False,
) -> None:
    """Print a minimal set of constraints that has no model, each with its line.

    Exit code: 20 if it is minimal, 0 if the time ran out, 10 if the file has a model.
    """
    with exit_on_error(), contextlib.ExitStack() as opened:
        patience = _patience(signals := context.obj.signals, jobs, time_limit, config, strict)
        if out and assume:
            raise SettingsError("--out writes constraints, and with --assume none are chosen")
        outputs.check(outputs.reads(patience.settings, file), [Use("subset", out)])
        sink = opened.enter_context(Output(out, "subset", file, warn)) if out else None
        located = read_located(file, patience.settings.strict)
        assert located
        for warning in located.warnings:
            warn(warning)
        signals.catch()
        found = explaining.explain(assuming(located.formula, assumed(assume)), located, patience)
        if sink and found.status is Status.UNSAT:
            sink.write("".join(f"{line}\n" for line in _as_formula(found, located)).encode())
            sink.commit()
        if out != outputs.STANDARD or found.status is not Status.UNSAT:
            say(*_spoken(found, located))
    is_cut_short = found.status is Status.UNSAT and not found.minimal
    raise typer.Exit(EXIT_CODES[Status.UNKNOWN if is_cut_short else found.status])


def backbone(
    context: typer.Context,
    file: File,
    show: Annotated[
        str | None, typer.Option(metavar="RANGES", help="Only these variables, such as 1-64,70.")
    ] = None,
    assume: Assume = None,
    jobs: Jobs = None,
    time_limit: TimeLimit = None,
    config: Config = None,
    strict: Strict = False,
) -> None:
    """Print the literals that hold in every model, on `b` lines.

    Exit code: 10 if those are all, 0 if the time ran out, 20 if there is no model.
    """
    with exit_on_error():
        patience = _patience(signals := context.obj.signals, jobs, time_limit, config, strict, show)
        reading = Reading(assuming(file, assumed(assume)), patience.settings)
        formula, warnings = reading.read()
        for warning in warnings:
            warn(warning)
        signals.catch()
        found = backbones.backbone(formula, reading.assumed(formula), patience)
        say(f"s {WORDS[found.status]}")
        if found.status is Status.SAT:
            lines = model_lines([np.array(found.literals, np.int32)])
            emit(piece.replace(b"v", b"b") for piece in lines)
            rest = "no other does" if found.complete else "there may be more"
            say(f"c every model has {counted(len(found.literals), 'such literal')}; {rest}")
            if not found.complete:
                say("s INCOMPLETE")
    raise typer.Exit(EXIT_CODES[found.status if found.complete else Status.UNKNOWN])


def _patience(
    signals: Signals,
    jobs: Jobs,
    time_limit: TimeLimit,
    config: Config,
    strict: Strict,
    show: str | None = None,
) -> Patience:
    given = {"jobs": jobs, "time_limit": time_limit, "config": config, "strict": strict or None}
    return Patience(Settings.gather(given | {"show": show}), lambda: signals.attend(lambda: None))


def _spoken(found: Explanation, located: Located) -> Iterator[str]:
    yield f"s {WORDS[found.status]}"
    if found.status is not Status.UNSAT:
        is_sat = found.status is Status.SAT
        yield "c there is a model, so nothing clashes" if is_sat else "c no answer so far"
        return
    for member, comment in _with_new_comments(found.constraints):
        yield from [f"c {comment}"] * bool(comment)
        yield f"line {member.line}: {_text(member)}"
    if found.core is not None:
        yield " ".join(map(str, ["u", *found.core, 0]))
        count, noun = len(found.core), "assumption"
    elif located.groups is not None:
        count, noun = len({member.group for member in found.constraints}), "group"
    else:
        count, noun = len(found.constraints), "constraint"
    if not count:
        yield f"c there is no model even without any {noun}"
    elif found.minimal:
        yield f"c {counted(count, noun)} in all; without any one of them, the rest have a model"
    else:
        yield f"c {counted(count, noun)} in all; this may not be minimal, since time ran out"


def _as_formula(found: Explanation, located: Located) -> Iterator[str]:
    """The subset in the format of the input. In GCNF it includes the clauses of group 0."""
    formula, members, kind, more = located.formula, found.constraints, located.kind, ""
    if (groups := located.groups) is not None:
        hard = (groups == 0).nonzero()[0].tolist()
        texts = explaining.texts(formula, hard)
        members = [*(Constraint(0, text, group=0) for text in texts), *members]
        kind, more = "gcnf", f" {groups.max(initial=0)}"
    yield f"c {'a minimal' if found.minimal else 'an'} unsatisfiable subset, written by Covey"
    yield f"p {kind} {formula.declared} {len(members)}{more}"
    for member, comment in _with_new_comments(members):
        yield from [f"c {comment}"] * bool(comment)
        yield _text(member)


def _text(member: Constraint) -> str:
    return member.text if member.group is None else f"{{{member.group}}} {member.text}"


def _with_new_comments(members: list[Constraint]) -> Iterator[tuple[Constraint, str]]:
    """Each constraint comes with its comment, unless the one before it has the same."""
    last = ""
    for member in members:
        yield member, "" if member.comment == last else member.comment
        last = member.comment
