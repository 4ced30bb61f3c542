"""A pickled Solver of version 1 looks for its class here."""

from ..library.solver import Solver as Solver
