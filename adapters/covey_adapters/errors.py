"""The errors that reach users. This module imports nothing, so that `import covey` stays fast."""

# Input beyond one of these limits is refused with an InputError.
MAX_VARIABLES = 100_000_000
MAX_CONSTRAINTS = 10_000_000
MAX_CUBES = 20_000_000
# This limit is on the literals and the closing zeros of the clauses that encode the constraints.
MAX_ENCODED = 400_000_000


class CoveyError(Exception):
    """A run could not be carried out. The message says why."""


class InputError(CoveyError, ValueError):
    """The formula cannot be used as given. The message says where and why."""
