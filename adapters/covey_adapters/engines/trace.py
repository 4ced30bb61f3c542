"""The file that an in-process solver writes DRAT to, emptied after every slice."""

import os
import tempfile

from ..dimacs.drat import Decoder, Steps


class Trace:
    def __init__(self, binary: bool) -> None:
        self._decoder = Decoder(binary)
        if hasattr(os, "memfd_create"):
            # The file is kept in memory. Solvers ignore write errors, so on a full disk the parts
            # of two lemmas could be spliced into one.
            self.fd = os.memfd_create("covey-trace")
        else:
            with tempfile.TemporaryFile() as file:
                self.fd = os.dup(file.fileno())

    def drain(self) -> Steps:
        size, data = os.fstat(self.fd).st_size, b""
        while len(data) < size:
            data += os.pread(self.fd, size - len(data), len(data))
        # The solver's descriptor is a duplicate of this one, so the seek rewinds both.
        os.ftruncate(self.fd, 0)
        os.lseek(self.fd, 0, os.SEEK_SET)
        return self._decoder.feed(data)

    def close(self) -> None:
        os.close(self.fd)
