import pytest

from covey.evidence.space.forecast import Forecast


def forecast(open_at, now):
    seen = Forecast()
    for tick in range(1, int(now * 10) + 1):
        seen.note(tick / 10, open_at(tick / 10))
    return seen.left(now)


def test_a_steady_pace_gives_a_range_around_the_truth():
    assert forecast(lambda t: 1 - int(t) / 100, 40) == pytest.approx((15, 240))


@pytest.mark.parametrize(
    "open_at",
    [
        lambda t: 1.0,
        lambda t: 1.0 if t < 35 else 0.5,
        lambda t: max(0.25, 1 - t / 36),
        lambda t: 0.5**t,
        lambda t: 1 - t % 40 / 50,
    ],
    ids=["nothing refuted", "one path", "stalled", "ever smaller paths", "given up"],
)
def test_there_is_no_estimate_without_one(open_at):
    assert forecast(open_at, 40) is None
