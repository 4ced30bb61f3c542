from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from covey_adapters.formula.multiset import Multiset

# These agree in their low bits, so they compete for the same places in a table of any size.
KEYS = [(high << 40) + low for high in range(1, 7) for low in (0, 1, 2**20 - 1)]
CHANGES = st.lists(st.tuples(st.sampled_from(KEYS), st.booleans()), max_size=40)


@given(st.lists(st.tuples(st.lists(st.sampled_from(KEYS), max_size=5), CHANGES), max_size=8))
def test_it_agrees_with_a_counter_that_takes_one_key_at_a_time(rounds):
    multiset, counter = Multiset(), Counter()
    for added, changes in rounds:
        multiset.add(np.array(added, np.uint64))
        counter.update(added)
        missed = []
        for key, removing in changes:
            missed.append(removing and not counter[key])
            counter[key] = max(0, counter[key] + (-1 if removing else 1))
        keys = np.array([key for key, _ in changes], np.uint64)
        removing = np.array([removing for _, removing in changes], bool)
        assert multiset.update(keys, removing).tolist() == missed
        present = multiset.contains(np.array(KEYS, np.uint64)).tolist()
        assert present == [counter[key] > 0 for key in KEYS]
