"""`covey batch --bare`: one solver alone, with its command on a clean file and nothing added."""

from __future__ import annotations

import dataclasses
import os
import re

import anyio.to_thread

from covey_adapters.dimacs.source import Source
from covey_adapters.dimacs.writer import write_clean
from covey_adapters.errors import InputError
from covey_adapters.formula.formula import Formula
from covey_adapters.protocol.messages import Setup

from ..catalog.lookup import Catalog
from ..config.exclusions import Feature
from ..config.settings import Settings, SettingsError
from ..evidence.query import Question
from ..hosts.host import HostTraits
from ..hosts.local import LocalHost
from ..scheduling.lineup import WorkerConfig
from ..scheduling.plan import Plan
from ..scheduling.strategies.portfolio import Portfolio
from ..session.session import Session
from ..system.files import explained
from ..tasks.run import Conclusion, Run

# Long slices leave the solver in peace.
_SLICE_SECONDS = 0.5
_COMMENTS = re.compile(rb"(?:c[^\n]*\n)+")


class BareRun(Run):
    async def plan(self, session: Session, question: Question) -> Plan:
        """The plan has no provers, since no other engine may answer for the one that is timed."""
        settings, path = self.settings, self._reading.path
        assert path
        assert self._task
        if not self._task.is_plain:
            raise InputError("--bare times a solver on one plain formula")
        assert isinstance(session.host, LocalHost)
        folder = str(session.host.folder(session.stage.folder))
        file = await anyio.to_thread.run_sync(_plain_file, path, session.log.formula, folder)
        setup = dataclasses.replace(bare_setup(settings), plain_file=file)
        cpus = self._cpus or session.host.cpus()
        worker = WorkerConfig(setup=setup, strategy=Portfolio, cpus=settings.jobs or len(cpus))
        host = HostTraits(shortest_slice=_SLICE_SECONDS)
        return Plan(settings=settings, cpus=cpus, workers=[worker], host=host)

    def _conclude(self) -> Conclusion:
        report = (conclusion := super()._conclude()).report
        if report["winner"]:  # The solver is timed from its own start to its exit.
            report["seconds"] = report["workers"][0]["busy_seconds"]
        # Only the solver's closing statistics count its conflicts, so 0 would mean "not told".
        if not report.get("conflicts"):
            report.pop("conflicts", None)
        return conclusion


def bare_setup(settings: Settings) -> Setup:
    settings.refuse_exclusions(Feature.BARE)
    if len(settings.engines) != 1:
        raise SettingsError("--bare takes one --engine, with -j, --seed and limits, and no more")
    setup = Catalog(settings.described, bridge=False).next(settings.engines[0])
    if not setup.command:
        raise SettingsError(
            f"--bare needs a solver with a command, and {setup.engine} is a library"
        )
    # A solver that is told to be quiet does not say how many conflicts it has had.
    if setup.engine not in settings.described:
        argv = tuple(word for word in setup.command.argv if word != "-q")
        setup = dataclasses.replace(setup, command=dataclasses.replace(setup.command, argv=argv))
    return dataclasses.replace(setup, seed=settings.seed)


def _plain_file(path: str, formula: Formula, folder: str) -> str:
    """A clean copy in `folder`. Its opening comments stay, since solvers read options there."""
    copy = os.path.join(folder, "plain.cnf")
    with explained(f"copy {path}"), open(copy, "wb") as file:
        if os.path.isfile(path):
            with open(path, "rb", buffering=0) as raw:
                opening = _COMMENTS.match(next(Source(raw).text(), b""))
            file.write(opening[0] if opening else b"")
        write_clean(file, formula)
    return copy
