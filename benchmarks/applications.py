"""Generated problems of planning, scheduling and program verification. Each takes a depth."""

import random
from functools import reduce
from itertools import combinations, permutations, product

from aiger import TRUE, Encoder
from pysat.card import CardEnc
from pysat.formula import IDPool


def tiles(steps, side=5):
    """Planning: can a sliding-tile puzzle be solved in so many moves? Tile 0 is the gap."""
    var, cells = IDPool().id, range(side * side)
    near = [
        [b for b in cells if abs(a // side - b // side) + abs(a % side - b % side) == 1]
        for a in cells
    ]
    rng, start, gap, before = random.Random(1), list(cells), 0, None
    for _ in range(steps + 6):
        before, gap = gap, rng.choice([cell for cell in near[gap] if cell != before])
        start[before], start[gap] = start[gap], 0
    for cell, tile in product(cells, cells):
        yield [var((tile, cell, 0)) * (1 if start[cell] == tile else -1)]
        yield [var((tile, cell, steps)) * (1 if cell == tile else -1)]
    for step in range(steps):
        moves = {(a, b): var(("move", a, b, step)) for a in cells for b in near[a]}
        yield list(moves.values())
        yield from ([-one, -other] for one, other in combinations(moves.values(), 2))
        for (a, b), move in moves.items():
            yield from ([-move, var((0, a, step))], [-move, var((0, b, step + 1))])
            for tile in cells[1:]:
                yield [-move, -var((tile, b, step)), var((tile, a, step + 1))]
        for cell in cells:
            touching = [move for ends, move in moves.items() if cell in ends]
            now, then = ([var((tile, cell, at)) for tile in cells] for at in (step, step + 1))
            yield from ([-old, new, *touching] for old, new in zip(now, then, strict=True))
            yield from ([-one, -other] for one, other in combinations(then, 2))


def blocks(count):
    """Planning: can one arm restack so many blocks in 1.2 times as many moves?"""
    var, rng, table, steps = IDPool().id, random.Random(1), count, count * 6 // 5
    for step in (0, steps):
        order = rng.sample(range(count), count)
        for place, block in enumerate(order):
            yield [var((block, order[place - 1] if place % 5 else table, step))]
    for step, block in product(range(steps + 1), range(count)):
        below = [var((block, other, step)) for other in range(count + 1) if other != block]
        yield below
        yield from ([-one, -other] for one, other in combinations(below, 2))
    for step in range(steps):
        moved = [var(("moved", block, step)) for block in range(count)]
        yield from ([-one, -other] for one, other in combinations(moved, 2))
        for block, other in permutations(range(count + 1), 2):
            if block != table:
                now, then = var((block, other, step)), var((block, other, step + 1))
                yield [-now, then, moved[block]]
            if table not in (block, other):
                yield [-now, -moved[other]]
                thirds = (third for third in range(block) if third != other)
                yield from ([-then, -var((third, other, step + 1))] for third in thirds)


def project(count, resources=4, capacity=10):
    """Scheduling: do so many tasks, which share resources, fit into 1.15 times the least time that
    the busiest resource needs? A task's variables say that it has begun by each time."""
    pool, rng = IDPool(), random.Random(1)
    lengths = [rng.randint(1, 10) for _ in range(count)]
    needs = [[rng.choice((0, 1, 2, 3, 4, 5)) for _ in range(count)] for _ in range(resources)]
    work = max(sum(a * b for a, b in zip(lengths, each, strict=True)) for each in needs)
    span = int(work / capacity * 1.15)

    def begun(task, time):
        return pool.id((task, max(time, -1)))

    for task, length in enumerate(lengths):
        yield from ([-begun(task, -1)], [begun(task, span - length)])
        earlier = rng.sample(range(task), min(task, 1))
        for time in range(span):
            yield [-begun(task, time), begun(task, time + 1)]
            yield [-begun(task, time), begun(task, time - length), pool.id(("runs", task, time))]
            yield from ([-begun(task, time), begun(e, time - lengths[e])] for e in earlier)
    for time, each in product(range(span), needs):
        used = [pool.id(("runs", task, time)) for task in range(count) for _ in range(each[task])]
        yield from CardEnc.atmost(used, capacity, vpool=pool).clauses


def heap(operations, bits=16):
    """Program verification: is an array still a binary heap after so many keys are pushed, and
    the least is popped after every third? The loops are unrolled and the words bit-blasted."""
    gates, keys = Encoder(), []

    def less(a, b):
        result = -TRUE
        for x, y in zip(a, b, strict=True):
            result = gates.choose(gates.differ(x, y), y, result)
        return result

    def swap(condition, i, j):
        pairs = list(zip(keys[i], keys[j], strict=True))
        keys[i] = [gates.choose(condition, y, x) for x, y in pairs]
        keys[j] = [gates.choose(condition, x, y) for x, y in pairs]

    def sift_down(active, node):
        children = [child for child in (2 * node + 1, 2 * node + 2) if child < len(keys)]
        right = less(keys[children[1]], keys[children[0]]) if children[1:] else -TRUE
        for child, chosen in zip(children, (-right, right), strict=False):
            goes = reduce(gates.both, (active, chosen, less(keys[child], keys[node])))
            swap(goes, node, child)
            sift_down(goes, child)

    for operation in range(1, operations + 1):
        keys.append([gates.fresh() for _ in range(bits)])
        node, active = len(keys) - 1, TRUE
        while node:
            active = gates.both(active, less(keys[node], keys[parent := (node - 1) // 2]))
            swap(active, node, parent)
            node = parent
        if operation % 3 == 0:
            keys[0] = keys.pop()
            sift_down(TRUE, 0)
    return gates.any_of(less(keys[node], keys[(node - 1) // 2]) for node in range(1, len(keys)))
