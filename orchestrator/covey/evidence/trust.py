"""Which engines are believed when they say UNSAT or share a lemma."""

from __future__ import annotations

from dataclasses import dataclass, field

from covey_adapters.protocol.messages import Claims, Setup


@dataclass
class Trust:
    proving: bool = False
    # These sources have given a false model. A batch keeps one set for all its formulas.
    liars: set[str] = field(default_factory=set)
    # This says how each source has misbehaved in this run. Those sources are not started again.
    dropped: dict[str, str] = field(default_factory=dict)

    def drop(self, setup: Setup, cause: str, lied: bool) -> None:
        self.dropped[setup.source] = cause
        if lied:
            self.liars.add(setup.source)

    def accepts(self, claims: Claims) -> bool:
        return claims.source not in self.liars and (claims.proof is not None or not self.proving)

    def doubt(self, setup: Setup) -> str | None:
        """Why the engine's claims will not be accepted, if so. Its models are checked anyway."""
        if setup.source in self.liars:
            return "has given a false model before"
        if self.proving and not setup.traits.proofs:
            return "logs no proof"
        return None
