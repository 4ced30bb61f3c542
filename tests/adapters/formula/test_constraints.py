"""XOR, KNF and CNF+ lines and their encoding, against brute force."""

import hashlib
import io
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from constrained import VARIABLES, files
from covey_adapters.dimacs import reader
from covey_adapters.dimacs.writer import write_clean
from covey_adapters.formula import encoding
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.formula import assignment
from formulas import assignments, judge


@given(files())
def test_the_gate_and_the_encoding_admit_just_the_models(file):
    formula, warnings = reader.read(io.BytesIO(file.text.encode()), "f")
    assert not warnings
    named = [formula.named(np.array(clause, np.int32)).tolist() for clause in formula.clauses]
    with judge(named) as minisat:
        for row in assignments(VARIABLES):
            model, assigned = assignment(np.array(list(row), np.int32), formula.names)
            assert (formula.falsified(model, assigned) is None) == file.holds(row)
            assert minisat.solve(list(row)) == file.holds(row)


@pytest.mark.parametrize(("length", "bound"), [(7, 1), (30, 11), (30, 29), (90, 45), (510, 40)])
def test_each_encoding_of_a_long_limit_draws_the_line_at_its_bound(length, bound):
    rng, literals = random.Random(0), range(1, length + 1)
    (encoder := encoding.Encoder(length)).at_most(literals, [1] * length, bound)
    with judge(Clauses(np.array(encoder.flat))) as minisat:
        for count in [bound, bound + 1] * 20:
            true = set(rng.sample(literals, count))
            assert minisat.solve([v if v in true else -v for v in literals]) == (count == bound)


def test_the_encoding_never_changes_since_proofs_and_checkpoints_refer_to_it():
    def first(count):
        return " ".join(map(str, range(1, count + 1)))

    lines = [f"x{first(9)} 0", "x-1 2 2 3 0", "w 3*1 5*-2 2*3 -4*4 <= 4", "1 -2 0"]
    lines += [
        f"{first(n)} <= {k}" for n, k in ((6, 1), (7, 1), (9, 4), (500, 33), (501, 32), (501, 33))
    ]
    text, out = "\n".join(["p cnf+ 501 10", *lines]), io.BytesIO()
    write_clean(out, reader.read(io.BytesIO(text.encode()), "f")[0])
    assert hashlib.sha256(out.getvalue()).hexdigest()[:16] == "a8af5873dc28f675"


@given(st.sampled_from(["x1 2 0", "x 1 2 0", "X1 2 0", " x\t1 2 0 "]), st.integers(0, 2))
def test_a_header_may_count_xor_lines_or_not_or_be_missing(line, counted):
    header = f"p cnf 2 {counted}\r\n" if counted else ""
    formula, warnings = reader.read(io.BytesIO(f"{header}1 0\r\n{line}\r\n".encode()), "f")
    assert (list(formula.constraints.xors), formula.count) == ([[1, 2]], 1)
    assert bool(warnings) == (not counted)
