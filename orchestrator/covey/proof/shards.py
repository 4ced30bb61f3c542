"""The proof of one shard, and how those of all shards join into a proof of the formula.

A shard's steps derive the negation of each of its cubes. They never delete one of the formula's
clauses, and use resolution asymmetric tautologies only on variables of their own. So once those
variables are renamed apart, the steps of one shard stay valid after those of another. The lemmas by
which the cubes cover the space then lead to the empty clause.
"""

from __future__ import annotations

import contextlib
import itertools
import json
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from covey_adapters.dimacs import drat
from covey_adapters.dimacs.source import Source
from covey_adapters.errors import CoveyError, InputError
from covey_adapters.formula.clauses import Clauses

from ..config import ranges
from ..evidence.space.covering import cover
from ..system.files import explained

MAGIC, _VERSION = b"c covey shard proof ", 1
_LARGEST_VARIABLE, _LONGEST_HEADER = 2**30 - 1, 1 << 30


class Claim(NamedTuple):
    """What a shard's proof shows, in the input's numbering."""

    shard: str
    # The question is the digest that the shard's report has too.
    question: str
    assumptions: Sequence[int]
    cubes: Sequence[Sequence[int]]


class _Header(NamedTuple):
    claim: Claim
    # The variables above this are the shard's own.
    top: int
    # The steps have this many bytes.
    length: int
    crc: int


def header(claim: Claim, top: int, length: int, crc: int) -> bytes:
    """The first line of the file. Binary DRAT follows."""
    fields = {"version": _VERSION, "top": top, "length": length, "crc": crc, **claim._asdict()}
    return MAGIC + json.dumps(fields).encode() + b"\n"


def join(paths: Sequence[str], write: Callable[[bytes], None]) -> Sequence[int]:
    """Writes binary DRAT. Returns the assumptions that the proof needs as unit clauses."""
    headers = {}
    for path in paths:
        with _opened(path) as (headers[path], _):
            pass
    chosen = _one_for_each_shard(headers)
    claims = [headers[path].claim for path in chosen]
    dealt = itertools.chain(*itertools.zip_longest(*(claim.cubes for claim in claims)))
    cubes = [tuple(cube) for cube in dealt if cube is not None]
    if not (covering := cover(cubes, tuple(claims[0].assumptions), proving=True)).covers:
        raise CoveyError("the cubes of the shards are not shown to cover the space")
    used = max(each.top for each in headers.values())
    for path in chosen:
        used = _copy(path, used, write)
    lemmas = Clauses.of([*filter(None, covering.lemmas), ()])
    write(drat.encode(drat.Steps.adding(lemmas), binary=True))
    return claims[0].assumptions


def _one_for_each_shard(headers: dict[str, _Header]) -> list[str]:
    """The paths, in the order of the shards."""
    questions = [each.claim.question for each in headers.values()]
    usual = max(questions, key=questions.count)
    for path, each in headers.items():
        if each.claim.question != usual:
            raise CoveyError(f"{path} is of another formula, or of other cubes or assumptions")
    if absent := ranges.missing_shards(each.claim.shard for each in headers.values()):
        raise CoveyError(f"the proofs of these shards are missing: {absent}")
    by_shard = {ranges.shard(each.claim.shard) or (0, 0): path for path, each in headers.items()}
    return [by_shard[shard] for shard in sorted(by_shard)]


def _copy(path: str, used: int, write: Callable[[bytes], None]) -> int:
    """Gives the shard's own variables numbers above `used`. Returns the largest in use after it."""
    decoder, length, crc = drat.Decoder(binary=True), 0, 0
    with _opened(path) as (told, blocks):
        shift = used - told.top
        for block in blocks:
            length, crc = length + len(block), zlib.crc32(block, crc)
            clauses, deleted = decoder.feed(block)
            flat = clauses.flat.astype(np.int64)
            flat += np.sign(flat) * (np.abs(flat) > told.top) * shift
            if (used := max(used, int(np.abs(flat).max(initial=0)))) > _LARGEST_VARIABLE:
                raise InputError(f"the proof would have over {_LARGEST_VARIABLE:,} variables")
            write(drat.encode(drat.Steps(Clauses(flat.astype(np.int32)), deleted), binary=True))
        if length < told.length:
            raise InputError(f"it is cut short, at {length:,} of {told.length:,} bytes of steps")
        if (length, crc) != (told.length, told.crc):
            raise InputError("it is damaged")
    return used


@contextlib.contextmanager
def _opened(path: str) -> Iterator[tuple[_Header, Iterator[bytes]]]:
    """An error in the block names the file, and its shard if that is known."""
    name = path
    try:
        with explained(f"read {path}"), open(path, "rb", buffering=0) as raw:
            told, blocks = _read_header(Source(raw).plain())
            name = f"{path} (shard {told.claim.shard})"
            yield told, blocks
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{name}: it is damaged") from None


def _read_header(blocks: Iterator[bytes]) -> tuple[_Header, Iterator[bytes]]:
    pieces = [next(blocks, b"")]
    if not MAGIC.startswith(pieces[0][: len(MAGIC)]):
        raise InputError("it is not the proof of a shard, as --shard with --proof writes it")
    while b"\n" not in pieces[-1]:
        if not (more := next(blocks, b"")) or len(pieces) * len(more) > _LONGEST_HEADER:
            raise InputError("it is cut short, in its first line")
        pieces.append(more)
    line, _, rest = b"".join(pieces).partition(b"\n")
    fields = json.loads(line[len(MAGIC) :])
    if fields["version"] != _VERSION:
        raise InputError(f"it has format {fields['version']}, and needs a newer Covey")
    claim = Claim(*map(fields.__getitem__, Claim._fields))
    told = _Header(claim, fields["top"], fields["length"], fields["crc"])
    return told, itertools.chain([rest], blocks)
