"""Covey's checker, on real proofs and on seeded mutations of them and of their formulas.

COVEY_CASES sets the number of mutations.
"""

import contextlib
import os
import random
import resource
import subprocess
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from covey.io.inputs import from_lists
from covey.proof import reading
from covey.proof.check import check_certificate
from covey.proof.checker import Checker
from covey.proof.verifying import fault_in_core, fault_in_drat, fault_in_lrat
from covey_adapters.dimacs import drat
from covey_adapters.engines.wrapped import bundled_kissat
from covey_adapters.formula.clauses import Clauses
from covey_adapters.methods.parity.elimination import contradicting, recover
from covey_adapters.methods.parity.proof import refutation
from formulas import (
    brute_force,
    dimacs,
    gated,
    is_satisfiable,
    largest,
    lrat_holds,
    pigeons,
    proof_holds,
    random_3sat,
    small_formulas,
    xor,
)

CASES = int(os.environ.get("COVEY_CASES", 60))


def quietly(_):
    pass


def checked(clauses, text):
    """The LRAT, text and binary, and the core. None if the proof is rejected."""
    results = []
    for binary in (False, True):
        with contextlib.closing(Checker(for_lrat=True)) as checker:
            steps = reading.drat_steps([text.encode()], binary=False)
            if fault_in_core(
                checker, from_lists(clauses), ((each, False) for each in steps), quietly
            ):
                return None
            results.append(b"".join(checker.lrat(binary)))
            core = [clause for clause, used in zip(clauses, checker.core(), strict=True) if used]
    return *results, core


def follows(clauses, lrat, binary, block=97):
    blocks = [lrat[start : start + block] for start in range(0, len(lrat), block)]
    with contextlib.closing(Checker()) as checker:
        lines = reading.lrat_lines(blocks, binary)
        return not fault_in_lrat(checker, from_lists(clauses), lines, quietly)


def assert_sound(clauses, results):
    text, binary, core = results
    assert lrat_holds(clauses, text.decode())
    assert follows(clauses, text, False)
    assert follows(clauses, binary, True)
    assert not is_satisfiable(core)


