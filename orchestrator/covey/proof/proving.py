"""A run's proof, from its first step to the file that the user asked for.

Plain DRAT streams straight there. A proof that is to be checked, to become LRAT or to outlast the
run goes to a journal, and the file is made from that after UNSAT.
"""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterable

from covey_adapters.protocol import drat
from covey_adapters.protocol.clauses import Clauses
from covey_adapters.protocol.errors import CoveyError
from covey_adapters.protocol.formula import Formula
from covey_adapters.protocol.messages import ProofNumbering

from ..checkpoint import ProofMark
from ..files import explained
from ..settings import Settings
from .checker import Checker
from .file import ProofFile
from .journal import Journal
from .merged import MergedProof
from .verifying import Progress, fault_in_core


class Proving:
    def __init__(self, settings: Settings, opened: contextlib.ExitStack) -> None:
        self._opened, self._path = opened, settings.proof
        self._lrat = settings.proof_format.startswith("lrat") and bool(settings.proof)
        self._binary = settings.proof_format.endswith("binary")
        self._file = opened.enter_context(ProofFile(self._path)) if self._path else None
        self._checker: Checker | None = None
        if settings.verify or self._lrat:
            self._checker = opened.enter_context(contextlib.closing(Checker(self._lrat)))
        self._journal = self._temporary() if self._checker and not settings.checkpoint else None
        self._merged: MergedProof | None = None
        self._taken = 0

    @property
    def checks(self) -> bool:
        return self._checker is not None

    def resume(self, path: str, mark: ProofMark) -> None:
        """Go on with the journal of a checkpoint, from where that was saved."""
        with explained(f"open {path}"):
            file = open(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b", buffering=0)  # noqa: SIM115
        self._journal = Journal(self._opened.enter_context(file), path, mark.length, mark.crc)
        self._taken = mark.taken

    def begin(self, formula: Formula, inherited: Clauses, launches: int) -> MergedProof:
        """The proof of one search, which starts at most `launches` worker processes."""
        sink = self._journal or self._file
        assert sink
        binary = self._binary or bool(self._journal)
        numbering = ProofNumbering(binary, formula.declared, launches, taken=self._taken)
        self._merged = MergedProof(sink, formula, numbering, inherited)
        return self._merged

    def restart(self) -> None:
        """Take back every step."""
        sink = self._journal or self._file
        assert sink
        sink.restart()
        self._merged, self._taken = None, 0

    def backed(self, lemmas: Clauses) -> tuple[Clauses, ProofMark]:
        """Those of the lemmas that the proof holds now, and that place in it."""
        journal, merged = self._journal, self._merged
        assert journal
        mark = ProofMark(journal.length, journal.crc, merged.taken if merged else self._taken)
        return merged.alive(lemmas) if merged else lemmas, mark

    def sync(self) -> None:
        assert self._journal
        self._journal.sync()

    def finish(self, formula: Formula, progress: Progress) -> None:
        """Check the proof and write its file, after UNSAT. This may take as long as the search."""
        if self._checker and self._journal:
            fault = fault_in_core(self._checker, formula, self._journal.steps(), progress)
            if fault:
                raise CoveyError(f"the search ended in UNSAT, but its proof fails: {fault}")
        if not self._file:
            return
        for piece in self._pieces():
            progress(1.0)
            self._file.write(piece)
        self._file.commit()

    def _pieces(self) -> Iterable[bytes]:
        if not self._journal:
            return ()
        if self._lrat and self._checker:
            return self._checker.lrat(self._binary)
        if self._binary:
            return self._journal.blocks()
        return (drat.encode(steps, binary=False) for steps in self._journal.steps())

    def _temporary(self) -> Journal:
        """Beside the proof if possible, since the user has room for it there."""
        folder = self._file.folder if self._file else None
        with explained("make a temporary file for the proof"):
            file = self._opened.enter_context(tempfile.TemporaryFile(buffering=0, dir=folder))  # noqa: SIM115
        return Journal(file, "the proof's temporary file")
