"""What ends a call that has found no answer."""

import math
from typing import NamedTuple


class Limits(NamedTuple):
    seconds: float = math.inf
    conflicts: float = math.inf
    propagations: float = math.inf
    decisions: float = math.inf
