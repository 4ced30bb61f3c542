"""Every command reads what users bring, names what it cannot read, and keeps to its limits."""

import gzip
import resource
import shutil
import subprocess

import pytest
from pysat.formula import CNFPlus

import covey as package
from commands import model_in, needs_bridge
from covey.config.settings import checked
from covey.proof import check
from formulas import all_models, dimacs, pigeons, random_3sat

PROJECTED = "p cnf 6 1\nc ind 1 2 0\nx1 2 3 4 5 6 0\n"


def written(covey, text, name="f.cnf"):
    (covey.folder / name).write_text(text)
    return name


def count_models(covey, name):
    run = covey(name, "--enumerate=0")
    assert run.returncode == 10, run.stderr
    return run.stdout.count("\nv ")


@pytest.mark.parametrize(
    "line", ["1 2 0 c key bits", "-1 2 0", "1 2 0 3", "1 2 c 3", "1 2 0 3 bits"]
)
def test_a_projection_ends_at_its_zero(covey, line):
    assert count_models(covey, written(covey, f"p cnf 3 1\nc ind {line}\n1 2 3 0\n")) == 4


@pytest.mark.parametrize("line", ["1,2 0", "1-2 0", "0 1 2 0", "1 two 0"])
def test_a_projection_that_is_no_list_is_refused_only_where_it_counts(covey, line):
    name = written(covey, f"p cnf 3 1\n\nc p show {line}\n1 2 3 0\n")
    assert "line 3: the projection" in covey(name, "--enumerate=0").stderr
    assert covey(name).returncode == 10


@needs_bridge
@pytest.mark.parametrize(
    "command", ["check f s", "simplify f o", "encode f o", "split f o", "extend f f s"]
)
def test_every_command_warns_of_a_truncated_file_and_can_refuse_it(covey, command):
    written(covey, "p cnf 2 5\n1 2 0\n", "f")
    written(covey, "s SATISFIABLE\nv 1 2 0\n", "s")
    assert "declares 5 clauses" in covey(*command.split()).stderr
    assert covey(*command.split(), "--strict").returncode == 1


@needs_bridge
@pytest.mark.parametrize("command", ["encode", "simplify"])
def test_a_converted_formula_asks_the_same_question(covey, command):
    covey(command, written(covey, PROJECTED), "out.cnf")
    assert count_models(covey, "out.cnf") == 4
    covey(command, written(covey, "p inccnf\n-1 2 0\n-2 3 0\na 1 -3 0\n"), "out.cnf")
    assert covey("out.cnf").returncode == 20


@needs_bridge
def test_extend_keeps_the_values_of_named_variables_and_reads_standard_input(covey):
    name = written(covey, "p cnf 5 2\n1 3 0\n2 -3 4 0\n")
    covey("simplify", name, "s.cnf", "--important=1,2,5")
    for values in ([1, 2, 5], [-1, -2, -5]):
        solution = covey("s.cnf", f"--assume={','.join(map(str, values))}").stdout
        model = model_in(covey("extend", name, "s.cnf", "-", text=solution).stdout)
        assert set(model) >= set(values)


def test_negative_weights_and_pysats_names_work_from_python():
    formula = CNFPlus()
    formula.atmosts.append([[1, 2], -1, [-2, 1]])
    assert 1 in package.solve(formula).model
    with package.Solver(formula) as solver:
        solver.activate_atmost()
        solver.add_xor_clause([1, 2], value=False)
        assert list(solver.enum_models()) == [[1, 2]]


@pytest.mark.parametrize(("text", "hours"), [("1-12", 36), ("1-12:30", 36.5), ("1-0:30:00", 24.5)])
def test_slurms_times_with_days_are_read(text, hours):
    assert checked("time_limit", text) == hours * 3600


