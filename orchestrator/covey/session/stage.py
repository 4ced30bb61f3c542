"""The copies of a clause log and of its derived formulas that a host keeps for the workers."""

from __future__ import annotations

import os
from collections.abc import Sequence

import anyio
import numpy as np

from covey_adapters.formula.clauses import Ints
from covey_adapters.formula.derived import DerivedFormula, Position
from covey_adapters.protocol import staging
from covey_adapters.protocol.messages import Load, ProofNumbering

from ..evidence.log import ClauseLog
from ..hosts.host import Cpu, Host


class Stage:
    def __init__(self, host: Host, log: ClauseLog) -> None:
        self.host, self.folder = host, os.urandom(8).hex()
        self.position: Position | None = None  # The host has the log up to this position.
        self._log = log
        self._important, self._likely_inputs = log.formula.important, log.formula.likely_inputs
        self._derived: set[str] = set()

    async def catch_up(self) -> Ints:
        """Give the host the rest of the log. Returns the literals that it names.

        Only the first append can be cancelled, since the files can then be given up.
        """
        arrays, position = self._log.since(self.position), self._log.position
        try:
            with anyio.CancelScope(shield=bool(self.position)):
                await self.host.stage(self.folder, arrays)
        except anyio.get_cancelled_exc_class():
            self.host.unstage(self.folder)
            self.folder = os.urandom(8).hex()
            raise
        is_first, self.position = not self.position, position
        # At first there is no derived formula for them to fit, so they need not be copied.
        return (
            arrays["frozen"] if is_first else np.concatenate([arrays["clauses"], arrays["frozen"]])
        )

    def load(
        self, cpus: Sequence[Cpu], deterministic: bool, proof: ProofNumbering | None = None
    ) -> Load:
        numbers = tuple(cpu.number for cpu in cpus)
        return Load(
            self.folder, numbers, deterministic, proof, self._important, self._likely_inputs
        )

    async def add_derived(self, derived: DerivedFormula) -> None:
        await self.host.stage(f"{self.folder}/{derived.id}", staging.arrays_of(derived))
        self._derived.add(derived.id)

    def retire_all_but(self, needed: set[str]) -> None:
        for retired in self._derived - needed:
            self.host.unstage(f"{self.folder}/{retired}")
        self._derived &= needed

    def close(self) -> None:
        self.host.unstage(self.folder)
