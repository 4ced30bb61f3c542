"""`covey explain` and `covey backbone`, and their functions."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import covey as library
from constrained import VARIABLES, files
from covey.tasks.explaining import shrinking
from formulas import dimacs, endless, is_satisfiable, pigeons, random_3sat

ROWS = [set(row) for row in itertools.product(*((v, -v) for v in range(1, VARIABLES + 1)))]
LITERALS = st.lists(st.integers(-VARIABLES, VARIABLES).filter(bool), max_size=5, unique=True)


def is_minimal(members, has_model):
    others = (members[:i] + members[i + 1 :] for i in range(len(members)))
    return not has_model(members) and all(map(has_model, others))


@settings(max_examples=150)
@given(files(), st.none() | LITERALS)
def test_subsets_and_backbones_agree_with_brute_force(tmp_path_factory, file, assumed):
    (path := tmp_path_factory.mktemp("explained") / "f.cnf").write_text(file.text)
    models = [row for row in ROWS if file.holds(row)]
    answers = [row for row in models if row.issuperset(assumed or ())]
    backbone = library.backbone(path, assumptions=assumed)
    assert (backbone.status, backbone.complete) == ("SAT" if answers else "UNSAT", True)
    assert set(backbone.literals) == (set.intersection(*answers) if answers else set())
    found = library.explain(path, assumptions=assumed)
    assert (found.status, found.minimal) == (backbone.status, not answers)
    if assumed is not None and not answers:
        assert is_minimal(found.core, lambda some: any(row.issuperset(some) for row in models))
    elif not answers:
        members = [file.lines[each.line - 2] for each in found.constraints]
        assert [each.text.split() for each in found.constraints] == [
            m.text.split() for m in members
        ]
        assert is_minimal(members, lambda some: any(all(m.holds(r) for m in some) for r in ROWS))


@pytest.mark.parametrize("seconds", [10, 1e-9], ids=["by selectors", "by a proof"])
def test_the_subset_of_a_random_formula_is_minimal(monkeypatch, seconds):
    monkeypatch.setattr(shrinking, "_EASY_SECONDS", seconds)
    for seed in range(3):
        clauses = random_3sat(seed, 40, (3, 6, 8)[seed])
        found = library.explain(clauses, jobs=2)
        subset = [clauses[each.place] for each in found.constraints]
        assert is_minimal(subset, is_satisfiable) if seed else found.status == "SAT"


CLASH = """c about the file
p knf 4 6
c Ann or Bob
1
  2 0
3 4 0
c
c never Ann\x1b[2J
-1 0 c a remark
c at most one is at home
k 2 -2
  -3 -4 0
c Bob goes with Cy
x 2 -3 0 -4 3 0
"""


def test_each_constraint_comes_with_its_line_and_its_comment(covey):
    run = covey("explain", "-", "--out=small.knf", text=CLASH)
    assert "a 0 inside a constraint" in run.stderr
    run = covey("explain", "-", "--out=small.knf", text=CLASH.replace("0 -4", "0\n-4"))
    assert (run.returncode, run.stdout.splitlines()[1:-1]) == (
        20,
        [
            "c Ann or Bob",
            "line 4: 1 2 0",
            "c never Ann\\x1b[2J",
            "line 9: -1 0",
            "c at most one is at home",
            "line 11: k 2 -2 -3 -4 0",
            "c Bob goes with Cy",
            "line 14: x 2 -3 0",
        ],
    )
    assert "c 4 constraints in all; without" in covey("explain", "small.knf", "--strict").stdout


def test_the_groups_of_gcnf_count_as_one_and_group_0_always_holds(covey):
    text = "p gcnf 3 6 7\n{0} 1 2 0\n{7} -1 0\nc {5} is no group\n{7} 3 0\n{2} -2 0\n"
    text += "{3} 2 3 0\n{3} 1 3 0\n"
    run = covey("explain", "-", "--out=small", text=text)
    lines = [line for line in run.stdout.splitlines() if line.startswith("line")]
    assert lines == ["line 3: {7} -1 0", "line 5: {7} 3 0", "line 6: {2} -2 0"]
    assert "c 2 groups in all" in covey("explain", "small", "--strict").stdout
    assert "each after its group" in covey("explain", "-", text=text.replace("{2}", "")).stderr
    assert "covey explain" in covey("-", text=text).stderr


def test_a_limit_gives_what_is_known_and_says_that_it_may_not_be_all(covey):
    hidden = [[*clause, 901] for clause in endless()]
    run = covey(
        "backbone", covey.formula([[900], *hidden]), "--time-limit=1", "-j1", "--show=900,901"
    )
    assert (run.returncode, run.stdout.splitlines()[-1]) == (0, "s INCOMPLETE")
    run = covey("backbone", "-", "--show=2-4", text=dimacs([[1], [-1, -3], [2, 4]]))
    assert (run.returncode, run.stdout.splitlines()[1]) == (10, "b -3 0")


def test_a_subset_that_is_cut_short_has_no_model_either(monkeypatch):
    calls, solve = itertools.count(), shrinking.Series.solve

    def limited(*given):
        if next(calls) > 3:
            raise shrinking.CutShort
        return solve(*given)

    monkeypatch.setattr(shrinking.Series, "solve", limited)
    clauses = pigeons(5, 3)
    found = library.explain(clauses)
    assert (found.status, found.minimal) == ("UNSAT", False)
    assert not is_satisfiable([clauses[each.place] for each in found.constraints])