@pytest.mark.parametrize("command", ["picosat --all", "cryptominisat5 --verb=0 --maxsol 99"])
def test_every_model_that_another_solver_lists_is_checked(covey, command):
    if not shutil.which(command.split()[0]):
        pytest.skip("the solver is not installed")
    clauses = random_3sat(1, 6, 2)
    name = covey.formula(clauses)
    listed = subprocess.run([*command.split(), name], cwd=covey.folder, capture_output=True).stdout
    run = covey("check", name, written(covey, listed.decode(), "models"))
    assert f"each of the {len(all_models(clauses, 6))} models" in run.stdout
    last = [line for line in listed.decode().splitlines() if line[0] == "v"][-1]
    covey.formula([*clauses, [-literal for literal in model_in(last)]])
    assert covey("check", name, "models").returncode == 1


@pytest.mark.parametrize(
    ("proof", "name"),
    [
        (b"o 1 1 0\no 2 -1 0\na 3 0\n", "FRAT"),
        (b"o\x01\x02\0o\x02\x03\0a\x03\0", "FRAT"),
        (b"pseudo-Boolean proof version 2.0\nf 2\n", "VeriPB"),
    ],
)
def test_a_proof_of_another_format_is_named(covey, proof, name):
    (covey.folder / "proof").write_bytes(proof)
    run = covey("check", covey.formula([[1], [-1]]), "proof")
    assert (run.returncode, f"a {name} proof" in run.stdout) == (1, True)


def test_leading_comments_are_dropped_as_they_are_read():
    comments = [b"c one\nc tw", b"o and s more\n\nc three\n"] * 50
    assert check._head(iter([*comments, b"s SATISFIABLE\n"])) == b"s SATISFIABLE\n"


def test_the_results_of_cubes_and_of_batches_are_told_apart(covey):
    name, cubes = covey.formula([[1]]), written(covey, "a 1 0\n", "cubes")
    covey(name, f"--cubes={cubes}", "--cube-results=rows")
    for command in ("report rows", "batch f.cnf --out=rows"):
        assert "holds the results of --cube-results" in covey(*command.split()).stderr


def test_knf_is_found_by_a_batch_and_split_on_its_own_variables(covey):
    (covey.folder / "set").mkdir()
    name = written(
        covey, "p knf 9 2\nk 4 1 2 3 4 5 6 7 8 9 0\nk 4 -1 -2 -3 -4 -5 -6 -7 -8 0\n", "set/f.knf"
    )
    covey("batch", "set", "--out=out.jsonl")
    assert [row["status"] for row in covey.rows()] == ["SAT"]
    covey("split", name, "cubes", "--depth=10", "--lookahead-seconds=0.001")
    assert covey(name, "--cubes=cubes").returncode == 10


def test_large_numbers_cost_nothing(covey):
    name = written(covey, "p cnf 50000000 1\nc ind 7 50000000 9 0\n7 50000000 0\n")
    assert count_models(covey, name) == 6
    run = covey(
        "split", written(covey, "p cnf 99999000 1\nx1 2 3 4 5 0\n"), "cubes", preexec_fn=cap
    )
    assert run.returncode == 0


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))


@pytest.mark.parametrize(
    ("header", "line", "command"),
    [
        ("p knf 2 1", "k 1 1 0", "encode bomb out"),
        ("p inccnf", "a 1 0", "bomb --memory-limit=300M"),
        ("", "a 1 0", "f.cnf --cubes=bomb"),
    ],
)
def test_an_archive_of_endless_lines_is_refused_within_the_memory(covey, header, line, command):
    piece = gzip.compress(f"{line}\n".encode() * 1_000_000)
    (covey.folder / "bomb").write_bytes(gzip.compress(f"{header}\n".encode()) + piece * 300)
    covey.formula([[1]])
    run = covey(*command.split(), preexec_fn=cap)
    assert (run.returncode, "limit" in run.stderr) == (1, True)


def test_an_encoding_is_counted_before_it_is_made(covey):
    line = f"k 250 {' '.join(map(str, range(1, 501)))} 0\n"
    run = covey("check", written(covey, "p knf 500 1000\n" + line * 1000), "-", preexec_fn=cap)
    assert "over the limit of 400,000,000" in run.stderr


def test_a_bare_solver_reports_its_own_count_of_conflicts(covey):
    written(covey, dimacs(pigeons(7, 6)))
    covey("batch", "f.cnf", "--out=out.jsonl", "--bare", "--engine=kissat")
    assert covey.rows()[0]["conflicts"] > 100
