"""Checks a caller's literals, and translates between the caller's variables and the formula's."""

from __future__ import annotations

import contextlib
import struct
from array import array
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ..io.literals import refuse_beyond, with_largest
from ..resident.native import library

if TYPE_CHECKING:
    from ..resident.formula import Literals

# A list of more literals than this is checked in C.
_FEW = 32


def packed(values: Iterable[int]) -> tuple[Literals, int]:
    """The checked literals, and their largest variable."""
    if type(values) is list and len(values) > _FEW:
        with contextlib.suppress(struct.error):
            literals = array("i", struct.pack(f"{len(values)}i", *values))
            if largest := library().covey_largest(*literals.buffer_info()):
                refuse_beyond(largest)
                return literals, largest
    checked, largest = with_largest(values)
    return array("i", checked), largest


class VariableMap:
    """The caller's variables are the formula's until the first hidden variable is made.

    The caller may name any variable later, so from then on each new one gets the formula's next
    free number.
    """

    def __init__(self, same: int, later: Iterable[int] = (), top: int = 0) -> None:
        """`same` variables keep their numbers, and `later` has the formula's literal for each
        next."""
        self.top = max(same, top)  # This is the formula's largest variable.
        self._same, self._later = same, array("i")
        self._outward: dict[int, int] = {}
        for own in later:
            self._append(own)

    @property
    def variables(self) -> int:
        """The caller's variables."""
        return self._same + len(self._later)

    def state(self) -> tuple[int, list[int], int]:
        """The arguments that make an equal map."""
        return self._same, self._later.tolist(), self.top

    def up_to(self, variables: int, top: int) -> VariableMap:
        """The map as it was with so many of the caller's variables, and that `top`."""
        return VariableMap(self._same, self._later[: variables - self._same], top)

    def hide_up_to(self, top: int) -> None:
        self.top = max(self.top, top)

    def translate(self, literals: Literals, largest: int) -> None:
        """Put the literals into the formula's numbering, in place. A 0 stays as it is."""
        while self.variables < largest:
            self.top += 1
            self._append(self.top)
        library().covey_translate(*literals.buffer_info(), self._same, self._later.buffer_info()[0])

    def replace(self, literal: int, hidden: int) -> None:
        """Make a hidden literal stand for the caller's variable that `literal` has stood for."""
        variable = self._outward.pop(literal)
        del self._outward[-literal]
        self._outward |= {hidden: variable, -hidden: -variable}
        self._later[abs(variable) - self._same - 1] = hidden if variable > 0 else -hidden

    def outward(self, literals: Iterable[int]) -> list[int]:
        """The literals in the caller's numbering, without the hidden variables."""
        same, outward = self._same, self._outward
        return [outward.get(lit, lit) for lit in literals if -same <= lit <= same or lit in outward]

    def _append(self, own: int) -> None:
        variable = self.variables + 1
        self._outward |= {own: variable, -own: -variable}
        self._later.append(own)
