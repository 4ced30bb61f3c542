"""Checkpoints: the ledger's outline and the best lemmas. docs/reference.md has the layout."""

from __future__ import annotations

import fcntl
import hashlib
import itertools
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from covey_adapters.errors import CoveyError
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.guiding import GuidingPath
from covey_adapters.protocol.messages import Incumbent

from ..config import migrations
from ..system.files import WholeFile, explained
from .bounds import Bounds
from .evidence import ANYONE, Knowledge
from .listing import SavedListing
from .query import Paths

# These are the versions of the format. A checkpoint with a proof, with bounds or with a listing has
# its own, so that an older release refuses it and does not resume the run without that part.
_VERSIONS = _PLAIN, _WITH_PROOF, _WITH_BOUNDS, _WITH_LISTING = 1, 2, 3, 4
_MAGIC = b"covey checkpoint\n"
_DIGEST = hashlib.sha256().digest_size


class ProofMark(NamedTuple):
    """The start of the journal that proves what a checkpoint holds, as its length and CRC-32."""

    length: int = 0
    crc: int = 0
    # This many numbers for extension variables are used up, as ProofNumbering explains.
    taken: int = 0
    # The numbers of extension variables lie above this one.
    top: int | None = None


@dataclass(frozen=True)
class Saved:
    knowledge: Knowledge
    # This is the total time of all runs so far.
    seconds: float
    proof: ProofMark | None = None
    bounds: Bounds | None = None
    listing: SavedListing | None = None


def checkpoint_in(folder: str) -> Path:
    return Path(folder, "checkpoint")


def read_checkpoint(path: Path) -> tuple[str, Saved]:
    """The digest of its formula, and what it holds."""
    with explained(f"read {path}"):
        data = path.read_bytes()
    body = data[:-_DIGEST]
    if not body.startswith(_MAGIC) or hashlib.sha256(body).digest() != data[-_DIGEST:]:
        raise CoveyError(f"{path} is damaged; remove it to start afresh")
    line, _, arrays = body[len(_MAGIC) :].partition(b"\n")
    header = json.loads(line)
    if header["version"] not in _VERSIONS:
        raise CoveyError(f"{path} has format {header['version']}; it needs a newer Covey")
    flat, glue = np.split(np.frombuffer(arrays, "<i4").astype(np.int32), [header["entries"]])
    sources = frozenset(migrations.engines(header.get("witnesses", [ANYONE])))
    selectors = tuple(map(tuple, header.get("selectors", ())))
    knowledge = Knowledge(Paths(header["outline"], selectors), Clauses(flat, glue), sources)
    proof = ProofMark(**header["proof"]) if "proof" in header else None
    bounds = _bounds(header["bounds"]) if "bounds" in header else None
    listing = _listing(header["listing"]) if "listing" in header else None
    return header["formula"], Saved(knowledge, header["seconds"], proof, bounds, listing)


def _listing(stored: dict[str, Any]) -> SavedListing:
    paths, within = (
        [GuidingPath(tuple(literals), bytes(marks), cube) for literals, marks, cube in stored[name]]
        for name in ("paths", "within")
    )
    journal = stored["journal"] and tuple(stored["journal"])
    return SavedListing(paths, within, stored["count"], journal)


def _bounds(stored: dict[str, Any]) -> Bounds:
    if "model" not in stored:
        return Bounds(None, stored["lower"])
    model = np.unpackbits(np.frombuffer(bytes.fromhex(stored["model"]), np.uint8)).astype(bool)
    return Bounds(Incumbent(stored["cost"], model), stored["lower"])


def _stored(bounds: Bounds) -> dict[str, Any]:
    stored: dict[str, Any] = {"lower": bounds.claimed}
    if best := bounds.incumbent:
        stored |= {"cost": best.cost, "model": np.packbits(best.model).tobytes().hex()}
    return stored


class Checkpoint:
    """A folder that one run at a time may use."""

    def __init__(self, folder: str) -> None:
        self._path = checkpoint_in(folder)
        self.journal = os.path.join(folder, "journal")
        self._formula = ""
        with explained(f"use the checkpoint folder {folder}"):
            os.makedirs(folder, exist_ok=True)
            # Locking the folder itself adds no file, and the lock ends with the process.
            self._lock = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(self._lock)
            raise CoveyError(f"the checkpoint in {folder} is in use by another run") from None

    def load(self, digest: str) -> Saved | None:
        """What was saved for the question, if anything. Raises if the folder is not writable."""
        self._formula = digest
        saved = self._read() if self._path.exists() else None
        with WholeFile(self._path, "checkpoint"):
            return saved

    def _read(self) -> Saved:
        formula, saved = read_checkpoint(self._path)
        if formula != self._formula:
            raise CoveyError(f"{self._path} is the checkpoint of another formula or question")
        return saved

    def save(self, saved: Saved) -> None:
        knowledge, lemmas = saved.knowledge, saved.knowledge.lemmas
        header = {
            "version": _WITH_PROOF if saved.proof else _PLAIN,
            "formula": self._formula,
            "seconds": saved.seconds,
            "entries": len(lemmas.flat),
            "outline": knowledge.paths.outline,
            "witnesses": sorted(knowledge.sources),
        }
        if saved.proof:
            header |= {"proof": saved.proof._asdict(), "selectors": knowledge.paths.selectors}
        if saved.bounds:
            header |= {"version": _WITH_BOUNDS, "bounds": _stored(saved.bounds)}
        if saved.listing:
            header |= {"version": _WITH_LISTING, "listing": vars(saved.listing)}
        arrays = np.concatenate([lemmas.flat, lemmas.glue]).astype("<i4")
        body = _MAGIC + json.dumps(header, default=list).encode() + b"\n" + arrays.tobytes()
        with WholeFile(self._path, "checkpoint") as file:
            file.write(body + hashlib.sha256(body).digest())
            file.commit(durable=True)

    def set_aside(self) -> Path:
        """Rename the checkpoint so that no run resumes from it, and return its new path.

        It is not deleted, so that a user who trusts it can move it back.
        """
        names = (self._path.with_suffix(f".withdrawn{n or ''}") for n in itertools.count())
        with explained(f"withdraw {self._path}"):
            return self._path.replace(next(name for name in names if not name.exists()))

    def close(self) -> None:
        os.close(self._lock)
