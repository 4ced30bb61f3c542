"""Turns stored bytes into plain text. The content, not the name, shows compression and encoding."""

from __future__ import annotations

import importlib
import io
import json
import sys
from collections.abc import Callable, Iterator
from typing import Any, AnyStr, BinaryIO

from ..errors import InputError

# A chunk is small enough for the parser's arrays to stay in cache.
CHUNK = 1 << 17
ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
# For the first bytes of each kind of archive, this has its name and the module that opens it.
_COMPRESSIONS = {
    b"\x1f\x8b": ("gzip", "gzip"),
    b"BZh": ("bzip2", "bz2"),
    b"\xfd7zXZ\0": ("xz", "lzma"),
    b"\x5d\0\0": ("lzma", "lzma"),
    b"\x28\xb5\x2f\xfd": ("zstd", ZSTD),
    b"\x50\x2a\x4d\x18": ("zstd", ZSTD),  # pzstd begins with a frame that can be skipped.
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
        kinds = (kind for magic, kind in _COMPRESSIONS.items() if self._head.startswith(magic))
        self.compression, module = next(kinds, ("", ""))
        stream = io.BufferedReader(self)
        self._stream = importlib.import_module(module).open(stream) if module else stream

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
        while chunk := self._unpack(self._stream.read, CHUNK):
            self.unpacked += len(chunk)
            yield chunk

    def text(self) -> Iterator[bytes]:
        """The content in UTF-8, with every line ending as LF."""
        encoding = json.detect_encoding(self._unpack(self._stream.peek, 4)[:4])
        text = io.TextIOWrapper(self._stream, encoding, "replace")
        while chunk := self._unpack(text.read, CHUNK).encode():
            self.unpacked += len(chunk)
            yield chunk

    def _unpack(self, read: Callable[[int], AnyStr], size: int) -> AnyStr:
        try:
            return read(size)
        except EOFError:
            raise InputError(f"truncated archive: the {self.compression} data ends early") from None
        except Exception as fault:  # Each decompressor has errors of its own.
            if not self.compression or isinstance(fault, InputError | MemoryError):
                raise
            raise InputError(f"damaged {self.compression} archive: {fault}") from None
