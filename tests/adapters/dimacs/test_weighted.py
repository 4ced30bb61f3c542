"""WCNF and OPB, as users save them."""

import gzip
import io
import random

import numpy as np
import pytest

from covey import InputError
from covey_adapters.dimacs import source
from covey_adapters.dimacs.reader import read
from covey_adapters.formula.formula import assignment
from weighted import linear, maxsat

SAVED = (
    str.encode,
    lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    lambda text: text.encode("utf-16"),
    lambda text: gzip.compress(text.replace(" ", "\t").rstrip().encode()),
)


def cost_in(formula, literals):
    model, assigned = assignment(np.array(literals, np.int32), formula.names)
    if formula.falsified(model, assigned):
        return None
    return formula.objective.offset + formula.objective.cost(model)


@pytest.mark.parametrize("kind", ["wcnf", "old wcnf", "wrapped wcnf", "opb"])
def test_a_file_gives_each_assignment_the_cost_that_it_states(kind, monkeypatch):
    for seed in range(40):
        monkeypatch.setattr(source, "CHUNK", (37, 1000)[seed % 2])
        problem, rng = (linear if kind == "opb" else maxsat)(seed), random.Random(seed)
        text = problem.opb() if kind == "opb" else "c a note\n" + problem.wcnf(kind == "old wcnf")
        text = text.replace(" ", "\n") if kind == "wrapped wcnf" else text
        text = text.replace("c\na\nnote", "c a note")
        formula, warnings = read(io.BytesIO(rng.choice(SAVED)(text)), f"f.{kind.split()[-1]}")
        assert warnings == []
        for _ in range(30):
            model = [v * rng.choice((1, -1)) for v in range(1, 10)]
            assert cost_in(formula, model) == problem.cost(model)


@pytest.mark.parametrize(
    ("text", "format"),
    [(b"3 1 0\nh 1 2 0", "wcnf"), (b"p wcnf 1 1\n2 1 0", "wcnf"), (b"+1 x1 >= 1;", "opb")],
)
def test_the_content_tells_the_format(text, format):
    assert read(io.BytesIO(text), "standard input")[0].format == format


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("wcnf", f"h 1 0\n{2**63 + 1} 1 0", "line 2: a weight is over the limit of 2.63"),
        ("wcnf", "h 1 0\n-2 1 0", "line 2: a weight cannot be negative"),
        ("wcnf", "1.5 1 0", "weights are whole numbers"),
        ("wcnf", "2 1\nh 2 0", "line 2: the clause before this `h` lacks"),
        ("wcnf", "h 1 0\nhh 2 0", "line 2: stray token 'hh'"),
        ("wcnf", "h 1 0\n3 2", "cut short"),
        ("wcnf", "h 1 9999999999 0", "literal is over the limit"),
        ("wcnf", "p wcnf 1", "expected the header"),
        ("wcnf", "", "empty"),
        ("opb", "* a\n+1 x1 x2 >= 1 ;", "line 2: a product"),
        ("opb", "soft: 5 ;\n[2] +1 x1 >= 1 ;", "WBO"),
        ("opb", "max: +1 x1 ;", "negate the weights"),
        ("opb", f"+{2**63 + 1} x1 >= 1 ;", "over the limit of 2.63"),
        ("opb", "+1 x1 >= 1\n+1 x2 >= 1 ;", "line 2: expected"),
        ("opb", "+1 x1 >= 1", "cut short"),
        ("opb", "+1 x0 >= 1 ;", "numbered from 1"),
        ("opb", "min: +1 x1 ;\nmin: +1 x2 ;", "a second objective"),
    ],
)
def test_what_cannot_be_read_is_refused_by_its_cause(name, text, cause):
    with pytest.raises(InputError, match=cause):
        read(io.BytesIO(text.encode()), f"f.{name}")
