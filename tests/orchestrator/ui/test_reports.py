import csv
import io
import itertools
import json
import re
from html.parser import HTMLParser

import pytest

from covey import CoveyError
from covey.batch.compare import compare
from covey.events import PathView, Progress, Resources, Snapshot, Trend, WorkerView
from covey.ui.html import page
from covey.ui.live import draw
from covey.ui.tables import comparison_csv, comparison_rows


@pytest.fixture
def results(tmp_path):
    def write(name, *rows, **common):
        lines = [
            {"version": 1, "file": file, "status": status, "seconds": seconds, "time_limit": 10}
            for file, status, seconds in rows
        ]
        with (path := tmp_path / f"{name}.jsonl").open("a") as file:
            file.writelines(json.dumps(line | common) + "\n" for line in lines)
        return str(path)

    return write


def test_scores(results):
    old = results("old", ("a", "SAT", 8), ("b", "UNSAT", 2), ("c", "UNKNOWN", 10), ("d", "SAT", 1))
    new = results("new", ("a", "SAT", 1), ("b", "UNSAT", 8), ("c", "UNSAT", 5))
    comparison = compare([old, new])
    first, second, best = comparison.scores
    assert (first.sat, first.unsat, first.figures) == (1, 1, pytest.approx((10, 110 / 3, 8, 1, 1)))
    assert second.figures == pytest.approx((14 / 3, 14 / 3, 5, 2, 1))
    assert (best.name, best.figures[0]) == ("virtual best", pytest.approx(8 / 3))
    assert comparison.remarks == ["1 formulas are left out, since not every run has them."]


def test_errors_are_shown_and_are_no_time_outs(results):
    old = results("old", ("a", "SAT", 1), ("b", "ERROR", 0), reason="the disk is full")
    comparison = compare([old, results("new", ("a", "SAT", 2), ("b", "UNSAT", 2))])
    assert comparison_rows(comparison)[1:3] == [
        ["old", "1", "1", "0", "1.00", "1.00", "1.00", "1.00", "", "1"],
        ["new", "2", "1", "1", "2.00", "2.00", "2.00", "0.50", "", "0"],
    ]
    assert "old failed on 1 formulas" in comparison.remarks[0]
    assert "b: the disk is full" in page(comparison)
    nothing = compare([results("bad", ("a", "ERROR", 0)), old])
    assert nothing.scores[1].figures == (None,) * 5
    assert "0 have comparable times" in page(nothing)


def test_a_longer_time_limit_is_no_advantage(results):
    short = results("short", ("a", "UNKNOWN", 10), ("b", "SAT", 4))
    long = results("long", ("a", "SAT", 11), ("b", "SAT", 4), time_limit=100)
    first, second, _ = compare([short, long]).scores
    assert (second.sat, second.figures) == (first.sat, first.figures)


def test_settings_in_one_file_are_separate_runs_and_disagreement_is_flagged(results):
    results("both", ("a", "SAT", 1), settings={})
    comparison = compare([results("both", ("a", "UNSAT", 1), settings={"jobs": 1})])
    assert [run.name for run in comparison.runs] == ["both #1", "both #2"]
    assert comparison.disputed == ["a"]


def test_newer_results_are_refused(results):
    with pytest.raises(CoveyError, match="newer Covey"):
        compare([results("new", ("a", "SAT", 1), version=2)])


def test_names_stay_text_in_html_and_csv(results):
    evil, shares = "<script>alert(1)</script>$\\x$", {"<img src=x>": 0.4, "_b": 0.6}
    files = [
        results(name, (evil, "SAT", 1), ("b", "UNKNOWN", 10), family=evil, shares=shares)
        for name in ("=cmd()", "<iframe>")
    ]
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append(tag)
    parser.feed(page(compare(files)))
    assert tags.count("svg") == 4
    assert not {"script", "img", "iframe", "link"} & set(tags)
    assert list(csv.reader(io.StringIO(comparison_csv(compare(files)))))[1][0] == "'=cmd()"


@pytest.mark.parametrize(("workers", "height"), [(2, 24), (64, 24), (64, 100)])
def test_the_live_view_fits_the_terminal(workers, height):
    rows = [
        WorkerView(i, "cryptominisat5", "63", "-1234567 " * 30, 1e6, 10**9, 999_999, 10**11, state)
        for i, state in zip(range(workers), itertools.cycle("abcdefghijklmnop"))
    ]
    paths = [PathView(i % 4, "not(1 2) 3", i % 2 == 0, 0.5, (i,)) for i in range(40)]
    counts = {"variables_left": 1234567, "units": 1234, "conflicts": 10**9, "seconds": 1e5}
    state = Snapshot(
        strategy="tree",
        workers=rows,
        paths=paths,
        progress=Progress(**counts, refuted_share=0.375, seconds_left=(3000, 12000)),
        trends={"variables_left": Trend(-1000, 5e4, 90), "units": Trend(0, 5e4, 6e4)},
        resources=Resources(time_limit=2e5, earlier_seconds=1e5, proof_bytes=10**9, since_save=9),
        techniques={"search": 1, "paths": 3},
        refuted=7,
        splits=1,
        migrations=2,
    )
    lines = [line.plain for line in draw(state, "[bold]\x1b[2J.cnf", 80, height)]
    text = re.sub(" +", " ", "\n".join(lines))
    assert len(lines) < height
    assert max(map(len, lines)) <= 80
    assert lines[0].endswith("28 h of 56 h, 56 h in all  [bold]\\x1b[2J.cnf")
    assert lines[1] == "proof 1.00GB, saved 9 s ago"
    assert "1,234,567 variables left -1,000 in 14 h, last 90 s ago" in text
    assert "1,234 units no change for 17 h" in text
    assert lines[-2] == "time: paths 75%, search 25%"
    assert lines[-1].endswith("37.5% of the space refuted, 50 min to 3 h left")
    assert set(re.findall(r"-?\d*567 ", text)) <= {"-1234567 ", "567 "}
    assert text.count("not(1 2)") <= 8
    in_groups = sum(map(int, re.findall(r"(?m)^ (\d+) workers? ", text)))
    assert text.count("cryptominisat5") + in_groups == workers


def test_runs_under_a_tenth_of_a_second_count_alike_and_the_page_names_each_system(results):
    workers = [{"cpus": [0]}, {"cpus": [1]}, {"cpus": [0]}]
    old = results("old", ("a", "SAT", 0.09), ("b", "UNKNOWN", 10))
    system = {"covey": "0.4.0", "workers": workers, "settings": {"seed": 3}}
    comparison = compare([old, results("new", ("a", "SAT", 0.001), ("b", "UNSAT", 5), **system)])
    assert comparison.scores[1].figures[3] == pytest.approx(2)
    text = page(comparison)
    assert "<td>new</td><td>10 s</td><td>2</td><td>0.4.0</td><td>seed = 3</td>" in text
    assert "<td>b</td><td>UNSAT</td>" in text
    assert "UNSAT, time-out" in text
