"""Reads what a wrapped solver prints. Its answer is kept, and a flood of output is a fault."""

import re
import time
from collections import Counter

from .engine import Misbehaved

# This many bytes are kept from the end of each stream, to quote if the solver fails.
_TAIL = 2000
# Each kind of output that is thrown away is allowed some bytes from the start, and more for each
# second of running. "comments" are the `c` lines and all of stderr. "noise" is every other line
# that is no part of the answer.
_ALLOWED = {"comments": (16 << 20, 1 << 20), "noise": (1 << 20, 1 << 14)}
_ANSWER_BYTES, _ANSWER_BYTES_PER_VARIABLE = 1 << 20, 32


_CONFLICTS = re.compile(rb"(?:c )?[Cc]onflicts *: *(\d{1,18})\b")


class Output:
    def __init__(self, variables: int) -> None:
        self._longest_answer = _ANSWER_BYTES + _ANSWER_BYTES_PER_VARIABLE * variables
        self._answer = bytearray()
        self._open_line = bytearray()
        self._stdout_tail = self._stderr_tail = b""
        self._dropped: Counter[str] = Counter()
        self._conflicts = 0
        self._started = time.monotonic()

    def feed_stdout(self, data: bytes) -> None:
        self._stdout_tail = (self._stdout_tail + data)[-_TAIL:]
        self._open_line += data
        if b"\n" in data:
            *lines, self._open_line = self._open_line.split(b"\n")
            for line in lines:
                if line.startswith((b"s", b"v")):
                    self._answer += line + b"\n"
                else:
                    if counted := _CONFLICTS.match(line):
                        self._conflicts = int(counted[1])
                    kind = "comments" if line.startswith(b"c") else "noise"
                    self._dropped[kind] += len(line) + 1
        self._check()

    def feed_stderr(self, data: bytes) -> None:
        self._stderr_tail = (self._stderr_tail + data)[-_TAIL:]
        self._dropped["comments"] += len(data)
        self._check()

    def answer(self) -> bytes:
        return bytes(self._answer + self._open_line)

    def conflicts(self) -> int:
        """The conflicts as the solver's closing statistics give them, or 0."""
        return self._conflicts

    def last_words(self) -> str:
        return (self._stderr_tail or self._stdout_tail).decode(errors="replace").strip()

    def _check(self) -> None:
        seconds = time.monotonic() - self._started
        flooded = any(
            self._dropped[kind] > at_once + rate * seconds
            for kind, (at_once, rate) in _ALLOWED.items()
        )
        if flooded or len(self._answer) + len(self._open_line) > self._longest_answer:
            raise Misbehaved("its output does not end")
