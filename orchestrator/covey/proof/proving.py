"""A run's proof, from its first step to the file that the user asked for.

Plain DRAT streams straight there. A proof that is to be checked, to become LRAT, to hold
symmetry breaking, to be a shard's or to outlast the run goes to journals, and the file is made from
those after UNSAT.
"""

from __future__ import annotations

import contextlib
import os
import shlex
import shutil
import tempfile
from collections.abc import Callable, Iterable

from covey_adapters.dimacs import drat
from covey_adapters.errors import CoveyError
from covey_adapters.formula.clauses import Clauses
from covey_adapters.formula.formula import Formula
from covey_adapters.protocol.messages import ProofNumbering

from ..config.proof_formats import FORMATS
from ..config.settings import Settings
from ..evidence.checkpoint import ProofMark
from ..io.outputs import Output
from ..system.files import explained
from .checker import Checker
from .journal import Journal
from .merged import MergedProof
from .shards import Claim, header
from .verifying import OnChecked, fault_in_core


class Proving:
    def __init__(
        self,
        settings: Settings,
        source: str | None,
        opened: contextlib.ExitStack,
        warn: Callable[[str], None],
    ) -> None:
        """`source` is the formula's path, if it has one."""
        self._settings, self._source, self._opened, self._warn = settings, source, opened, warn
        path, chosen = settings.proof, FORMATS[settings.proof_format]
        self._lrat, self._binary = chosen.hints and bool(settings.proof), chosen.binary
        self._file = opened.enter_context(Output(path, "proof", source, warn)) if path else None
        self._checker: Checker | None = None
        if settings.verify or self._lrat:
            self._checker = opened.enter_context(contextlib.closing(Checker(self._lrat)))
        journalled = self._checker or settings.allows_witnesses or settings.is_part
        self._journal = self._temporary() if journalled and not settings.checkpoint else None
        self._merged: MergedProof | None = None
        self._taken = 0
        # Selectors and extension variables are numbered above this. A resumed proof keeps to that
        # of its first run, since the header may since have come to declare another number.
        self._top: int | None = None

    @property
    def checks(self) -> bool:
        return self._checker is not None

    @property
    def size(self) -> int:
        """About how many bytes the proof has so far, before any compression."""
        return max(
            self._journal.length if self._journal else 0, self._merged.size if self._merged else 0
        )

    def free_bytes(self) -> int | None:
        """The room on the disk where the proof grows, if it grows on a disk."""
        folder = self._settings.checkpoint or (self._file and self._file.folder)
        try:
            return (
                shutil.disk_usage(folder or tempfile.gettempdir()).free
                if folder or self._journal
                else None
            )
        except OSError:
            return None

    def resume(self, journal: Journal, mark: ProofMark) -> None:
        """Go on with the journal of a checkpoint."""
        self._journal = journal
        self._taken, self._top = mark.taken, mark.top
        # An older release has not saved its numbering, so only a check shows that the new one fits.
        if mark.length and mark.top is None and not self._checker:
            self._checker = self._opened.enter_context(contextlib.closing(Checker(False)))

    def begin(self, formula: Formula, inherited: Clauses, workers: int) -> MergedProof:
        """The proof of one search, which has at most so many workers."""
        sink = self._journal or self._file
        assert sink
        binary = self._binary or bool(self._journal)
        self._top = formula.top if self._top is None else self._top
        numbering = ProofNumbering(binary, self._top, workers, taken=self._taken)
        self._merged = MergedProof(sink, formula.names, numbering, inherited, self._temporary)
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
        taken = merged.taken if merged else self._taken
        mark = ProofMark(journal.length, journal.crc, taken, self._top)
        return merged.refcounts.alive(lemmas) if merged else lemmas, mark

    def sync(self) -> None:
        assert self._journal
        self._journal.sync()

    def finish(self, formula: Formula, claim: Claim | None, progress: OnChecked) -> None:
        """Check the proof and write its file, after UNSAT. This may take as long as the search.

        The proof of a shard begins with its `claim`.
        """
        if self._checker:
            # The trunk's steps have no witnesses, and an older release may have repeated a literal.
            parts = ((part.steps(), part is not self._journal) for part in self._parts())
            proof = ((steps, witnessed) for batches, witnessed in parts for steps in batches)
            fault = fault_in_core(self._checker, formula, proof, progress)
            if fault:
                self._merged = None
                raise CoveyError(f"the search ended in UNSAT, but its proof fails: {fault}")
        if not self._file:
            return
        if claim and (journal := self._journal):
            self._file.write(header(claim, self._top or formula.top, journal.length, journal.crc))
        for piece in self._blocks() if claim else self._pieces():
            progress(1.0)
            self._file.write(piece)
        self._file.commit()

    def keep_unfinished(self) -> str | None:
        """Store the proof as it is, after UNSAT, if `finish` was cut short. Returns its path."""
        if not (self._merged and self._journal) or self._settings.is_part:
            return None
        settings = self._settings
        name = "unchecked.drat" if self._parts() == [self._journal] else "unchecked.dsr"
        if self._file and self._file.folder:
            path = f"{settings.proof}.{name}"
        elif settings.checkpoint:
            path = os.path.join(settings.checkpoint, name)
        elif settings.may_leave_proof:
            path = os.path.join(tempfile.gettempdir(), f"covey-{os.urandom(4).hex()}.{name}")
        else:
            return None
        with Output(path, "proof", self._source, self._warn) as kept:
            for block in self._blocks():
                kept.write(block)
            kept.commit()
        command = ["covey", "check", self._source or "FORMULA", path]
        if self._lrat and settings.proof:
            command += ["--lrat", settings.proof]
        self._warn(
            f"the search found UNSAT, but the run ended before its proof was finished. The "
            f"unchecked proof is kept; to finish, run: {shlex.join(command)}"
        )
        return path

    def _parts(self) -> list[Journal]:
        assert self._merged
        return [part for part in self._merged.parts if isinstance(part, Journal)]

    def _blocks(self) -> Iterable[bytes]:
        return (block for part in self._parts() for block in part.blocks())

    def _pieces(self) -> Iterable[bytes]:
        if self._lrat and self._checker:
            return self._checker.lrat(self._binary)
        if self._binary:
            return self._blocks()
        return (drat.encode(steps, False) for part in self._parts() for steps in part.steps())

    def _temporary(self) -> Journal:
        """The file lies beside the proof if possible, since the user has room for it there."""
        folder = self._file.folder if self._file else None
        with explained("make a temporary file for the proof"):
            file = self._opened.enter_context(tempfile.TemporaryFile(buffering=0, dir=folder))  # noqa: SIM115
        return Journal(file, "the proof's temporary file")
