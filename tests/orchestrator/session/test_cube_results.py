"""Which cube gets a slice's model, and which its time."""

import dataclasses
import json

import numpy as np

from covey.config.settings import Settings
from covey.evidence.query import Query, Question
from covey.tasks.cube_results import CubeResults
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.formula import Formula
from covey_adapters.protocol.messages import Refuted
from simulation import slice_result

CUBES = ((1, 2), (-1,), (1,), (1, -2))
MODEL = np.array([False, True, True])


def test_a_model_counts_for_the_searched_cube_or_else_for_an_open_one():
    ledger = (query := Query(Question(cubes=CUBES))).ledger
    assert [query.cube_of(MODEL, [searched]) for searched in (2, 3, None)] == [2, 0, 0]
    ledger.set_aside(0)
    assert query.cube_of(MODEL, [3]) == 2
    ledger.set_aside(2)
    assert query.cube_of(MODEL, [3]) == 0


def test_the_effort_of_a_slice_is_shared_among_its_easy_cubes_and_its_last(tmp_path):
    formula = dataclasses.replace(Formula.build(Clauses.of([[1], [2]]).flat), cubes=CUBES)
    results = CubeResults(str(path := tmp_path / "rows"), formula, "", Settings(), None)
    reply = slice_result(seconds=3.0, conflicts=30, refuted=(Refuted(0, (-1,), 1.0, 10),))
    results.searched(reply, easy=[1, 0], cube=0)
    for cube, model in (1, None), (0, MODEL), (3, None):
        results.note(cube, model)
    results.close()
    rows = map(json.loads, path.read_text().splitlines())
    spent = [(row["cube"], row["seconds"], row["conflicts"]) for row in rows]
    assert spent == [(2, 1.0, 10), (1, 2.0, 20), (4, 0.0, 0)]
