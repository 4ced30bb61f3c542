"""Framing: a 64-bit length, then a pickle. Both ends of every pipe are Covey's own processes."""

import pickle
import struct
from typing import Any, BinaryIO

HEADER = struct.Struct("<Q")


def frame(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return HEADER.pack(len(body)) + body


def unframe(body: bytes | bytearray) -> Any:
    return pickle.loads(body)


def receive(pipe: BinaryIO) -> Any:
    """The next message. Raises EOFError once the other side has gone."""
    header = pipe.read(HEADER.size)
    if len(header) == HEADER.size:
        (size,) = HEADER.unpack(header)
        if len(body := pipe.read(size)) == size:
            return unframe(body)
    raise EOFError
