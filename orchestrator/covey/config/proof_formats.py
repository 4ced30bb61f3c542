"""The formats in which a proof can be written."""

from __future__ import annotations

from pathlib import PurePath
from typing import NamedTuple


class ProofFormat(NamedTuple):
    # The proofs that a batch writes have this suffix.
    suffix: str
    binary: bool = False
    # LRAT and LSR have hints, which are derived by checking the proof.
    hints: bool = False
    # DSR and LSR have witnesses, which can justify symmetry breaking.
    witnesses: bool = False


FORMATS = {
    "binary": ProofFormat("drat", binary=True),
    "text": ProofFormat("drat"),
    "lrat": ProofFormat("lrat", hints=True),
    "lrat-binary": ProofFormat("lrat", binary=True, hints=True),
    "dsr": ProofFormat("dsr", witnesses=True),
    "dsr-binary": ProofFormat("dsr", binary=True, witnesses=True),
    "lsr": ProofFormat("lsr", hints=True, witnesses=True),
}


def format_named_by(path: str) -> str | None:
    """The format that a name such as p.dsr or p.lrat.xz stands for."""
    suffixes = (suffix[1:].lower() for suffix in PurePath(path).suffixes[-2:])
    return next((suffix for suffix in suffixes if suffix in ("lrat", "dsr", "lsr")), None)
