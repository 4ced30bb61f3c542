"""Between decimal text and integer arrays, without a Python loop over the numbers."""

import numpy as np

from ..formula.clauses import Bools, Index, Ints

NUMERIC = b"0123456789- \t\n\r\f\v"
_MINUS = ord("-")
_INT_MAX = 2**31 - 1
# Each step of turning eight digits in a 64-bit word into a number has a mask, a factor and a shift.
# It merges neighbouring groups of digits: 8 groups of one, then 4 of two, then 2 of four.
_MERGES = (
    (0x0F0F0F0F0F0F0F0F, 10 << 8 | 1, 8),
    (0x00FF00FF00FF00FF, 100 << 16 | 1, 16),
    (0x0000FFFF0000FFFF, 10000 << 32 | 1, 32),
)


def parse(text: bytes) -> Ints:
    """The integers in `text`. Those too large for 32 bits come back as the largest that fits.

    Raises ValueError if anything else is there.
    """
    if text.translate(None, NUMERIC):
        raise ValueError("not a list of integers")
    padded = b" " * 8 + text + b" "
    chars = np.frombuffer(padded, np.uint8)
    ink = chars > ord(" ")
    edges = (ink[1:] != ink[:-1]).nonzero()[0]
    first, last = edges[::2] + 1, edges[1::2]
    negative = chars.take(first) == _MINUS
    digits = last - first + 1 - negative
    if np.count_nonzero(chars == _MINUS) != np.count_nonzero(negative) or not digits.all():
        raise ValueError("misplaced minus sign")
    # Read the eight bytes that end at each number's last digit as one 64-bit word. The two shifts
    # then clear the bytes that come before its first digit.
    words = np.ndarray(len(chars) - 7, "<u8", padded, strides=(1,))[last - 7]
    spare = ((8 - np.minimum(digits, 8)) << 3).view(np.uint64)
    words >>= spare
    words <<= spare
    for mask, factor, shift in _MERGES:
        words &= np.uint64(mask)
        words *= np.uint64(factor)
        words >>= np.uint64(shift)
    values: Ints = words.astype(np.int32)
    # A number of more than eight digits does not fit in a word, so it is parsed on its own.
    for i in (digits > 8).nonzero()[0]:
        token = padded[first[i] : last[i] + 1].lstrip(b"-0")
        values[i] = min(int(token[:11] or 0), _INT_MAX)
    if (negative & (values == 0)).any():
        raise ValueError("-0 is not a literal")
    values *= 1 - 2 * negative.view(np.int8)
    return values


def word_starts(text: bytes) -> Index:
    """Where each word of `text` begins."""
    ink = np.frombuffer(b" " + text, np.uint8) > ord(" ")
    starts: Index = (ink[1:] & ~ink[:-1]).nonzero()[0]
    return starts


def render(values: Ints, breaks: Bools | None = None) -> bytes:
    """`values` as text, with a line break after each 0, or else where `breaks` says."""
    rest = np.abs(values).view(np.uint32)
    width = len(str(rest.max(initial=0)))
    # Each value gets a row: its sign, its digits and a separator. The bytes that a short or a
    # positive value does not need stay 0, and are removed at the end.
    table = np.zeros((len(values), width + 2), np.uint8)
    table[:, 0] = (values < 0) * np.uint8(_MINUS)
    table[:, -1] = np.where(values == 0 if breaks is None else breaks, ord("\n"), ord(" "))
    for column in range(width, 0, -1):
        higher = rest // np.uint32(10)
        digit = rest - higher * np.uint32(10) + np.uint32(ord("0"))
        table[:, column] = digit if column == width else digit * (rest > 0)
        rest = higher
    return table.tobytes().translate(None, b"\0")
