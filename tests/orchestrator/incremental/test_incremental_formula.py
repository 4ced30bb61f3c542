import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from covey.incremental.incremental_formula import IncrementalFormula

LITERALS = st.integers(-5, 5).filter(bool)
STEPS = st.lists(LITERALS, max_size=4) | st.tuples(*[st.booleans()] * 5)


@given(st.lists(STEPS, max_size=40))
def test_witnesses_find_a_falsified_clause_whenever_there_is_one(steps):
    formula, clauses = IncrementalFormula(), []
    for step in steps:
        if isinstance(step, list):
            formula.add(step)
            clauses.append(step)
            continue
        model = np.array([False, *step[: formula.variables]])
        false = [c for c in clauses if not any(model[abs(lit)] == (lit > 0) for lit in c)]
        assert formula.falsified(model) in (false or [None])
