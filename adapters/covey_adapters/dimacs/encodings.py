"""Recognises from its first bytes the encoding that an editor or a shell has saved a text in."""

_ENCODINGS = ("utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
# Without a byte-order mark, ASCII text in UTF-16 shows by which of its first four bytes are zero.
_UNMARKED: dict[tuple[bool, ...], str] = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}


def encoding_of(head: bytes) -> tuple[str, bytes]:
    """The encoding of a text that begins with `head`, and its byte-order mark, if it has one."""
    for encoding in _ENCODINGS:
        if head.startswith(mark := "\ufeff".encode(encoding)):
            return encoding, mark
    return _UNMARKED.get(tuple(byte == 0 for byte in head[:4]), "utf-8"), b""


def decoded(data: bytes) -> str:
    """The text in `data`. Invalid UTF-8 is kept as surrogates, as Python does for file names."""
    encoding, mark = encoding_of(data)
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    return data[len(mark) :].decode(encoding, errors)
