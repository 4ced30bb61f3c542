"""What the readers of all formats share: text in pieces, comments, and errors that name a line."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterator

from ..errors import InputError
from . import numbers, projection
from .source import CHUNK, Source
from .zeros import Refused

# A reader calls this with the bytes read and the array entries so far. It may raise, to stop the
# reading.
OnRead = Callable[[int, int], None]

# Filler is the comments and blank space that an archive unpacks to.
_FILLER_BYTES, _FILLER_LINES = 256 << 20, 20_000_000
# A line of a projection may have so many bytes.
_LONGEST_PROJECTION = 16 << 20
# Each number that is read may take so many bytes of text before the rest counts as filler.
_BYTES_PER_ENTRY = 64

COMMENT_LINE = re.compile(rb"\n[ \t]*[cC][^\n]*")
# Inside a clause only a lone `c` opens a comment: "1 cat 2 0" must not lose its end silently.
COMMENT_TAIL = re.compile(rb"[ \t][cC](?:(?<=\s0[ \t].)|(?!\S))[^\n]*")


def whole_tokens(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The text in pieces that split no token and no comment.

    A piece ends before a line break, or at a space inside a very long line.
    """
    held = b"\n"
    for chunk in chunks:
        held += chunk
        cut = held.rfind(b"\n")
        whole = cut <= 0 and projection.LINE.match(held[:CHUNK])
        if cut <= 0 and len(held) > (_LONGEST_PROJECTION if whole else CHUNK):
            if whole:
                raise InputError(
                    f"a projection line is over the limit of {_LONGEST_PROJECTION >> 20} MB"
                )
            worded = held.translate(None, numbers.NUMERIC)
            comment = None
            if worded:
                comment = COMMENT_LINE.match(held) or COMMENT_TAIL.search(held[:-1])
            if comment:
                # Drop the text of a long comment, but keep its `c` for the rest of the line.
                yield held[: comment.start()]
                held = comment[0][:1] + b"c "
                continue
            cut = max(held.rfind(b" "), held.rfind(b"\t"))
            if cut <= 0:
                raise InputError("not DIMACS: an endless token")
        if cut > 0:
            yield held[:cut]
            held = held[cut:]
    yield held.rstrip().removesuffix(b"\x1a")  # DOS editors end a file with this byte.


class TextReader:
    def __init__(self, source: Source, progress: OnRead | None) -> None:
        self.line = 0
        self._source, self._progress = source, progress or (lambda *_: None)

    @contextlib.contextmanager
    def naming(self, name: str) -> Iterator[None]:
        """An error in the block gets the file's name and the line."""
        try:
            yield
        except Refused as error:
            raise InputError(f"{name}: line {error.line}: {error}") from None
        except InputError as error:
            raise InputError(f"{name}: line {max(1, self.line)}: {error}") from None

    def advance(self, entries: int) -> None:
        """Tell of the progress. Refuse an archive that unpacks to a huge amount of filler.

        Each stored byte raises the allowance, so a plain file never meets the limit.
        """
        source = self._source
        spare_bytes = source.unpacked - source.position - _BYTES_PER_ENTRY * entries
        spare_lines = self.line - source.position - entries
        if spare_bytes > _FILLER_BYTES or spare_lines > _FILLER_LINES:
            raise InputError(
                "the archive unpacks to comments and blank space over the limit of "
                f"{_FILLER_BYTES >> 20} MB or {_FILLER_LINES:,} lines; unpack it first if that is "
                "meant"
            )
        self._progress(source.position, entries)


def show(token: bytes) -> str:
    return repr(token.strip()[:40].decode(errors="replace"))
