"""The journal: a working file that holds a run's proof as binary DRAT.

It is read back to check the proof or to turn it into LRAT, and a resumed run continues it.
"""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from covey_adapters.dimacs.drat import Decoder, Steps
from covey_adapters.errors import CoveyError

from ..system.files import explained

_BLOCK = 1 << 18


class Journal:
    def __init__(self, file: BinaryIO, name: str, length: int = 0, crc: int = 0) -> None:
        """Continue after the first `length` bytes of `file`, whose CRC-32 is `crc`.

        `file` must be unbuffered. Whatever it holds beyond `length` is cut off at the first write.
        """
        self.length, self.crc = length, crc
        self._file, self._name, self._cut = file, name, False
        if os.fstat(file.fileno()).st_size < length:
            raise self._damaged()

    def write(self, data: bytes) -> None:
        with explained(f"write {self._name}"):
            if not self._cut:
                self._file.truncate(self.length)
                self._file.seek(self.length)
                self._cut = True
            rest = memoryview(data)
            while rest:
                written = self._file.write(rest)
                rest = rest[written:]
        self.length += len(data)
        self.crc = zlib.crc32(data, self.crc)

    def verify(self) -> None:
        """Raises if what the journal holds is damaged."""
        for _ in self.blocks():
            pass

    def restart(self) -> None:
        self.length, self.crc, self._cut = 0, 0, False

    def sync(self) -> None:
        with explained(f"write {self._name}"):
            os.fsync(self._file.fileno())

    def blocks(self) -> Iterator[bytes]:
        crc = 0
        for start in range(0, self.length, _BLOCK):
            with explained(f"read {self._name}"):
                block = os.pread(self._file.fileno(), min(_BLOCK, self.length - start), start)
            crc = zlib.crc32(block, crc)
            yield block
        if crc != self.crc:
            raise self._damaged()

    def steps(self) -> Iterator[Steps]:
        try:
            yield from map(Decoder(binary=True).feed, self.blocks())
        except ValueError:
            raise self._damaged() from None

    def _damaged(self) -> CoveyError:
        return CoveyError(f"{self._name} is damaged")
