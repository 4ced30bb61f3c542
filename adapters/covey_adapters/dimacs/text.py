"""Text as editors and shells save it: in UTF-8, UTF-16 or UTF-32, with or without a mark."""

import json


def decoded(data: bytes) -> str:
    """Invalid UTF-8 is kept as surrogates, as Python does for file names."""
    encoding = json.detect_encoding(data)
    return data.decode(encoding, "surrogateescape" if "8" in encoding else "replace")
