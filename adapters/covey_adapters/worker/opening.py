"""The steps with which a strengthened formula opens its own branch of the proof.

A witness must map every clause that names its variables, also the lemmas of other solvers. So a
branch from the input comes first in the proof. Any other first copies its parent onto fresh
variables, of which no other clause speaks.
"""

from __future__ import annotations

import numpy as np

from ..dimacs.drat import Steps
from ..formula.clauses import Clauses, Ints
from ..protocol.numbering import ExtensionRange


def copy_apart(
    clauses: Clauses, variables: Ints, names: Ints, extensions: ExtensionRange
) -> tuple[Steps, Ints]:
    """Steps in the proof's numbering that copy the clauses, and the names in the copy.

    Each clause is added with a fresh literal, which blocks it. One witness then makes that literal
    false, and gives every new variable the value of its old one.
    """
    fresh = names.copy()
    fresh[variables] = extensions.deal(len(variables))
    (switch,) = extensions.deal(1).tolist()
    copies = fresh[np.abs(clauses.flat)] * np.sign(clauses.flat)
    pairs = np.column_stack([fresh[variables], names[variables]]).ravel()
    flat = np.concatenate([np.insert(copies, clauses.starts, switch), [-switch] * 3, pairs, [0]])
    return Steps.adding(Clauses(flat.astype(np.int32))), fresh
