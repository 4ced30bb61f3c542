import bz2
import gzip
import io
import lzma
import sys
import tracemalloc
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from constrained import files
from covey import InputError
from covey_adapters.dimacs import pieces, reader, source
from formulas import dimacs, largest, random_3sat, small_formulas

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "lzma": lambda data: lzma.compress(data, lzma.FORMAT_ALONE),
    "zstd": zstd.compress,
}


def read(data, **options):
    formula, warnings = reader.read(io.BytesIO(data), "f.cnf", **options)
    named = [[int(np.sign(lit) * formula.names[abs(lit)]) for lit in c] for c in formula.clauses]
    return named, warnings, formula


GAPS = [" ", "\t", "   ", "\n", "\n\n", " c 7 0 é\n", "\nc p cnf 1 1\n", "\n  c-% x 3\n", "\nc\n"]


@given(
    small_formulas(shortest=0),
    st.randoms(),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
    ),
    st.sampled_from(["", "\n", "\n%\n0\n", " c the end", "\n\x1a"]),
    st.sampled_from([24, 25, 61, 4096]),
)
def test_layout_encoding_and_chunking_change_nothing(clauses, rng, newline, encoding, end, chunk):
    header = rng.choice(["p cnf", "P CNF", " p\tcnf "]) + f" {largest(clauses)} {len(clauses)}"
    body = "".join(f"{rng.choice(GAPS)}{lit}" for clause in clauses for lit in (*clause, 0))
    text = f"c {'long ' * rng.randrange(40)}\n{header}{rng.choice(['', ' c 1 2'])}\n{body}{end}"
    with mock.patch.object(source, "CHUNK", chunk), mock.patch.object(pieces, "CHUNK", chunk):
        assert read(text.replace("\n", newline).encode(encoding))[:2] == (clauses, [])


