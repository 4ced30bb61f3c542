"""Which solver carries out a search, on which formula, and whether its worker leads or waits."""

from __future__ import annotations

from collections.abc import Sequence

from covey_adapters.protocol.messages import Selectors

from ..evidence.formulas.tree import Branch, FormulaNode, FormulaTree
from ..evidence.trust import Trust
from .plan import Plan
from .slots import Slot
from .strategy import Search
from .worker_state import WorkerState

# Only so many solvers load a large formula. The other workers wait for the leader's simplified
# formula, which takes far less memory.
_FIRST_READERS = 2


class Placement:
    def __init__(
        self, plan: Plan, formulas: FormulaTree, trust: Trust, workers: Sequence[WorkerState]
    ) -> None:
        self._plan, self._formulas, self._trust, self._workers = plan, formulas, trust, workers

    def leads(self, worker: WorkerState, branch: Branch) -> bool:
        """A worker that can lead is appointed if the branch has no leader."""
        leading = worker.config.leading
        if leading and self._plan.settings.share and not self._trust.doubt(leading):
            branch.leadership.apply(worker.number)
        else:
            branch.leadership.dismiss(worker.number)
        return branch.leadership.worker == worker.number

    def slot_for(self, worker: WorkerState, search: Search, selectors: Selectors) -> Slot | None:
        """The worker's solver that can do the search, or a new one, or None if it must wait."""
        for idle in worker.slots:
            if idle.leads and idle.name not in (*search.keep, search.solver):
                idle.formula.branch.leadership.dismiss(worker.number)
        worker.slots.keep(search.keep | {search.solver})
        setup, leads = search.setup or worker.config.setup, False
        if isinstance(search.formula, FormulaNode):
            formula, follows = search.formula, False
        else:
            branch, follows = search.formula or self._formulas.trunk, True
            formula = branch.newest if setup.traits.smallest else branch.base
            if (leads := self.leads(worker, branch)) and worker.config.leading:
                setup = worker.config.leading
        slot = worker.slots.get(search.solver)
        if follows and not (slot or leads) and self._holds_up(formula.branch):
            return None
        fits = slot and not search.fresh and slot.setup == setup and slot.read_on(self._formulas)
        if not (slot and fits and slot.can_search(search.path, selectors, formula)):
            slot = Slot(search.solver, setup, formula, self._formulas.position)
        slot.follows_branch, slot.leads = follows, leads
        return slot

    @staticmethod
    def inherits(slot: Slot, replaced: Slot) -> bool:
        """Whether a new solver can begin with the lemmas and phases of the one before it."""
        old, new = replaced.formula, slot.formula
        # When the log grows, the numbers of a formula's own variables may go to others.
        same_numbers = replaced.position == slot.position or not old.is_extended or old.id == new.id
        return slot.follows_branch and old.branch is new.branch and same_numbers

    def _holds_up(self, branch: Branch) -> bool:
        """Whether a worker should wait for the branch's next formula, and not load its newest."""
        if branch.newest.entries <= self._plan.sizes.waiting or not branch.leadership.pending:
            return False
        slots = (slot for worker in self._workers for slot in worker.slots)
        readers = sum(slot.follows_branch and slot.formula.branch is branch for slot in slots)
        return readers >= _FIRST_READERS and branch in self._formulas.branches
