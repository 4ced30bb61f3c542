"""The length of slices, on simulated workers."""

import pytest

from simulation import Simulation

WEEK = 7 * 24 * 3600


@pytest.mark.parametrize(("workers", "first"), [(2, 0.1), (8, 0.04), (64, 0.128)])
def test_slices_grow_with_the_run_and_are_still_short_after_a_week(workers, first):
    run = Simulation(workers, strategy="portfolio", engines="kissat")
    lengths = [run.reply(0, seconds=seconds).budget.seconds for seconds in (0.1, 7.9, WEEK)]
    assert lengths == pytest.approx([first, 0.2, 0.25])


def test_slices_of_a_given_length_do_not_grow():
    run = Simulation(8, strategy="portfolio", engines="kissat", slice_seconds=0.02)
    assert run.reply(0, seconds=WEEK).budget.seconds == 0.02