def test_a_formula_on_one_long_line_is_read():
    clauses = random_3sat(0, 9000)
    header, body = dimacs(clauses).split("\n", 1)
    assert read(f"{header}\n{body.replace(chr(10), ' ')}".encode())[:2] == (clauses, [])


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_archives_are_told_by_content_and_refused_when_cut_or_damaged(kind):
    clauses = random_3sat(0, 300)
    packed = COMPRESSORS[kind](dimacs(clauses).encode())
    assert read(packed)[0] == clauses
    with pytest.raises(InputError, match="truncated archive"):
        read(packed[:-9])
    with pytest.raises(InputError, match=r"f\.cnf: line \d"):
        read(packed[:12] + bytes(40) + packed[52:])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (b"1 2 0\n-1 0\n", "found 2 variables and 2 clauses"),
        (b"p cnf 2 7\n1 2 0\n-1 0\n", "declares 7 clauses, but there are 2"),
        (b"p cnf 2 1\n1 2 0\n-1 0\n", "declares 1 clauses, but there are 2"),
        (b"p cnf 1 2\n1 2 0\n-1 0\n", "declares 1 variables, but 2 occurs"),
        (b"p cnf 2 2\n1 2 0\n-1", "number 2 of 2, lacks its final 0"),
    ],
)
def test_wrong_counts_warn_and_are_refused_when_strict(text, warning):
    clauses, (said,), _ = read(text)
    assert clauses == [[1, 2], [-1]]
    assert warning in said
    with pytest.raises(InputError, match=warning):
        read(text, strict=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"", "empty"),
        (b"c nothing else\n", "empty"),
        (b"Dear all,\n", "line 1: not DIMACS"),
        (bytes(1 << 19), "not DIMACS"),
        (b"p cnf 3\n1 0\n", "line 1: not DIMACS"),
        (b"p cnf 3 3\n1 2 0\n\n3\n\n", "line 4: cut short"),
        (b"1 2 0\n3", "cut short"),
        (b"c\r\np cnf 3 2\r\n1 0\r\n2 2.5 0", "line 4: stray token '2.5'"),
        (b"p cnf 3 1\n1 2-3 0", "line 2: stray token '2-3'"),
        (b"p cnf 3 1\n1 - 3 0", "stray token '-'"),
        (b"p cnf 3 1\n1 -0", "stray token '-0'"),
        (b"p cnf 3 2\n1 cat 2 0\n3 0", "stray token 'cat'"),
        (b"p cnf 1 1\n1 0\np cnf 1 1\n-1 0\n", "line 3: a header in mid-file"),
        (b"p cnf 1 2\n1 0\n%\n-1 0\n", "goes on after the '%'"),
        (b"p cnf 1 1\n4294967297 0", "line 2: .* limit of 100,000,000"),
        (b"p cnf 1 1\n-" + b"9" * 5000 + b" 0", "limit of 100,000,000"),
        (b"p cnf 100000001 1\n1 0", "limit of 100,000,000"),
        (b"p cnf 3 2\n3 1 0\nh 1 2 0", "line 3: this is WCNF"),
        (b"p cnf 2 1\na 1 0\ne 2 0\n1 2 0", "QDIMACS"),
        (b"p cnf 2 1\nx -1 2", "line 2: cut short: the file ends inside a constraint"),
        (b"p cnf 2 2\n1\nx -1 2 0", "line 3: .* before this one lacks its final 0"),
        (b"p cnf 2 1\nx 1 0 2 0", "a 0 inside"),
        (b"p cnf 2 1\n1 0x2 0", "stray token '0x2'"),
        (b"p cnf 3 3\n1 2 0\nx2 3 0\n0\nx1 3 0\n0", "line 4: an empty clause"),
        (b"p cnf 3 2\n1 2 0\n-1 3 0\na 1 0\n", "line 4: cubes after the clauses"),
        (b"p cnf 3 1\nb 1 2 3 0 2 4 0\n", "BNN"),
        (b"p knf 3 1\ne 2 1 2 3 0\n", "KNF's `e` lines"),
        (b"p cnf+ 3 1\nw 2*1 2 <= 1\n", "line 2: expected 'LITERALS"),
        (b"p cnf+ 3 1\n2*1 1*2 <= 1\n", "line 2: expected 'LITERALS"),
        (b"p cnf+ 3 1\nw 2*1 1*2 0\n", "line 2: expected 'LITERALS"),
        (b"p cnf+ 3 1\n1 2 < 1\n", "line 2: expected 'LITERALS"),
        (b"p cnf 2 1\nx 1 two 0", "stray token 'two'"),
        (b"p cnf 2 1\nx 1 100000001 0", "limit of 100,000,000"),
        (b"p knf 2 1\nk 0", "ends inside a constraint"),
        (b"p knf 3 1\ng 1 3 1 2 0", "guarded"),
        (b"p cnf+ 2 1\n1 2 = 1", "expected 'LITERALS <= BOUND'"),
        (b"p cnf+ 2 1\nw 9999999999*1 1*2 <= 1", "weights of a constraint"),
        (b"p cnf 2 1\nk 2 1 2 0", "needs the header 'p knf'"),
        (b"p cnf 2 1\n1 2 <= 1", "needs the header 'p cnf.'"),
        (b"p cnf 2 1\n+1 x1 >= 1;", "OPB"),
        (b"p inccnf\n1 2 0\na 1 0\nx2 0\n", "line 4: XOR lines must come before"),
        (b"p inccnf\n1 2 0\na 1", "ends inside a cube"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_line_numbers_hold_across_chunks():
    text = dimacs(random_3sat(0, 9000)) + "oops\n"
    with pytest.raises(InputError, match=f"line {text.count(chr(10))}: stray"):
        read(text.encode())


def test_cubes_are_renumbered_with_the_clauses():
    clauses, _, formula = read(b"p inccnf\n10 -30 0\na 30 20 0\nc between\na -10 0\n")
    assert formula.cubes == ((3, 2), (-1,))
    assert clauses == [[10, -30], [20, -20]]


@pytest.mark.parametrize(("text", "entries"), [(b"99999999 -5 0\n", 3), (b"7 -8 9 0\n", 4_000_000)])
def test_memory_follows_the_literals_that_occur(text, entries):
    data = text * (entries // len(text.split()))
    tracemalloc.start()
    formula, _ = reader.read(io.BytesIO(data), "f.cnf")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(formula.clauses.flat) == entries
    assert peak < 4 * formula.clauses.flat.nbytes + 2_000_000


@pytest.mark.parametrize(
    "text",
    [
        b"p cnf 2 2\n1 2 0\n-1 0\n0\n\n",
        b"p cnf 2 2\n1 2 0\n-1 0\n0\n0",
        b"p cnf 2 9\n1 2 0\n-1 0\n0",
        b"1 2 0\n-1 0\n0\n",
    ],
)
def test_an_uncounted_zero_at_the_end_is_ignored_with_a_warning(text):
    clauses, warnings, formula = read(text)
    assert (clauses, formula.empty_at) == ([[1, 2], [-1]], None)
    assert "0 at the very end is ignored" in warnings[0]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (b"p cnf 3 3\n1 2 0\n0 -1 0\n1 -2 0\n", 3),
        (b"c\np cnf 3 2\n0 1 0\n1 -2 0\n0\n", 3),
        (b"p cnf 3 3\n1 2 0\nc\n-1 0 0\n1 -2 0\n", 4),
        (b"p cnf 3 2\n1 2 0\n-1 0 -2 0\n", 3),
        (b"1 0\n0\n2 0\n", 2),
        (b"p inccnf\n0 1 0\na 1 0\n", 2),
    ],
)
def test_variables_numbered_from_zero_are_refused(text, line):
    with pytest.raises(InputError, match=f"line {line}: .*numbered from 1"):
        read(text)


