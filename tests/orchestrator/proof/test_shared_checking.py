"""Checkers that share out a proof, on seeded mutations. COVEY_CASES sets how many there are."""

import contextlib
import os
import random
from collections import Counter

import pytest

from covey.io.inputs import from_lists
from covey.proof import reading
from covey.proof.check import check_certificate
from covey.proof.checker import Checker
from covey.proof.verifying import fault_in_drat
from covey_adapters.dimacs import drat
from formulas import is_satisfiable, pigeons, random_3sat

CASES = int(os.environ.get("COVEY_CASES", 50))
# Either of two clauses can be the reason of literal 2. A checker that honours the deletion of the
# first finds the witness good, and one that does not finds it bad.
TWO_REASONS = [[-3], [-4], [-1, 5, 6], [2, -1, 4], [2, -1, 3], [1, 7], [1, -7]]
TWO_REASONS += [[8, 9, 10], [8, 9, -10], [-9, 11], [-9, -11]]
FALSE_PROOF = "-1 2 0\nd -1 2 0\n5 0\n1 0\nd 2 -1 4 0\n12 12 12 2 8 3 9 0\n5 0\n-12 0\n0\n"
FOUR = [[1, 2], [1, -2], [-1, 2], [-1, -2]]


def judged(path, clauses, proof, cpus=1, **options):
    path.write_bytes(proof if isinstance(proof, bytes) else proof.encode())
    formula = from_lists(clauses)
    return check_certificate(formula, str(path), bool, cpus=cpus, memory=1 << 40, **options)


def text_of(lines):
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


@pytest.mark.parametrize("cpus", [1, 2, 3, 4])
@pytest.mark.parametrize("name", ["p.dsr", "p.drat"])
def test_a_proof_that_sets_checkers_apart_is_refused(tmp_path, cpus, name):
    assert is_satisfiable(TWO_REASONS)
    assert not judged(tmp_path / name, TWO_REASONS, FALSE_PROOF, cpus).holds


def test_checkers_that_hold_different_clauses_do_not_agree():
    first, second = Checker(turn=0, turns=2), Checker(turn=1, turns=2)
    with contextlib.closing(first), contextlib.closing(second):
        second.take_formula(from_lists([[1, 2]]).clauses)
        steps = reading.drat_steps([b"1 0\n0\n"], binary=False)
        assert "disagree" in fault_in_drat([first, second], from_lists(FOUR), steps, bool)


@pytest.mark.parametrize(
    ("proof", "witnessed", "plain"),
    [("3 3 3 5 0\n1 0\n0\n", "dsr", "drat"),
     ("5 3 3 3 1 0 0\n6 1 0 1 2 0\n7 0 6 3 4 0\n", "lsr", "lrat")],
)  # fmt: skip
def test_a_bad_witness_is_never_plain_in_a_proof_that_is_named_for_witnesses(
    tmp_path, proof, witnessed, plain
):
    assert not judged(tmp_path / f"p.{witnessed}", FOUR, proof).holds
    assert plain.upper() in judged(tmp_path / f"p.{plain}", FOUR, proof).message
    assert judged(tmp_path / f"p.{plain}", FOUR, proof).holds


@pytest.mark.parametrize(
    "proof",
    [b"\2\6\x08\0\1\2\0\1\0", b"\3\x0a\2\0\2\4\0\4\x0a\2\0\3\x0c\0\x0a\6\x08\0", b"\1\2\0\1\0"],
)
def test_the_binary_proofs_of_dsr_trim_are_read(tmp_path, proof):
    assert judged(tmp_path / "p", FOUR, proof).holds
    assert not judged(tmp_path / "p", [*FOUR[:3], [-1, 2]], proof).holds


def pigeon_proof(holes):
    """Each pigeon in turn is swapped out of a hole, which then goes to the last pigeon."""
    lines = []
    for hole in reversed(range(holes)):
        rows = [[p * holes + h + 1 for h in range(holes)] for p in range(hole + 2)]
        for row in rows[:-1]:
            pivot, last = -row[hole], rows[-1]
            pairs = [v for a, b in zip(row[:hole], last, strict=False) for v in (a, b, b, a)]
            lines.append([pivot, pivot, last[hole], pivot, *pairs, 0])
        lines += [["d", -row[hole], -rows[-1][hole], 0] for row in rows[:-1]]
    return pigeons(holes + 1, holes), [*lines, [0]]


