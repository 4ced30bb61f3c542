"""The portfolio: every worker races on the whole formula, and the first answer wins."""

from ...config.settings import Settings
from ..strategy import Command, Search, Strategy, WorkerRequest

_ENGINES = ("kissat", "cadical", "kissat", "glucose")


class Portfolio(Strategy):
    splits = False

    @classmethod
    def requests(cls, cpus: int, settings: Settings) -> list[WorkerRequest]:
        return [WorkerRequest(cls, _ENGINES[cpu % len(_ENGINES)]) for cpu in range(cpus)]

    def next(self, worker: int) -> Command:
        return Search()