@pytest.mark.parametrize("stray", ["", "0\n"])
@pytest.mark.parametrize("place", [0, 30_000, 38_700])
def test_a_counted_empty_clause_stays_and_its_line_is_known(place, stray):
    clauses = random_3sat(0, 9000)
    clauses.insert(place, [])
    found, _, formula = read((dimacs(clauses) + stray).encode())
    assert (found, formula.empty_at) == (clauses, place + 2)


@pytest.mark.parametrize(
    "text",
    [
        b"p cnf 2 2\nc ind 1 0\np cnf 2 2\np cnf 2 2\n1 2 0\n-1 0",
        b"p cnf 2 2\n1 2 0\nP CNF 2  2 \n-1 0",
    ],
)
def test_an_identical_header_may_be_repeated(text):
    assert read(text)[:2] == ([[1, 2], [-1]], [])
    with pytest.raises(InputError, match="header in mid-file"):
        read(text.replace(b"p cnf 2 2", b"p cnf 3 2", 1))


@pytest.mark.parametrize("filler", [b"\n", b"c " + b"x" * 200 + b"\n"])
def test_an_archive_of_nothing_is_refused_long_before_its_end(filler):
    piece = gzip.compress(filler * ((1 << 24) // len(filler)))
    raw = io.BytesIO(gzip.compress(b"p cnf 1 1\n1 0\n") + piece * 300)
    with pytest.raises(InputError, match="over the limit of 256 MB"):
        reader.read(raw, "f.cnf.gz")
    assert raw.tell() < 20 * len(piece)


@pytest.mark.parametrize(
    ("name", "said"),
    [("a.mcnf", "MaxSAT"), ("d.cnf/A.QDIMACS.xz", "QDIMACS"), ("a.knf", "KNF")],
)
def test_without_a_header_the_name_of_another_format_decides(name, said):
    body = b"1 2 0\n1 -2 0\n1 -1 0\n"
    with pytest.raises(InputError, match=f"by its name this is .*{said}"):
        reader.read(io.BytesIO(body), name)
    assert reader.read(io.BytesIO(b"p cnf 2 3\n" + body), name)[0].count == 3
    assert reader.read(io.BytesIO(body), f"{name}.cnf")[0].count == 3


def test_a_stray_zero_after_an_xor_is_no_empty_clause():
    clauses, (warning,), formula = read(b"p cnf 3 2\n1 2 0\nx2 3 0\n0\n")
    assert ([] in clauses, formula.count, "0 at the very end" in warning) == (False, 1, True)
    clauses, warnings, formula = read(b"p cnf 3 2\n1 2 0\nx0\n")
    assert ([] in clauses, warnings, formula.empty_at) == (True, [], 3)


def test_a_bound_may_touch_its_letter_and_a_line_may_be_long():
    assert read(b"p knf 3 1\nk2 1 2 3 0")[0] == read(b"p knf 3 1\nk 2 1 2 3 0")[0]
    terms = " ".join(map(str, range(1, 60_001)))
    (limit,) = read(f"p cnf+ 60000 1\n{terms} >= 1\n".encode())[2].constraints.each_limit()
    assert (len(limit.literals), limit.bound) == (60_000, 59_999)


@given(files(), st.randoms(), st.sampled_from([24, 25, 61, 4096]))
def test_constraints_may_be_wrapped_anywhere(file, rng, chunk):
    header, body = file.text.split("\n", 1)
    # A clause on the same line as the end of a constraint would look like a variable 0 in that.
    gaps = ["\n", "\nc 0\n", " "]
    wrapped = "".join(word + rng.choice(gaps[: 2 + (word != "0")]) for word in body.split())
    with mock.patch.object(source, "CHUNK", chunk), mock.patch.object(pieces, "CHUNK", chunk):
        found = read(f"{header}\n{wrapped}".encode())
    assert found[:2] == read(file.text.encode())[:2]


def test_cubes_may_be_wrapped():
    assert read(b"p inccnf\n1 2 0\na 1\n-2\n0\na\n2 0 a 0")[2].cubes == ((1, -2), (2,), ())
