"""Turns stored bytes into plain text. The content, not the name, shows compression and encoding."""

from __future__ import annotations

import codecs
import io
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO, cast

from ..errors import InputError
from .encodings import encoding_of

CHUNK = 1 << 17  # small enough for the parser's arrays to stay in cache
_COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    b"BZh": "bzip2",
    b"\xfd7zXZ\0": "xz",
    b"\x5d\0\0": "lzma",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x50\x2a\x4d\x18": "zstd",  # a skippable frame, as pzstd writes first
}


class Source(io.RawIOBase):
    """A file or pipe whose first bytes are read ahead to recognise its compression.

    `position` counts the stored bytes that have been read, and `unpacked` the bytes they gave.
    """

    def __init__(self, raw: BinaryIO) -> None:
        self._raw = raw
        self.position = self.unpacked = 0
        self._head = b""
        while len(self._head) < 8 and (more := raw.read(8)):
            self._head += more
        self.compression = next(
            (name for magic, name in _COMPRESSIONS.items() if self._head.startswith(magic)), None
        )

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head[: len(buffer)] or self._raw.read(len(buffer))
        self._head = self._head[len(data) :]
        buffer[: len(data)] = data
        self.position += len(data)
        return len(data)

    def plain(self) -> Iterator[bytes]:
        """The content, decompressed."""
        stream, faults = _decompressor(self.compression, io.BufferedReader(self))
        try:
            while chunk := stream.read(CHUNK):
                self.unpacked += len(chunk)
                yield chunk
        except EOFError:
            raise InputError(f"truncated archive: the {self.compression} data ends early") from None
        except faults as fault:
            raise InputError(f"damaged {self.compression} archive: {fault}") from None

    def text(self) -> Iterator[bytes]:
        """The content in an ASCII-compatible encoding, with every line ending as LF."""
        decoder, held = None, b""
        for number, chunk in enumerate(self.plain()):
            if number == 0:
                encoding, mark = encoding_of(chunk)
                chunk = chunk.removeprefix(mark)
                if encoding != "utf-8":
                    decoder = codecs.getincrementaldecoder(encoding)("replace")
            chunk = held + (decoder.decode(chunk).encode() if decoder else chunk)
            held = b""
            if b"\r" in chunk:
                if chunk.endswith(b"\r"):
                    chunk, held = chunk[:-1], b"\r"
                chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            yield chunk


def _decompressor(
    kind: str | None, stream: io.BufferedReader
) -> tuple[BinaryIO, tuple[type[Exception], ...]]:
    """A reader of the plain content, and the exceptions that it raises on a damaged archive.

    Each module is imported only when it is needed, since imports cost start-up time.
    """
    if kind == "gzip":
        import gzip
        import zlib

        return cast(BinaryIO, gzip.GzipFile(fileobj=stream)), (gzip.BadGzipFile, zlib.error)
    if kind == "bzip2":
        import bz2

        return cast(BinaryIO, bz2.BZ2File(stream)), (OSError,)
    if kind in ("xz", "lzma"):
        import lzma

        return cast(BinaryIO, lzma.LZMAFile(stream)), (lzma.LZMAError,)
    if kind == "zstd":
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd

        return cast(BinaryIO, zstd.ZstdFile(stream)), (zstd.ZstdError,)
    return stream, ()
