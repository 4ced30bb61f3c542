"""A first core of a hard formula, from a checked proof.

A selector on every clause would keep the solvers from simplifying, and hide all structure.
"""

from __future__ import annotations

import dataclasses
import os
import tempfile

import anyio.from_thread

from covey_adapters.errors import CoveyError
from covey_adapters.formula.clauses import Bools, Clauses
from covey_adapters.formula.formula import Formula
from covey_adapters.formula.status import Status

from ...events import Observer
from ...hosts.opening import open_host
from ...proof.check import check_certificate
from ...result import Result
from ..calls.series import CutShort, Patience
from ..run import solve_on


class _Waiting(Observer):
    def __init__(self, patience: Patience) -> None:
        self._patience = patience

    def interrupted(self) -> bool:
        return self._patience.stopped()


def used_clauses(clauses: Clauses, patience: Patience) -> Bools | None:
    """Which clauses a proof needs, or None if they have a model. Raises CutShort."""
    left, formula = patience.seconds_left(), Formula.build(clauses.flat.copy())
    with tempfile.TemporaryDirectory(prefix="covey-") as folder:
        proof = os.path.join(folder, "proof")
        settings = dataclasses.replace(
            patience.settings, proof=proof, proof_format="binary", time_limit=left
        )

        async def solve() -> Result:
            async with open_host(settings) as host:
                return await solve_on(host, formula, settings, _Waiting(patience))

        with anyio.from_thread.start_blocking_portal() as portal:
            result = portal.call(solve)
        if result.status is Status.UNKNOWN:
            raise CutShort
        if result.status is Status.SAT:
            return None

        def progress(_: float) -> None:
            patience.seconds_left()

        checked = check_certificate(formula, proof, progress, core=True, cpus=1)
    if checked.core is None:
        raise CoveyError(f"the search ended in UNSAT, but {checked.message}")
    return checked.core
