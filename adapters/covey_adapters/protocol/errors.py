"""The errors that reach users. This module imports nothing, so that `import covey` stays fast."""

MAX_VARIABLES = 100_000_000  # a formula with more variables is refused with an InputError


class CoveyError(Exception):
    """A run could not be carried out. The message says why."""


class InputError(CoveyError, ValueError):
    """The formula cannot be used as given. The message says where and why."""
