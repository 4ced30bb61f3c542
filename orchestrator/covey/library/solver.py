"""`covey.Solver`: PySAT's interface. docs/python.md says where the meanings differ."""

from __future__ import annotations

import _thread
import copy
import math
import operator
import os
import sys
import threading
import time
import weakref
from array import array
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

from covey_adapters.errors import CoveyError, InputError
from covey_adapters.formula import encoding

from ..config import migrations
from ..config.exclusions import Feature
from ..config.settings import Settings, checked
from ..io.literals import AtMost, checked_at_most, flattened, literals_of, with_largest, with_limits
from ..resident.limits import Limits
from ..ui.python import OnProgress, check, observing
from .cardinality import AtMostEncoder
from .variable_map import VariableMap, packed

if TYPE_CHECKING:
    from ..resident.formula import Literals
    from ..tasks.calls.call import CallResult
    from ..tasks.calls.dispatcher import Dispatcher

_PICKLE_VERSION = 1
_Result = TypeVar("_Result")
_living: weakref.WeakSet[Solver] = weakref.WeakSet()


class Solver:
    """An incremental solver. The keywords are those of `covey.solve`.

    `progress` is for hard calls. Its function runs on a thread of Covey's, from which only
    `interrupt` and `accum_stats` may be called.

    >>> with Solver(bootstrap_with=[[-1, 2], [-2, 3]]) as solver:
    ...     solver.solve(assumptions=[1, -3, 4]), sorted(solver.get_core())
    (False, [-3, 1])
    """

    # A pickle then names the public class, and not the file that holds it.
    __module__ = "covey"

    def __init__(
        self,
        bootstrap_with: Iterable[Iterable[int]] | None = None,
        use_timer: bool = False,
        *,
        name: str = "covey",
        incr: bool = False,
        warm_start: bool = False,
        with_proof: bool = False,
        native_card: bool = False,
        progress: OnProgress = None,
        **settings: Any,
    ) -> None:
        """PySAT's other keywords are taken so that its callers work. They change nothing."""
        if with_proof:
            raise NotImplementedError("a Solver writes no proof; `covey.solve` does")
        chosen = Settings.gather(settings)
        chosen.refuse_exclusions(Feature.SOLVER)
        check(progress)
        self._open(chosen, progress)
        try:
            self.append_formula(() if bootstrap_with is None else bootstrap_with)
        except BaseException:
            self.delete()
            raise

    def _open(self, settings: Settings, progress: OnProgress = None) -> None:
        from ..tasks.calls.dispatcher import Dispatcher  # `import covey` does not load PySAT.

        self._settings = settings
        self._opened: Dispatcher | None = Dispatcher(settings, partial(observing, progress, ""))
        # These two are made for the first constraint that is not a clause.
        self._names: VariableMap | None = None
        self._encoder: AtMostEncoder | None = None
        self._close = weakref.finalize(self, self._opened.close)
        self._lock = threading.RLock()
        self._time_limit = settings.time_limit or math.inf
        self._conflicts = self._propagations = math.inf
        self._interrupted = False
        self._answer: CallResult | None = None
        self._seconds = self._all_seconds = 0.0
        _living.add(self)

    def __getstate__(self) -> dict[str, Any]:
        """What a copy or a pickle takes along: the question, and nothing that was learnt."""
        with self._lock:
            formula = self._dispatcher.formula
            return {
                "version": _PICKLE_VERSION,
                "settings": self._settings.changed(),
                "clauses": _little_endian(formula.flat).tobytes(),
                "variables": formula.variables,
                "phases": self._dispatcher.phases,
                "names": self._names and self._names.state(),
                "budgets": (self._conflicts, self._propagations),
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] != _PICKLE_VERSION:
            raise CoveyError(f"the Solver has format {state['version']}; it needs a newer Covey")
        self._open(Settings.of(migrations.settings(state["settings"])))
        flat = _little_endian(array("i", state["clauses"]))
        self._dispatcher.formula.extend_packed(flat.tobytes(), state["variables"])
        if state["names"]:
            self._names = VariableMap(*state["names"])
        if state["phases"]:
            self._dispatcher.set_phases(state["phases"])
        self._conflicts, self._propagations = state["budgets"]

    def __deepcopy__(self, _: object) -> Self:
        """A plain copy shares nothing either, and leaves a cluster's client as it is."""
        return copy.copy(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()

    def delete(self) -> None:
        """Free the solver, and end its processes. Dropping the Solver does the same."""
        self.interrupt()
        if self._lock._is_owned():  # type: ignore[attr-defined]
            # This is a signal handler, and the call that it has interrupted still needs CaDiCaL.
            _thread.start_new_thread(self.delete, ())
            return
        with self._lock:
            self._opened = None
            self._close()

    def add_clause(self, clause: Iterable[int], no_return: bool = True) -> bool | None:
        """Add a clause. Without `no_return`, returns False if unit propagation now refutes the
        formula."""
        with self._lock:
            literals, largest = with_largest(clause)
            self._whole(self._extend, [*literals, 0], largest)
        return None if no_return else self.propagate()[0]

    def append_formula(
        self, formula: Iterable[Iterable[int]], no_return: bool = True
    ) -> bool | None:
        """If any clause is refused, none is added."""
        with self._lock:
            self._whole(self._constrain, *with_limits(formula))
        return None if no_return else self.propagate()[0]

    def add_atmost(
        self, lits: Iterable[int], k: int, weights: Iterable[int] = (), no_return: bool = True
    ) -> bool | None:
        """At most `k` of the literals are true. With `weights`, each counts so many times."""
        constraint = checked_at_most(lits, k, weights)
        with self._lock:
            self._whole(self._constrain, ([], 0), [constraint])
        return None if no_return else self.propagate()[0]

    def add_xor_clause(
        self, lits: Iterable[int], rhs: bool = True, *, value: bool | None = None
    ) -> None:
        """An odd number of the literals are true, or if `rhs` is false an even number.

        `rhs` is pycryptosat's name for that argument, and `value` is PySAT's.
        """
        literals, rhs = literals_of(lits), rhs if value is None else value
        if rhs not in (False, True):
            raise InputError(f"the right-hand side of an XOR is True or False, not {rhs!r}")
        with self._lock:
            self._whole(self._add_xor, literals, rhs)

    def solve(self, assumptions: Iterable[int] = ()) -> bool | None:
        """Returns None only after `interrupt`, or at the Solver's own `time_limit`."""
        return self._decide(assumptions, self._time_limit, math.inf, math.inf)

    def solve_limited(
        self,
        assumptions: Iterable[int] = (),
        expect_interrupt: bool = False,
        time_limit: float | None = None,
    ) -> bool | None:
        """`solve` within `time_limit` seconds and the budgets. None if they run out."""
        seconds = self._time_limit if time_limit is None else checked("time_limit", time_limit)
        budgets = self._conflicts, self._propagations
        self._conflicts = self._propagations = math.inf
        return self._decide(assumptions, seconds, *budgets)

    def conf_budget(self, budget: int = -1) -> None:
        """Conflicts for the next limited call. 0 or -1 is no limit."""
        self._conflicts = _budget(budget)

    def prop_budget(self, budget: int = -1) -> None:
        """Propagations for the next limited call. 0 or -1 is no limit."""
        self._propagations = _budget(budget)

    def interrupt(self) -> None:
        """Make calls return None from now until `clear_interrupt`. Any thread may call this."""
        self._interrupted = True
        if dispatcher := self._opened:
            dispatcher.end_slice()

    def clear_interrupt(self) -> None:
        self._interrupted = False

    def get_status(self) -> bool | None:
        return self._answer.satisfiable if self._answer else None

    def get_model(self) -> list[int] | None:
        """After True, this has a literal for each variable. The model has been checked."""
        model = self._literals(True)
        return sorted(model, key=abs) if model and self._names else model

    def get_core(self) -> list[int] | None:
        """After False, this has assumptions that suffice for that answer."""
        return self._literals(False)

    def enum_models(
        self, assumptions: Iterable[int] = (), projection: Iterable[int] = ()
    ) -> Iterator[list[int]]:
        """Blocks each model by a clause, for good. If it ends early, `get_status` is None."""
        assumptions, shown = list(literals_of(assumptions)), list(literals_of(projection))
        if len(set(shown)) < len(shown) or not all(0 < v <= self.nof_vars() for v in shown):
            raise InputError("a projection is a list of different variables of the formula")
        while self.solve(assumptions) and (model := self.get_model()) is not None:
            if shown:
                model = [model[variable - 1] for variable in shown]
            with self._lock:
                self._whole(self._extend, [*map(operator.neg, model), 0], 0)
            yield model

    def propagate(
        self, assumptions: Iterable[int] = (), phase_saving: int = 0
    ) -> tuple[bool, list[int]]:
        """Whether unit propagation finds no conflict, and the literals that it sets."""
        with self._lock:
            consistent, literals = self._dispatcher.propagate(
                self._whole(self._inward, assumptions)
            )
            return consistent, self._names.outward(literals) if self._names else literals

    def set_phases(self, literals: Iterable[int] = (), hard: bool = False) -> None:
        """The values to try first. A hard call may pass over them."""
        with self._lock:
            self._dispatcher.set_phases(self._whole(self._inward, literals, False).tolist())

    def nof_vars(self) -> int:
        with self._lock:
            variables = self._dispatcher.formula.variables
            return self._names.variables if self._names else variables

    def nof_clauses(self) -> int:
        with self._lock:
            return self._dispatcher.formula.count

    def accum_stats(self) -> dict[str, int]:
        """Restarts, conflicts, decisions and propagations, as far as the engines count them.

        During another thread's call, they are as that call last saw them.
        """
        if not self._lock.acquire(blocking=False):
            return dict(self._dispatcher.latest_counts)
        try:
            return self._dispatcher.counts()
        finally:
            self._lock.release()

    def time(self) -> float:
        """Seconds of wall clock in the last call."""
        return self._seconds

    def time_accum(self) -> float:
        return self._all_seconds

    def activate_atmost(self) -> None:
        """PySAT's CaDiCaL needs this call before `add_atmost`, and Covey does not."""

    def supports_atmost(self) -> bool:
        return True

    @property
    def _dispatcher(self) -> Dispatcher:
        if not self._opened:
            raise CoveyError("this Solver has been deleted")
        return self._opened

    def _whole(self, change: Callable[..., _Result], *arguments: Any) -> _Result:
        """Make a change to the formula. If anything cuts it short, such as Ctrl-C, undo it."""
        formula, names = self._dispatcher.formula, self._names
        before = len(formula.flat), formula.variables
        mapped = (names.variables, names.top) if names else (0, 0)
        try:
            return change(*arguments)
        except BaseException:
            formula.return_to(*before)
            self._names, self._encoder = names and names.up_to(*mapped), None
            raise

    def _constrain(self, clauses: tuple[list[int], int], constraints: list[AtMost]) -> None:
        self._extend(*clauses)
        formula = self._dispatcher.formula
        for literals, bound, counts in constraints:
            self._names = names = self._names or VariableMap(formula.variables)
            self._encoder = self._encoder or AtMostEncoder(names)
            known = names.top
            encoded = self._encoder.encode(self._inward(literals), counts, bound, known)
            formula.extend(flattened(encoded)[0], names.top)

    def _add_xor(self, literals: list[int], rhs: bool) -> None:
        formula = self._dispatcher.formula
        self._names = names = self._names or VariableMap(formula.variables)
        own = list(self._inward(literals))
        if rhs or own:
            encoder = encoding.Encoder(names.top)
            encoder.xor(own if rhs else [-own[0], *own[1:]])
            names.hide_up_to(encoder.top)
            formula.extend_packed(encoder.flat.tobytes(), encoder.top)

    def _extend(self, flat: list[int], largest: int) -> None:
        if names := self._names:
            self._dispatcher.formula.make_room(largest)
            literals = array("i", flat)
            names.translate(literals, largest)
            self._dispatcher.formula.extend_packed(literals.tobytes(), names.top)
        else:
            self._dispatcher.formula.extend(flat, largest)

    def _inward(self, values: Iterable[int], declare: bool = True) -> Literals:
        """Check the literals, and give them in the formula's numbering."""
        literals, largest = packed(values)
        if names := self._names:
            self._dispatcher.formula.make_room(largest)
            names.translate(literals, largest)
            self._dispatcher.formula.declare(names.top)
        elif declare:
            self._dispatcher.formula.declare(largest)
        return literals

    def _decide(self, assumptions: Iterable[int], *limits: float) -> bool | None:
        with self._lock:
            dispatcher, literals = self._dispatcher, self._whole(self._inward, assumptions)
            started, self._answer = time.perf_counter(), None
            try:
                self._answer = dispatcher.decide(
                    literals, Limits(*limits), lambda: self._interrupted
                )
            finally:
                self._seconds = time.perf_counter() - started
                self._all_seconds += self._seconds
            return self._answer.satisfiable

    def _after_fork(self) -> None:
        in_call = not self._lock.acquire(blocking=False)
        self._lock = threading.RLock()
        if self._opened:
            self._opened.after_fork(in_call)

    def _literals(self, satisfiable: bool) -> list[int] | None:
        answer = self._answer
        if not answer or answer.satisfiable is not satisfiable:
            return None
        return self._names.outward(answer.literals) if self._names else answer.literals.tolist()


def _little_endian(flat: Literals) -> Literals:
    """A copy in the byte order of a pickle, or back from it."""
    flat = flat[:]
    if sys.byteorder == "big":
        flat.byteswap()
    return flat


def _budget(amount: int) -> float:
    return amount if operator.index(amount) > 0 else math.inf


def _after_fork() -> None:
    """A child keeps the clauses, and gets workers of its own."""
    for solver in _living:
        solver._after_fork()


os.register_at_fork(after_in_child=_after_fork)
