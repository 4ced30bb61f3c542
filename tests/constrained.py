"""Small files with XOR, KNF and CNF+ lines, and what they mean."""

from collections.abc import Callable
from typing import NamedTuple

from hypothesis import strategies as st

VARIABLES = 6
_LITERAL = st.integers(-VARIABLES, VARIABLES).filter(bool)


class File(NamedTuple):
    text: str
    holds: Callable[[set[int]], bool]
    lines: tuple = ()


def _words(items):
    return "".join(f"{item} " for item in items)


@st.composite
def _lines(draw, kind):
    literals = draw(st.lists(_LITERAL, max_size=9))
    form = draw(st.sampled_from(["clause", "x", *{"knf": "kk", "cnf+": "<>w"}.get(kind, "x")]))
    bound = draw(st.integers(-1, len(literals) + 1))

    def count(row):
        return sum(literal in row for literal in literals)

    if form == "clause" and literals:
        return File(f"{_words(literals)}0", lambda row: count(row) > 0)
    if form == "k":
        return File(f"k {bound} {_words(literals)}0", lambda row: count(row) >= bound)
    if form == "<":
        return File(f"{_words(literals)}<= {bound}", lambda row: count(row) <= bound)
    if form == ">":
        return File(f"{_words(literals)}>= {bound}", lambda row: count(row) >= bound)
    if form == "w":
        terms = [(draw(st.integers(-3, 9)), literal) for literal in literals]
        text = f"w {_words(f'{weight}*{literal}' for weight, literal in terms)}<= {2 * bound}"
        return File(text, lambda row: sum(w for w, lit in terms if lit in row) <= 2 * bound)
    return File(f"x {_words(literals)}0", lambda row: count(row) % 2 == 1)


@st.composite
def files(draw):
    kind = draw(st.sampled_from(["cnf", "knf", "cnf+"]))
    lines = draw(st.lists(_lines(kind), min_size=1, max_size=4))
    text = "\n".join([f"p {kind} {VARIABLES} {len(lines)}", *(line.text for line in lines), ""])
    return File(text, lambda row: all(line.holds(row) for line in lines), tuple(lines))