def splitting_proof(seed):
    """Plain DRAT that refutes all cases of a few variables, and deletes each once it is merged."""
    clauses, lines = random_3sat(seed, 6, 20), []
    for clause in list(clauses):  # With no clause to spare, most changes give the formula a model.
        clauses.remove(clause)
        if is_satisfiable(clauses):
            clauses.append(clause)

    def refute(case):
        both = [[*case, sign * (len(case) + 1)] for sign in (1, -1)] if len(case) < 5 else []
        for child in both:
            refute(child)
        lines.extend([[*case, 0], *(["d", *child, 0] for child in both)])

    refute([])
    return clauses, lines


def mutate(rng, clauses, lines, hinted):
    top = max(abs(lit) for clause in clauses for lit in clause)

    def literals(count):
        return [rng.randint(1, top + 1) * rng.choice((1, -1)) for _ in range(count)]

    place = rng.randrange(len(lines))
    line, spot = lines[place], rng.randrange(len(lines[place]))
    movable = line[spot] not in (0, "d") and not (hinted and spot == 0)
    match rng.randrange(6 if hinted else 9):
        case 0:
            lines[:] = lines[:place] + lines[place + 1 :] or lines
        case 1 if movable:
            line[spot] = rng.choice((-line[spot], *literals(1)))
        case 2 if movable:
            del line[spot]
        case 3 if len(line) > 1 + hinted and line[hinted] not in (0, "d"):
            line[line.index(0) : line.index(0)] = [line[hinted], *literals(rng.randrange(3))]
        case 4:
            rng.choice(clauses).extend(literals(1))
        case 5:
            rng.choice(clauses)[0] *= -1
        case 6:
            lines.insert(place, ["d", *rng.choice(clauses), 0])
        case 7:
            pivot = literals(1)
            lines.insert(place, [*pivot * 3, *literals(2 * rng.randrange(3)), 0])
        case _:
            lines.insert(place, [*literals(rng.randint(1, 2)), 0])


def parsed(text):
    return [
        [word if word == "d" else int(word) for word in line.split()] for line in text.splitlines()
    ]


@pytest.mark.parametrize("kind", ["drat", "dsr", "lrat", "lsr"])
def test_the_verdict_is_the_same_at_every_width_and_no_false_proof_passes(tmp_path, kind):
    path, hinted, seen = tmp_path / f"p.{kind}", kind[0] == "l", Counter()
    if kind.endswith("sr"):
        cases = [pigeon_proof(holes) for holes in (2, 3, 4)]
    else:
        cases = [case for case in map(splitting_proof, range(9)) if not is_satisfiable(case[0])]
    for number, (clauses, lines) in enumerate(cases):
        pieces = []
        assert judged(path, clauses, text_of(lines), lrat=pieces.append).holds
        if hinted:
            cases[number] = clauses, parsed(b"".join(pieces).decode())
    if kind == "dsr":
        cases.append((TWO_REASONS, parsed(FALSE_PROOF)))
    for seed in range(CASES):
        rng = random.Random(seed)
        clauses, lines = (list(map(list, part)) for part in rng.choice(cases))
        for _ in range(rng.randint(1, 3)):
            mutate(rng, clauses, lines, hinted)
        proof = text_of(lines)
        if not hinted and rng.random() < 0.2:
            steps = drat.Steps.join(list(reading.drat_steps([proof.encode()], binary=False)))
            proof = drat.encode(steps, binary=True)
        widths = (1, 3) if hinted else (1, 2, 3, 5)
        (verdict,) = {judged(path, clauses, proof, cpus)[:2] for cpus in widths}
        seen[verdict[0], is_satisfiable(clauses)] += 1
        assert not seen[True, True], seed
    assert min(seen[True, False], seen[False, False], seen[False, True]) > 0
