"""What programs written against a release rely on. Add to this file; never take away."""

import asyncio
import importlib.metadata
import inspect
import io
import json

import pytest

import covey as library
from formulas import pigeons

SAT, UNSAT = [[1, 2], [-1]], pigeons(4, 3)
# Each setting of 0.1.0 with values that it took. `cluster` is in the tests of clusters.
SETTINGS = {
    "jobs": [2],
    "strategy": ["auto", "hybrid", "portfolio", "tree", "dilemma"],
    "time_limit": [60],
    "memory_limit": ["8G"],
    "seed": [3],
    "strict": [True],
    "proof_format": ["binary", "text"],
    "checkpoint_interval": [5.0],
    "deterministic": [True],
    "share": [False, True],
    "share_rate": [1000],
    "slice_seconds": [0.2],
    "scouts": [True, False],
    "split": ["activity", "lookahead", "distance", "dlis", "dlcs", "jw", "jw2", "dsj", "random"],
    "lookahead_seconds": [0.1],
    "split_depth": [2],
    "jump_factor": [0.9],
    "min_conflicts": [50],
    "warmup_conflicts": [500],
    "whole_workers": [0, 1],
    "children": [3],
    "tree_mode": ["overlapped", "plain"],
    "only_child": ["ignore", "avoid", "exploit"],
    "share_factor": [0.7],
    "round_variables": [2],
    "distribution": ["split", "portfolio", "mix"],
    "budget": [1000],
    "budget_unit": ["seconds", "conflicts", "propagations"],
    "budget_schedule": ["constant", "luby"],
}
ENGINES = """kissat cadical glucose parity dpll dpll:dlis dpll:dlcs dpll:jw dpll:jw2 dpll:dsj
    dpll:random cadical103 cadical153 cadical195 cadical300 ergo gluecard3 gluecard4 glucose3
    glucose4 glucose42 kissat404 lingeling maplechrono maplecm maplesat mergesat3 minicard
    minisat22 minisatep minisat-gh minisatgh kissat@default kissat@vsids kissat@sat kissat@unsat
    kissat@opposite kissat@walk cadical@default cadical@unsat cadical@sat
    cadical@opposite glucose@default glucose@shuffled glucose@random"""
REPORT = """version covey file status reason seconds strategy winner splits resplits migrations
    refuted workers warnings variables clauses"""
WORKER = "engine preset node cpu cpus exported imported conflicts busy_seconds restarts"


def chosen(turn):
    return {name: values[turn % len(values)] for name, values in SETTINGS.items()}


def as_flags(settings):
    for name, value in settings.items():
        flag = name.replace("_", "-")
        yield f"--{'no-' * (not value)}{flag}" if isinstance(value, bool) else f"--{flag}={value}"


def has(fields, found):
    return set(fields.split()) <= found.keys()


def test_the_package():
    result = library.solve(formula=SAT)
    assert isinstance(result, library.Result)
    assert (result.status, result.model) == (library.Status.SAT, [-1, 2])
    assert (result.seconds, result.report["covey"]) == (
        result.report["seconds"],
        library.__version__,
    )
    assert asyncio.run(library.solve_async(formula=UNSAT)).status is library.Status("UNSAT")
    assert [(s.name, s.value) for s in library.Status] == [
        (n, n) for n in ("SAT", "UNSAT", "UNKNOWN")
    ]
    for error, call in [
        (library.InputError, lambda: library.solve([[0]])),
        (library.SettingsError, lambda: library.solve(SAT, jobs=0)),
    ]:
        assert {library.CoveyError, ValueError} <= set(error.__mro__)
        with pytest.raises(error):
            call()


@pytest.mark.parametrize("turn", range(9))
def test_the_keywords(turn):
    assert library.solve(UNSAT, **chosen(turn)).status is library.Status.UNSAT


def test_the_keywords_that_name_files(tmp_path):
    (config := tmp_path / "c.toml").write_text("version = 1")
    library.solve(UNSAT, proof=tmp_path / "p", config=config)
    learning = {"family": "f", "learn": "lri", "arms": ["tree"], "store": tmp_path / "s"}
    report = library.solve(SAT, checkpoint=tmp_path / "ck", **learning).report
    assert has("family shares arms", report)
    assert {path.name for path in tmp_path.iterdir()} == {"c.toml", "p", "ck", "s"}


def test_the_engine_names_and_the_report():
    report = library.solve(SAT, engines=ENGINES.split(), jobs=2).report
    assert has(REPORT, report)
    assert has("worker engine preset arm", report["winner"])
    assert has(WORKER, report["workers"][0])
    assert (report["version"], json.loads(json.dumps(report))) == (1, report)


