"""Keeps a run's checkpoint in step with its evidence."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Callable

import anyio
import anyio.to_thread

from covey_adapters.formula.clauses import Bools

from ..config.settings import SettingsError
from ..evidence.checkpoint import Checkpoint, ProofMark, Saved
from ..evidence.evidence import Evidence, Knowledge
from ..evidence.query import Query, Question
from ..io import written
from ..io.outputs import make_way, origin
from ..proof.journal import Journal
from ..proof.proving import Proving
from ..system.files import explained
from .decide import Decide


class Checkpointer:
    def __init__(self, folder: str, proof: Proving | None, warn: Callable[[str], None]) -> None:
        self._checkpoint, self._proof, self._warn = Checkpoint(folder), proof, warn
        self._followed: tuple[Evidence, Query, Decide] | None = None
        self._stored: Knowledge | None = None
        # Other runs have left this, and it counts until it is withdrawn.
        self._earlier: Saved | None = None
        self._earlier_seconds = 0.0
        self.saved_at: float | None = None  # The time counts from the start of this run.
        self._lock, self._opened = anyio.Lock(), contextlib.ExitStack()

    async def load(self, task: Decide) -> Saved | None:
        digest = await anyio.to_thread.run_sync(task.digest)
        self._earlier = saved = await anyio.to_thread.run_sync(self._checkpoint.load, digest)
        if saved and bool(saved.proof) != bool(self._proof):
            raise SettingsError(
                "the checkpoint continues a proof: resume it with --proof or --verify"
                if saved.proof
                else "the checkpoint has no proof of what it holds: begin one in another folder"
            )
        if self._proof:
            mark = (saved and saved.proof) or ProofMark()
            journal = await anyio.to_thread.run_sync(self._open_journal, mark.length, mark.crc)
            self._proof.resume(journal, mark)
        await anyio.to_thread.run_sync(task.resume, saved, self._open_journal)
        if saved:
            self._stored, self._earlier_seconds = saved.knowledge, saved.seconds
        return saved

    def follow(self, evidence: Evidence, query: Query, task: Decide) -> None:
        self._followed = evidence, query, task

    def close(self) -> None:
        self._opened.close()
        self._checkpoint.close()

    async def save(self, seconds: float) -> None:
        """Cannot be cancelled, since the last save may hold evidence that has been withdrawn."""
        if not self._followed:
            return
        evidence, query, task = self._followed
        with anyio.CancelScope(shield=True):
            async with self._lock:
                if self._earlier and not self._earlier.knowledge.sources <= evidence.sources:
                    self._set_aside("may rest on the word of an engine that was caught")
                if not query.ledger.unsat:
                    knowledge, mark = evidence.knowledge(query), None
                    if self._proof:
                        lemmas, mark = self._proof.backed(knowledge.lemmas)
                        knowledge = dataclasses.replace(knowledge, lemmas=lemmas)
                        await anyio.to_thread.run_sync(self._proof.sync)
                    saved = task.completed(Saved(knowledge, self._earlier_seconds + seconds, mark))
                    await anyio.to_thread.run_sync(self._checkpoint.save, saved)
                    self._stored, self.saved_at = knowledge, seconds

    def confront(self, question: Question, model: Bools) -> None:
        """A model that the checkpoint rules out shows that an engine has lied, but not which."""
        if self._stored and not self._stored.admit(question, model):
            self._set_aside("rules out the model, so an engine has lied")

    def _open_journal(self, length: int, crc: int) -> Journal:
        """Go on with the checkpoint's journal, from where that was saved."""
        path = self._checkpoint.journal
        if not length:  # No checkpoint vouches for a file that is there.
            with written.locked():
                make_way(path, origin("journal", None), self._warn)
        self._opened.callback(written.remember, path, origin("journal", None))
        with explained(f"open {path}"):
            file = open(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b", buffering=0)  # noqa: SIM115
        journal = Journal(self._opened.enter_context(file), path, length, crc)
        journal.verify()
        return journal

    def _set_aside(self, reason: str) -> None:
        self._earlier = self._stored = None
        self._warn(f"the checkpoint {reason}; it is moved to {self._checkpoint.set_aside()}")
