from hypothesis import given
from hypothesis import strategies as st

from covey.evidence.space.ledger import Ledger
from covey.evidence.space.splits import scatter, scatter_sizes, split_on
from formulas import assignments

SPACE = assignments(6)
CUBES = st.lists(st.integers(-6, 6).filter(bool), min_size=1, max_size=3, unique_by=abs).map(tuple)


def holders(ledger, row):
    def holds(lit):
        return not set(ledger.selectors((lit,))[lit]) <= row if lit > 6 else lit in row

    return [leaf for leaf in ledger.leaves(ledger.root) if all(map(holds, leaf.path))]


@given(st.lists(st.tuples(st.booleans(), CUBES, st.integers(0, 99)), max_size=12))
def test_an_assignment_is_in_one_open_path_unless_a_core_excludes_it(steps):
    ledger, cores = Ledger(), []
    for splits, cube, choice in steps:
        if splits and (leaves := ledger.leaves(ledger.root)):
            ledger.split(leaves[choice % len(leaves)], cube)
        else:
            ledger.refute(cube)
            cores.append(set(cube))
    restored = Ledger()
    restored.restore(ledger.outline())
    for row in SPACE:
        excluded = any(core <= row for core in cores)
        for each in (ledger, restored):
            assert len(holders(each, row)) in ((0, 1) if excluded else (1,))
    assert restored.refuted_fraction >= ledger.refuted_fraction - 1e-9


def test_the_share_and_the_closing_lemmas():
    ledger = Ledger()
    split_on(ledger, ledger.root, [1, 2])
    ledger.refute((1, 2))
    assert (ledger.refuted_fraction, ledger.unsat) == (0.25, False)
    ledger.refute((-2,))
    assert ledger.refuted_fraction == 0.75
    ledger.refute((-1, 2))
    assert ledger.unsat
    assert ledger.take_lemmas() == [(-1, -2), (2,), (-1,), (-1,), (2,), (1, -2), (1,), ()]


def test_scattering_gives_near_equal_parts():
    ledger = Ledger()
    assert scatter_sizes(4) == (2, 2, 1)
    for child in scatter(ledger, ledger.root, [(1, 2), (3, 4), (5,)]):
        assert sum(holders(ledger, row) == [child] for row in SPACE) in (12, 16, 18)


def test_refuting_given_cubes_proves_nothing_about_the_rest():
    ledger = Ledger([(1, 2), (3,)])
    ledger.refute((1,))
    ledger.refute((3,))
    assert ledger.unsat
    assert ledger.take_lemmas() == [(-1,), (-3,)]