def test_the_commands_and_their_flags(covey):
    def code(line, *more):
        return covey(*line.split(), *more).returncode

    covey.formula(UNSAT), covey.formula(SAT, "g.cnf")
    (covey.folder / "c.toml").write_text("")
    (covey.folder / "e.tsv").write_text("file\tanswer\ng.cnf\tSAT")
    assert code("solve f.cnf --proof p --report r --quiet --no-model", *as_flags(chosen(0))) == 20
    assert code("g.cnf p -q -n -j 1 --engine glucose --config c.toml") == 10
    assert code("check f.cnf p") == 0
    assert code("batch f.cnf --out a --quiet --checkpoint ck", *as_flags(chosen(1))) == 0
    assert code("batch f.cnf --out b -q --bare --engine kissat --proof-format text") == 0
    learning = "--family f --learn exp3 --arm kissat --store s"
    assert code(f"batch g.cnf --out c --parallel 1 --models m --expected e.tsv {learning}") == 0
    assert has(f"{REPORT} path sha256 time_limit settings family", covey.rows("c")[0])
    assert code("report a b --csv t --html h") == 0
    headings = "run,solved,SAT,UNSAT,PAR-2,PAR-10,median,speed-up,on UNSAT"
    assert (covey.folder / "t").read_text().startswith(headings)
    assert code("weights f --store s --reset") == code("engines --config c.toml") == 0
    assert code("--version") == code("-h") == 0


# What 0.2.0 added.
SETTINGS_2 = {
    "pin": [False, True],
    "parity": [False, True],
    "symmetry": [False, True],
    "counting": [True, False],
    "circuits": [True, False],
    "proof_format": ["lrat", "lrat-binary"],
    "verify": [True, False],
}
REPORT_2 = """variables_left units conflicts refuted_share seconds_left decisions worker_bytes
    structure witnesses"""
SOLVER = {
    "add_clause": "clause no_return",
    "append_formula": "formula no_return",
    "solve": "assumptions",
    "solve_limited": "assumptions expect_interrupt time_limit",
    "conf_budget": "budget",
    "prop_budget": "budget",
    "enum_models": "assumptions projection",
    "propagate": "assumptions phase_saving",
    "set_phases": "literals hard",
    "__init__": "bootstrap_with use_timer name incr warm_start with_proof native_card",
} | dict.fromkeys(
    """delete interrupt clear_interrupt get_status get_model get_core nof_vars nof_clauses
    accum_stats time time_accum supports_atmost __enter__ __exit__""".split(),  # noqa: SIM905
    "",
)


@pytest.mark.parametrize("turn", range(2))
def test_the_keywords_and_flags_of_0_2(covey, turn):
    settings = {name: values[turn] for name, values in SETTINGS_2.items()}
    report = library.solve(UNSAT, proof=covey.folder / "p", **settings).report
    assert has(f"{REPORT_2} verified", report)
    flags = [flag for flag in as_flags(settings) if flag != "--no-verify"]
    assert covey(covey.formula(UNSAT), "p", *flags).returncode == 20


def test_the_package_of_0_2(tmp_path):
    result = library.solve(io.StringIO("p cnf 2 1\n-1 2 0\n"), assumptions=[1, -2])
    assert (bool(result), result.core, result.report["core"]) == (False, [1, -2], [1, -2])
    assert result.status == "UNSAT"
    assert asyncio.run(library.solve_async(SAT, assumptions=[2]))
    assert library.solve(io.BytesIO(b"p cnf 1 1\n0\n")).report["empty_clause_line"] == 2
    assert library.solve(SAT, engines=["symmetry", "counting", "circuit"], jobs=3)
    assert library.Result(result.report).status is library.Status.UNSAT
    assert "register_with_pysat" in library.__all__


def test_the_solver_of_0_2():
    for method, names in SOLVER.items():
        parameters = list(inspect.signature(getattr(library.Solver, method)).parameters)[1:]
        assert parameters[: len(names.split())] == names.split()
    with library.Solver(SAT, jobs=1, time_limit=60) as solver:
        assert (solver.solve([1]), solver.get_core()) == (False, [1])
        assert has("restarts conflicts decisions propagations", solver.accum_stats())


def test_the_commands_and_flags_of_0_2(covey):
    def code(line):
        return covey(*line.split()).returncode

    covey.formula(UNSAT), covey.formula(SAT, "g.cnf")
    assert code("solve g.cnf --assume 2 --enumerate 1 --report r.json") == 10
    assert has("models all", covey.report())
    kissats = "--time=60 -t 60 --threads=1 --conflicts=99999 --decisions=99999 -s -v --partial"
    assert code(f"{kissats} --lrat --no-binary --no-color --sat --stable --no-chrono f.cnf p") == 20
    assert code("check f.cnf p --core core.cnf --jobs 1 --quiet") == 0
    assert code("batch f.cnf --out a --label first --retry --no-symmetry") == 0
    assert covey.rows("a")[0]["settings"] == {"label": "first", "symmetry": False}
    assert code("batch f.cnf --out b --bare --engine kissat") == 0
    assert covey.rows("b")[0]["settings"] == {"engines": ["kissat"], "bare": True}
    assert code("report a --rows rows.csv") == code("help batch") == 0
    assert (covey.folder / "rows.csv").read_text().startswith("run,file,family,status,reason")
    scripts = {point.name for point in importlib.metadata.distribution("covey").entry_points}
    assert scripts >= {"covey", "covey-minisat"}
