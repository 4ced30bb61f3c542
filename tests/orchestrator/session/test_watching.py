from covey.events import Progress
from covey.proof.disk import DiskWatch
from covey.session.trends import Trends

WEEK = 7 * 86_400


def test_trends_are_right_after_a_week_from_a_few_samples():
    trends = Trends()
    for now in range(60, WEEK + 1, 60):
        figures = {"units": now, "variables_left": max(500, 1000 - now // 60), "conflicts": 0}
        trends.note(Progress(seconds=now, refuted_share=0.0, seconds_left=None, **figures))
    units, left = (trends.by_figure()[name] for name in ("units", "variables_left"))
    assert WEEK / 2 <= units.change == units.within < 0.6 * WEEK
    assert (units.still, left.change, left.still) == (0, 0, WEEK - 30_000)
    assert len(trends._samples) < 12


def test_a_proof_gets_one_warning_if_it_will_fill_the_disk_within_the_time_limit():
    def warnings(time_limit):
        watch = DiskWatch(lambda: 3_600_000_000, time_limit)
        return list(filter(None, (watch.warning(now, now * 10**6) for now in range(100))))

    assert not warnings(1800)
    (warning,) = warnings(None)
    assert warning.endswith("3.6 GB an hour, and will fill its disk in about 1.0 hours")
