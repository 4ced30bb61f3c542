"""`covey encode`, `covey split`, `covey simplify` and `covey extend`."""

import contextlib
import dataclasses
import itertools
from collections.abc import Awaitable, Callable, Iterator
from typing import Annotated, BinaryIO, TypeVar, cast

import anyio
import numpy as np
import typer

from covey_adapters.dimacs.solution import read_solution
from covey_adapters.dimacs.writer import model_lines, projection_line, write_clean, write_cubes
from covey_adapters.errors import InputError
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.formula import Formula, tautologies
from covey_adapters.formula.status import EXIT_CODES, Status

from ..config.settings import Settings
from ..events import Observer
from ..hosts.host import Host
from ..hosts.opening import open_host
from ..io import outputs
from ..io.inputs import read_text
from ..io.outputs import Output, Use
from ..io.question import projection
from ..result import model_blocks
from ..tasks import prepare as preparing
from ..tasks.run import solve_on
from .common import Assume, Strict, emit, exit_on_error, read_formula, say, warn

_Result = TypeVar("_Result")
File = Annotated[str, typer.Argument(metavar="FILE", help="The formula.")]
Out = Annotated[str, typer.Argument(metavar="OUT", help="The file to write.")]


@contextlib.contextmanager
def _converting(
    file: str,
    out: str,
    kind: str,
    strict: bool,
    important: str | None = None,
    assume: Assume = None,
) -> Iterator[tuple[Formula, BinaryIO]]:
    with exit_on_error():
        settings = Settings.gather({"important": important, "strict": strict})
        outputs.check([Use("formula", file)], [Use(kind, out)])
        with Output(out, kind, file, warn) as sink:
            formula = read_formula(file, settings, assume=assume)
            sink.write(f"c {kind}, written by Covey\n".encode())
            yield formula, cast(BinaryIO, sink)
            sink.commit()


def _write_question(sink: BinaryIO, formula: Formula, cubes: bool = True) -> None:
    if (shown := projection(formula)) is not None:
        sink.write(projection_line(shown))
    write_clean(sink, formula, cubes)


def _on_this_machine(work: Callable[[Host], Awaitable[_Result]]) -> _Result:
    async def run() -> _Result:
        async with open_host(Settings()) as host:
            return await work(host)

    return anyio.run(run)


def encode(
    file: File,
    out: Out,
    cubes: Annotated[
        bool, typer.Option(help="Keep the file's own cubes. Other proof checkers read none.")
    ] = True,
    assume: Assume = None,
    strict: Strict = False,
) -> None:
    """Write the plain CNF that proofs refer to, with clauses for XOR and cardinality lines."""
    with _converting(file, out, "plain clauses", strict, assume=assume) as (formula, sink):
        _write_question(sink, formula, cubes)


def split(
    file: File,
    out: Out,
    depth: Annotated[
        int, typer.Option(metavar="N", min=1, max=22, help="Up to 2 to this power cubes.")
    ] = 8,
    important: Annotated[
        str | None,
        typer.Option(metavar="RANGES", help="Split on the first of these, and not by look-ahead."),
    ] = None,
    lookahead_seconds: Annotated[
        float, typer.Option(metavar="X", min=0.001, help="For each node.")
    ] = 0.02,
    strict: Strict = False,
) -> None:
    """Write cubes that cover the space, as `a LITERALS 0` lines."""
    with _converting(file, out, "cubes", strict, important) as (formula, sink):
        if formula.cubes:
            raise InputError(f"{file} has cubes of its own, and so would take no others")
        if formula.chosen:
            cubes = Clauses.of(itertools.product(*((v, -v) for v in formula.chosen[:depth])))
        else:
            found = _on_this_machine(
                lambda h: preparing.split(h, formula, depth, lookahead_seconds)
            )
            cubes = Clauses(formula.named(Clauses.of(found).flat))
        write_cubes(sink, cubes)
    say(f"c cubes: {len(cubes):,}")


def simplify(
    file: File,
    out: Out,
    important: Annotated[
        str | None, typer.Option(metavar="RANGES", help="Keep these variables, such as 1-64,70.")
    ] = None,
    conflicts: Annotated[
        int, typer.Option(metavar="N", min=0, help="Of the search between the simplifications.")
    ] = 20_000,
    strict: Strict = False,
) -> None:
    """Write the simplified formula, in the input's numbering, with its projection and its cubes."""
    with _converting(file, out, "simplified formula", strict, important) as (formula, sink):
        named = np.array([*formula.chosen, *(projection(formula) or ())], np.int32)
        formula = formula.with_variables(named)
        kept = np.union1d(formula.numbered(named), np.abs(Clauses.of(formula.cubes).flat))
        kept = kept[kept > 0]
        clauses = _on_this_machine(lambda h: preparing.simplify(h, formula, kept, conflicts))
        # A kept variable must occur, or `extend` would not know that its value counts.
        unused = np.setdiff1d(kept, np.abs(clauses.flat))
        whole = Clauses.join([clauses, Clauses(tautologies(unused))])
        _write_question(sink, dataclasses.replace(formula, clauses=whole))
    left = np.count_nonzero(np.unique(np.abs(clauses.flat)))
    say(f"c {left:,} of {formula.variables:,} variables are left, in {len(clauses):,} clauses")


def extend(
    file: File,
    simplified: Annotated[str, typer.Argument(metavar="SIMPLIFIED", help="By `covey simplify`.")],
    solution: Annotated[
        str, typer.Argument(metavar="SOLUTION", help="A model of that; - is standard input.")
    ],
    strict: Strict = False,
) -> None:
    """Turn a model of the simplified formula into a checked model of the input. Exit code: 10."""
    with exit_on_error():
        formula, smaller = (read_formula(f, Settings(strict=strict)) for f in (file, simplified))
        text = read_text(solution)
        try:
            status, literals = read_solution(text)
        except ValueError as error:
            raise InputError(f"{solution}: {error}") from None
        if status is not Status.SAT:
            raise InputError(f"{solution} holds no model")
        literals = literals[np.isin(np.abs(literals), smaller.names)]
        formula = formula.with_variables(literals[np.abs(literals) <= formula.declared])
        literals = literals[np.isin(np.abs(literals), formula.names)]
        clauses = Clauses.join([formula.clauses, Clauses.units(formula.numbered(literals))])
        fixed = dataclasses.replace(formula, clauses=clauses)
        result = _on_this_machine(lambda host: solve_on(host, fixed, Settings(), Observer()))
        if result.status is not Status.SAT:
            raise InputError(f"{solution} does not extend to a model of {file}")
        emit([b"s SATISFIABLE\n", *model_lines(model_blocks(result))])
    raise typer.Exit(EXIT_CODES[Status.SAT])
