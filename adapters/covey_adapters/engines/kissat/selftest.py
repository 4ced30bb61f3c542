"""Shows at each start that the bridge fits the Kissat that it found."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...formula.clauses import Clauses, Cube
from ...formula.status import Status
from ...protocol.messages import Budget, Setup, Traits
from ..engine import Launch
from .adapter import Kissat
from .loading import Unavailable

# These options make restarts, reductions and compaction happen even in a tiny search.
_HURRIED = {"stable": 0, "restartmargin": 0, "compactlim": 0, "reduceinit": 1, "lucky": 0}
# The checks need these techniques, whatever the defaults of this build are.
_NEEDED = """simplify eliminate probe preprocess preprocessprobe preprocessfactor substitute compact
    reduce restart reluctant rephase warmup"""
# Each check gives its name, and a value that is true if it has held.
Checks = Iterator[tuple[str, object]]


def self_test() -> None:
    """Make small runs that need every hook. Raises Unavailable if a hook does not do its part."""
    for job, done in itertools.chain(
        _sharing(), _vivifying(), _paths(), _factoring(), _simplifying()
    ):
        if not done:
            raise Unavailable(f"its self-test failed at {job}")


def _sharing() -> Checks:
    # Variable 1 is fixed and 2 is eliminated, so that compaction renumbers all the others.
    with _started([[1], [2, 3], [-2, 4], *_pigeons(6, 5, first=3)]) as kissat:
        kissat.follow(np.array([2], np.int32))
        first = kissat.search((), Budget(conflicts=2))
        kissat.add(Clauses.of([[2, 3], *([3, 4, 5, 6, 7, v] for v in range(8, 33))]))
        last = kissat.search((), Budget())
        yield "pausing", (first.status, last.status) == (Status.UNKNOWN, Status.UNSAT)
        yield "eliminating", first.eliminated.tolist() == [2] and kissat.state.eliminated
        yield "importing", kissat.state.imported
        lemmas = Clauses.join([first.lemmas, last.lemmas])
        longer = lemmas.where(lemmas.sizes > 1)
        logged = Clauses.join(outcome.steps.added() for outcome in (first, last) if outcome.steps)
        yield "exporting", 0 < len(longer) < len(lemmas)
        yield "compacting", set(longer.hashes()) <= set(logged.hashes())


def _vivifying() -> Checks:
    # Whether a lemma gets as short as two literals is a matter of chance, so there are a few tries.
    for holes, first in itertools.product((5, 6), (2, 1, 5)):
        pigeons = _pigeons(holes + 1, holes, first=1)
        options = {"vivify": 1, "probeinit": first, "probeint": 2, "eliminate": 0, "preprocess": 0}
        with _started(pigeons, (), **options) as kissat:
            lemmas = kissat.search((), Budget()).lemmas
            if vivified := kissat.state.vivified_binaries:
                break
    yield "vivifying", vivified
    with _started(pigeons, (), eliminate=0, probe=0, reduceint=5) as kissat:
        kissat.add(lemmas.where(lemmas.sizes > 2).best(100))
        yield "counting used imports", kissat.search((), Budget()).statistics.used


def _paths() -> Checks:
    # Substitution replaces variable 2 by 1. Two clauses then derive 5 from 1 and 3, which refutes
    # the path. Literal 6 has no part in that, so it must not be in the core.
    chain = [[1, -2], [-1, 2], [-1, -3, 4], [-4, 5], [-6, 7]]
    with _started([*chain, *_pigeons(5, 4, first=8)]) as kissat:
        outcome = kissat.search((6, 2, 3, -5), Budget())
        yield "finding a core", (outcome.status, outcome.core) == (Status.UNSAT, (2, 3, -5))
    walking = {"stable": 2, "reluctantint": 2, "rephaseinit": 10, "rephaseint": 10, "walkeffort": 0}
    with _started([[-1, 2], *_pigeons(6, 5, first=3)], (), **walking) as kissat:
        kissat.search((1,), Budget(conflicts=60))
        yield "keeping a path", kissat.state.paths_kept and kissat.state.warmups


def _factoring() -> Checks:
    # The formula is a pairwise at-most-one constraint, which Kissat shortens with extension
    # variables. The slice leaves out the seven unit clauses that would put each pigeon in the hole.
    with _started(_pigeons(7, 1, first=1)[7:], factor=1, factorsize=2) as kissat:
        kissat.search((), Budget(conflicts=1))
        yield "factoring", kissat.state.extension_variables


def _simplifying() -> Checks:
    # Variables 1 and 2 are easy to eliminate, but the second is frozen. The unit 3 shortens the
    # clause that follows it. Only preprocessing runs before the first decision.
    kept = [(-2, 5, 6), (2, 7, 8), *_pigeons(4, 3, first=4)]
    formula = [(1, 4), (-1, 7, 10), (3,), (-3, 5, 8, 11), *kept]
    frozen = tuple(range(2, 16))
    off = "fastelsub", "preprocesscongruence", "preprocessbackbone", "preprocessweep"
    with _started(formula, frozen, fastel=1, **dict.fromkeys(off, 0)) as kissat:
        outcome = kissat.search((), Budget(decisions=1))
        yield "fast elimination", outcome.eliminated.tolist() == [1]
        yield "timing preprocessing", outcome.statistics.simplifying_seconds
        copy = kissat.simplified()
        expected = Clauses.of([(4, 7, 10), (5, 8, 11), *kept])
        yield "copying", copy and sorted(copy.clauses.hashes()) == sorted(expected.hashes())
    for timed, other in ("probe", "eliminate"), ("eliminate", "probe"):
        options = {f"{timed}init": 0, other: 0, "preprocess": 0}
        with _started(_pigeons(4, 3, first=1), (), **options) as kissat:
            outcome = kissat.search((), Budget(conflicts=3))
            yield f"timing the option {timed}", outcome.statistics.simplifying_seconds


def _pigeons(count: int, holes: int, first: int) -> list[Cube]:
    pigeons = [tuple(range(first + p * holes, first + (p + 1) * holes)) for p in range(count)]
    pairs = (itertools.combinations(hole, 2) for hole in zip(*pigeons, strict=True))
    return [*pigeons, *((-a, -b) for a, b in itertools.chain(*pairs))]


def _started(
    clauses: Sequence[Sequence[int]], frozen: Cube = (), /, **options: int
) -> contextlib.closing[Kissat]:
    options = dict.fromkeys(_NEEDED.split(), 1) | _HURRIED | {"factor": 0} | options
    setup = Setup("kissat", "kissat", Traits(), options=options)
    formula = Clauses.of(clauses)
    variables = int(abs(formula.flat).max())
    launch = Launch(setup, variables, (formula,), Clauses.of(), "", frozen=frozen, prove=True)
    return contextlib.closing(Kissat(launch))
