from array import array

from hypothesis import given
from hypothesis import strategies as st

from covey.resident.formula import IncrementalFormula

LITERALS = st.integers(-5, 5).filter(bool)
STEPS = st.lists(LITERALS, max_size=4) | st.tuples(*[st.booleans()] * 5)


@given(st.lists(STEPS, max_size=40))
def test_the_check_finds_a_falsified_clause_whenever_there_is_one(steps):
    formula, clauses = IncrementalFormula(), []
    for step in steps:
        if isinstance(step, list):
            formula.extend([*step, 0], max(map(abs, step), default=0))
            clauses.append(step)
            continue
        model = [v if step[v - 1] else -v for v in range(1, formula.variables + 1)]
        false = [clause for clause in clauses if set(model).isdisjoint(clause)]
        flaws = [f"fails the clause [{' '.join(map(str, clause))}]" for clause in false]
        assert formula.flaw(array("i", model), array("i")) in (flaws or [None])
