import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from covey_adapters.dimacs import drat, numbers
from covey_adapters.dimacs.solution import read_solution
from covey_adapters.dimacs.writer import model_lines
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status
from formulas import small_formulas

WIDE = st.integers(-(2**30), 2**30)


@given(st.lists(WIDE))
def test_numbers_agree_with_python(values):
    assert numbers.parse(" ".join(map(str, values)).encode()).tolist() == values
    assert numbers.render(np.array(values, np.int32)).split() == [b"%d" % v for v in values]


@given(st.lists(st.tuples(st.lists(WIDE.filter(bool), max_size=5), st.booleans())), st.data())
@pytest.mark.parametrize("binary", [True, False])
def test_drat_survives_a_cut_anywhere(binary, steps, data):
    deleted = np.array([gone for _, gone in steps], bool)
    stream = drat.encode(drat.Steps(Clauses.of(c for c, _ in steps), deleted), binary)
    cut, decoder = data.draw(st.integers(0, len(stream))), drat.Decoder(binary)
    pieces = decoder.feed(stream[:cut]), decoder.feed(stream[cut:])
    assert [step for piece in pieces for step in zip(*piece, strict=True)] == steps


@pytest.mark.parametrize("binary", [True, False])
def test_drat_of_many_blocks_comes_back_whole(binary):
    clauses = [[number * 37, -number][: 1 + number % 2] for number in range(1, 100_000)]
    deleted = np.arange(len(clauses)) % 7 == 0
    stream = drat.encode(drat.Steps(Clauses.of(clauses), deleted), binary)
    steps = drat.Decoder(binary).feed(stream)
    assert list(steps.clauses) == clauses
    assert steps.deleted.tolist() == deleted.tolist()


def test_binary_drat_is_the_standard_encoding():
    steps = drat.Steps(Clauses.of([[-63, -8193], [129, -8191]]), np.array([True, False]))
    assert drat.encode(steps, True).hex(" ") == "64 7f 83 80 01 00 61 82 02 ff 7f 00"


@pytest.mark.parametrize(
    ("binary", "data"), [(True, b"hello\0"), (False, b"1 d 2 0\n"), (False, b"x\n")]
)
def test_what_is_not_drat_is_refused(binary, data):
    with pytest.raises(ValueError, match="not"):
        drat.Decoder(binary).feed(data)


@given(small_formulas(shortest=0), st.integers(0, 30), st.integers(1, 9))
def test_clause_operations_agree_with_lists(lists, budget, block):
    clauses = Clauses.of(lists)
    assert [clause for part in clauses.blocks(block) for clause in part] == lists
    assert list(clauses.extended((8, -9))) == [[*clause, 8, -9] for clause in lists]
    assert clauses.having(clauses.flat == 1).tolist() == [1 in clause for clause in lists]
    best = sorted(map(len, clauses.best(budget)))
    shortest = sorted(map(len, lists))
    assert best == shortest[: len(best)]
    assert sum(best) <= budget
    assert len(best) == len(lists) or sum(shortest[: len(best) + 1]) > budget
    assert len(set(clauses.hashes().tolist())) == len({tuple(sorted(c)) for c in lists})


@given(small_formulas(shortest=0), st.randoms())
def test_the_model_check_finds_the_first_false_clause(lists, rng):
    lists = [[lit * 3 for lit in clause] for clause in lists]
    formula = Formula.build(Clauses.of(lists).flat, declared=20)
    model = np.array([rng.random() < 0.5 for _ in formula.names])
    literals = np.concatenate(list(formula.literals(model))).tolist()
    assert list(map(abs, literals)) == list(range(1, 21))
    found = formula.falsified(model)
    assert (found and found[1].tolist()) == next((c for c in lists if not {*c} & {*literals}), None)


@given(st.lists(st.integers(1, 25), max_size=3))
def test_printed_models_read_back(sizes):
    blocks = np.split(np.arange(1, sum(sizes) + 1, dtype=np.int32), np.cumsum(sizes, dtype=int))
    text = b"s SATISFIABLE\n" + b"".join(model_lines(blocks[:-1]))
    verdict, literals = read_solution(text)
    assert (verdict, literals.tolist()) == (Status.SAT, list(range(1, sum(sizes) + 1)))
    assert text.endswith(b" 0\n")
