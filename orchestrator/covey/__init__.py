"""Covey: a parallel SAT solver that makes unmodified native solvers cooperate.

>>> import covey
>>> result = covey.solve([[1, 2], [-1]])
>>> result.status is covey.Status.SAT, result.model
(True, [-1, 2])

The names below are the whole public interface. Every submodule is private.
"""

from .system import platforms as _platforms  # noqa: F401, I001 (it must come first)

from covey_adapters import __version__
from covey_adapters.errors import CoveyError, InputError

from .library.solve import solve, solve_async
from .library.optimise import optimise
from .library.models import models
from .library.questions import backbone, explain
from .events import Progress
from .library.registering import register_with_pysat
from .library.solver import Solver
from .result import Result, Status
from .config.settings import SettingsError

__all__ = [
    "CoveyError",
    "InputError",
    "Progress",
    "Result",
    "SettingsError",
    "Solver",
    "Status",
    "__version__",
    "backbone",
    "explain",
    "models",
    "optimise",
    "register_with_pysat",
    "solve",
    "solve_async",
]
