"""A large clique, by branch and bound. Sets of vertices are the bits of integers."""

from __future__ import annotations

from ...engines.stepping import Resumable

# After so many visits of a vertex, the largest clique so far has to do.
_VISITS = 300_000


def largest_clique(adjacent: list[int], enough: int) -> Resumable[list[int]]:
    """`adjacent` has the neighbours of each vertex. A clique of size `enough` ends it."""
    best: list[int] = []
    everyone, visits = (1 << len(adjacent)) - 1, 0
    # Each vertex of the clique so far has an entry, with the vertices that may still join and the
    # order in which to try them.
    clique: list[int] = []
    stack = [(everyone, _coloured(everyone, adjacent))]
    while stack and len(best) < enough and visits < _VISITS:
        candidates, order = stack.pop()
        del clique[len(stack) :]
        if not order or len(clique) + order[-1][1] <= len(best):
            continue
        vertex, _ = order.pop()
        clique.append(vertex)
        best = max(best, clique[:], key=len)
        inside = candidates & adjacent[vertex]
        stack += [(candidates & ~(1 << vertex), order), (inside, _coloured(inside, adjacent))]
        visits += 1 + len(stack[-1][1])
        yield 2 + len(stack[-1][1]) / 2
    return best


def _coloured(vertices: int, adjacent: list[int]) -> list[tuple[int, int]]:
    """The vertices by rising colour of a greedy colouring. No clique among those up to a vertex is
    larger than its colour."""
    order, colour = [], 0
    while free := vertices:
        colour += 1
        while free:
            vertex = free.bit_length() - 1
            order.append((vertex, colour))
            vertices ^= 1 << vertex
            free &= ~adjacent[vertex] & ~(1 << vertex)
    return order