def finished(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def parity_case(seed):
    rng, clauses = random.Random(seed), []
    for _ in range(16):
        clauses += xor(rng.sample(range(1, 10), rng.randint(2, 4)), rng.randrange(2))
    assert not brute_force(clauses, 9)
    xors = finished(contradicting(recover(Clauses.of(clauses))[0]))
    lemmas = finished(refutation(xors, 9))
    return clauses, drat.encode(drat.Steps.adding(lemmas), binary=False).decode() + "0\n"


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """Kissat's proofs, with elimination and with invented variables, and Parity's."""
    folder, found = tmp_path_factory.mktemp("proofs"), list(map(parity_case, range(3)))
    repeating = [clause + clause[:1] for clause in random_3sat(3, 40, 6)]
    for clauses in (random_3sat(2, 60, 5), pigeons(7, 6), gated(1, 50) + gated(2, 50), repeating):
        (folder / "f").write_text(dimacs(clauses))
        command = [
            bundled_kissat(),
            "-q",
            "-f",
            "--no-binary",
            "--probeinit=0",
            "--eliminateinit=0",
        ]
        assert (
            subprocess.run([*command, "f", "p"], cwd=folder, capture_output=True).returncode == 20
        )
        found.append((clauses, (folder / "p").read_text()))
    return found


def test_real_proofs_hold_and_give_lrat_and_a_core(cases):
    for clauses, proof in cases:
        assert strictly(clauses, proof)
        assert_sound(clauses, checked(clauses, proof))
    lines = [line for case in cases for line in checked(*case)[0].splitlines()]
    assert any(b" -" in line.partition(b" 0")[2] for line in lines), "no RAT lemma has a partner"


def mutated(rng, clauses, proof):
    clauses, lines = list(map(list, clauses)), [line.split() for line in proof.splitlines()]
    place, top = rng.randrange(len(lines)), largest(clauses)
    line, clause = lines[place], rng.choice(clauses)
    spot = rng.randrange(line[0] == "d", max(len(line) - 1, 1 + (line[0] == "d")))
    match rng.randrange(9):
        case 0:
            del lines[place : place + rng.choice((1, 1, 20))]
        case 1 if line[spot] != "0":
            line[spot] = str(-int(line[spot]))
        case 2 if line[spot] != "0":
            del line[spot]
        case 3:
            lines.insert(rng.randrange(place + 1), lines.pop(place))
        case 4:
            lines.insert(place, ["d", *map(str, clause), "0"])
        case 5:
            lines.insert(place, [str(rng.randint(1, top + 3) * rng.choice((1, -1))), "0"])
        case 6:
            clauses.remove(clause)
        case 7:
            clause.append(rng.randint(1, top))
        case _:
            clause[0] = -clause[0]
    return clauses, "".join(" ".join(line) + "\n" for line in lines)


def strictly(clauses, text):
    checkers, steps = (
        [Checker(turn=i, turns=2) for i in (0, 1)],
        reading.drat_steps([text.encode()], False),
    )
    with contextlib.closing(checkers[0]), contextlib.closing(checkers[1]):
        return not fault_in_drat(checkers, from_lists(clauses), steps, quietly)


def test_a_broken_proof_is_rejected_and_trimming_leaves_a_whole_one(cases):
    seen = Counter()
    for seed in range(CASES):
        rng = random.Random(seed)
        clauses, proof = mutated(rng, *rng.choice(cases))
        accepted, trimmed = strictly(clauses, proof), checked(clauses, proof)
        if trimmed:
            assert_sound(clauses, trimmed)
        assert trimmed or not accepted, seed
        seen["rejected"] += not accepted
        seen["cannot be trimmed"] += not trimmed
        seen["satisfiable"] += is_satisfiable(clauses)
    print(seen)
    assert CASES > seen["rejected"] > seen["cannot be trimmed"] > seen["satisfiable"] > 0


def test_lrat_is_rejected_if_a_hint_is_missing_or_the_formula_differs(cases):
    accepted = 0
    for number, (clauses, proof) in enumerate(cases):
        rng, (text, _, core) = random.Random(number), checked(clauses, proof)
        lines = text.splitlines(keepends=True)
        # Not where the last word only names a partner whose resolvent is a tautology.
        hinted = [
            i for i, line in enumerate(lines) if b"d" not in line and int(line.split()[-2]) > 0
        ]
        for place in rng.sample(hinted, min(10, len(hinted))):
            shortened = b" ".join([*lines[place].split()[:-2], b"0\n"])
            damaged = b"".join([*lines[:place], shortened, *lines[place + 1 :]])
            if follows(clauses, damaged, False, 1 << 20):  # then the lemma is RAT without it
                assert lrat_holds(clauses, damaged.decode(), complete=False)
                accepted += 1
        needed = rng.choice(core)
        assert not follows([[*c, 999] if c is needed else c for c in clauses], text, False)
    assert accepted < 2 * len(cases)


STEPS = st.tuples(st.booleans(), st.lists(st.integers(-7, 7).filter(bool), max_size=3))


@given(small_formulas(5, shortest=0), st.lists(STEPS, max_size=12))
def test_any_steps_at_all_are_judged_soundly(clauses, steps):
    text = "".join("d " * gone + " ".join(map(str, [*lemma, "0\n"])) for gone, lemma in steps)
    if results := checked(clauses, text):
        assert not brute_force(clauses, 5)
        assert lrat_holds(clauses, results[0].decode())
    if not any(gone for gone, _ in steps):
        assert strictly(clauses, text) >= proof_holds(clauses, text + "0\n")
    assert results or not strictly(clauses, text)


@pytest.mark.parametrize(
    "data", [b"1 x 0\n", b"a\x02\x00zz\x00", b"1 0\n", b"9 1 0 7 0\n", b"a\x82", b"5 d 1 0\n"]
)
def test_what_is_no_proof_is_rejected_with_a_reason(tmp_path, data):
    (tmp_path / "p").write_bytes(data)
    holds, message, *_ = check_certificate(
        from_lists(pigeons(3, 2)[1:]), str(tmp_path / "p"), quietly
    )
    assert not holds
    assert message.startswith(("the proof fails: ", "the proof is malformed: "))


FOUR = [[1, 2], [1, -2], [-1, 2], [-1, -2]]


def judged(folder, clauses, data):
    (folder / "p").write_bytes(data)
    return check_certificate(from_lists(clauses), str(folder / "p"), quietly)


@pytest.mark.parametrize("data", [b"", b" \n", b"c nothing to add\n"])
def test_an_empty_proof_holds_only_for_a_formula_with_the_empty_clause(tmp_path, data):
    assert judged(tmp_path, [[1], []], data).holds
    assert not judged(tmp_path, FOUR, data).holds


@pytest.mark.parametrize(
    "data",
    [
        b"%RUPD32 2 4" + b" " * 244 + b"\n1 0\n0\n",
        b"   \n1 2 0\n \t \n1 0\n  c indented\n0",
        b"d\n3\n4 0 d 5 0\n1\n0\n0\n",
        b"5 1\n0 1\n2 0\n  \n5 d 1\n2 0\n6 0 5 3 4 0",
    ],
)
def test_headers_blank_lines_and_wrapped_steps_change_nothing(tmp_path, data):
    assert judged(tmp_path, FOUR, data).holds
    assert not judged(tmp_path, [*FOUR[:3], [-1, 2]], data).holds


def test_steps_may_be_wrapped_anywhere_and_cut_into_any_blocks(cases):
    (clauses, proof), rng = cases[3], random.Random(0)

    def wrapped(text):
        return b"".join(word + rng.choice((b" ", b"\n", b"\n \n")) for word in text.split())

    data = wrapped(proof.encode())
    pieces = reading.drat_steps((data[i : i + 31] for i in range(0, len(data), 31)), False)
    assert drat.encode(drat.Steps.join(list(pieces)), binary=False).decode() == proof
    assert follows(clauses, wrapped(checked(clauses, proof)[0]), False, block=31)


def test_lrat_ids_may_leave_any_gaps_and_must_rise(tmp_path):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    assert judged(tmp_path, FOUR, b"1000000000 1 0 1 2 0\n1000000007 0 1000000000 3 4 0\n").holds
    assert resource.getrusage(resource.RUSAGE_SELF).ru_maxrss < 1.5 * before
    assert "hints" in judged(tmp_path, FOUR, b"90 1 0 1 2 0\n99 0 89 3 4 0\n").message
    assert "does not rise" in judged(tmp_path, FOUR, b"9 1 0 1 2 0\n7 0 9 3 4 0\n").message
    assert "over the limit" in judged(tmp_path, FOUR, b"5000000000 1 0 1 2 0\n").message
