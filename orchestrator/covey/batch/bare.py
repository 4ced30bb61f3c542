"""`covey batch --bare`: one solver alone, with its command on a clean file and nothing added."""

from __future__ import annotations

import dataclasses
import os
import re

import anyio.to_thread

from covey_adapters.dimacs.source import Source
from covey_adapters.dimacs.writer import write_clean
from covey_adapters.formula.formula import Formula
from covey_adapters.protocol.messages import Setup

from ..catalog.lookup import Catalog
from ..config.exclusions import Feature
from ..config.settings import Settings, SettingsError
from ..hosts.host import HostTraits
from ..hosts.local import LocalHost
from ..scheduling.lineup import WorkerConfig
from ..scheduling.plan import Plan
from ..scheduling.strategies.portfolio import Portfolio
from ..session.supervisor import Winner
from ..system.files import explained
from ..tasks.decide import Conclusion, Run

_SLICE_SECONDS = 0.5  # Long slices leave the solver in peace.
_COMMENTS = re.compile(rb"(?:c[^\n]*\n)+")


class BareRun(Run):
    async def _plan(self, formula: Formula) -> Plan:
        """The plan has no provers, since no other engine may answer for the one that is timed."""
        settings, session, path = self._settings, self._session, self._reading.path
        assert path
        assert isinstance(session.host, LocalHost)
        folder = session.host.folder(session.folder)
        file = await anyio.to_thread.run_sync(_plain_file, path, formula, str(folder))
        setup = dataclasses.replace(bare_setup(settings), plain_file=file)
        cpus = self._allocation.cpus or session.host.cpus()
        worker = WorkerConfig(setup=setup, strategy=Portfolio, cpus=settings.jobs or len(cpus))
        host = HostTraits(shortest_slice=_SLICE_SECONDS)
        return Plan(settings=settings, cpus=cpus, workers=[worker], host=host)

    def _conclude(self, timed_out: bool) -> Conclusion:
        conclusion = super()._conclude(timed_out)
        # Only the solver's closing statistics count its conflicts, so 0 would mean "not told".
        if not conclusion.conflicts:
            conclusion.report.pop("conflicts", None)
        return conclusion

    def _reported_seconds(self, answer: Winner | None) -> float:
        """The solver is timed from its own start to its exit."""
        return answer.worker.statistics.seconds if answer else self._seconds()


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
