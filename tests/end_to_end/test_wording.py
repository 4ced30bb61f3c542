"""What the help, a terminal and a refusal tell a person."""

import os
import pty
import re

import pytest

import covey as package
from covey.config.settings import SPECS, flag


def options_in(text):
    return set(re.findall(r"(?m)^\W{1,3}(--[\w-]+)", text))


def test_the_help_is_short_and_the_long_help_has_every_setting(covey):
    covey.env["COLUMNS"] = "200"
    short, long = (options_in(covey("solve", word).stdout) for word in ("--help", "--help-all"))
    assert {"--jobs", "--time-limit", "--verbose", "--help-all"} <= short < long
    assert len(short) <= 15
    assert {flag(name).partition("/")[0] for name in SPECS} <= long


@pytest.mark.parametrize(
    ("clauses", "answer"),
    [([[1], [-1]], ["s UNSATISFIABLE"]), ([[1]], ["s SATISFIABLE", "v 1 0"])],
    ids=["UNSAT", "SAT"],
)
def test_a_terminal_gets_the_answer_and_one_line_and_a_script_its_closing_lines(
    covey, clauses, answer
):
    ours, theirs = pty.openpty()
    covey(covey.formula(clauses), stdout=theirs)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        *lines, summary = terminal.read(10_000).decode().splitlines()
    assert (lines, summary[:2]) == (answer, "c ")
    assert covey("f.cnf").stdout.splitlines()[-1].startswith("c process-time")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--verify --enumerate=2", "--verify does not go with --enumerate. A proof cannot"),
        ("--strategy=tree --family=f", "--strategy does not go with --family. Arms choose"),
    ],
)
def test_an_exclusion_names_the_options_that_were_typed(covey, arguments, message):
    run = covey(covey.formula([[1]]), *arguments.split())
    assert (run.returncode, message in run.stderr) == (2, True)


@pytest.mark.parametrize(
    ("keyword", "advice"),
    [("enumerate", "covey.models"), ("threads", "'jobs'"), ("time_limt", "'time_limit'")],
)
def test_a_wrong_keyword_names_the_right_one(keyword, advice):
    with pytest.raises(package.SettingsError, match=advice):
        package.solve([[1]], **{keyword: 2})
