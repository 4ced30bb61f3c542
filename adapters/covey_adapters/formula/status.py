"""The three answers to a formula. This module imports little, so that `import covey` stays fast."""

import enum


class Status(str, enum.Enum):  # noqa: UP042 (a StrEnum would print differently)
    SAT = "SAT"
    UNSAT = "UNSAT"
    UNKNOWN = "UNKNOWN"

    def __bool__(self) -> bool:
        raise TypeError("a Status has three values: compare it with Status.SAT or Status.UNSAT")


# The SAT Competition's exit codes, which solvers also return from `solve`.
EXIT_CODES = {Status.SAT: 10, Status.UNSAT: 20, Status.UNKNOWN: 0}
