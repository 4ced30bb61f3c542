"""An unlimited branching tree: a set of clauses that answers subsumption queries."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

# No literal is 0, so this key can mark the end of a clause. Its value is the clause's tag.
_END = 0


class UBTree:
    """A trie over sorted literals. As in Dissolve, a new clause removes only the longer clauses
    that begin with it."""

    def __init__(self) -> None:
        self._root: dict[int, Any] = {}

    def subsumes(self, clause: Sequence[int]) -> bool:
        """Whether a stored clause is a subset of `clause`, which must be sorted."""
        pending = [(self._root, 0)]
        while pending:
            node, start = pending.pop()
            if _END in node:
                return True
            pending += [
                (node[clause[i]], i + 1) for i in range(start, len(clause)) if clause[i] in node
            ]
        return False

    def add(self, clause: Sequence[int], tag: Hashable) -> None:
        """Store a sorted clause, for which `subsumes` must be false."""
        node = self._root
        for literal in clause:
            node = node.setdefault(literal, {})
        node.clear()
        node[_END] = tag

    def __iter__(self) -> Iterator[tuple[tuple[int, ...], Hashable]]:
        pending: list[tuple[dict[int, Any], tuple[int, ...]]] = [(self._root, ())]
        while pending:
            node, prefix = pending.pop()
            if _END in node:
                yield prefix, node[_END]
            else:
                pending += [(child, (*prefix, literal)) for literal, child in node.items()]
