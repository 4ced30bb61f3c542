"""Writes the first example: can the numbers from 1 to N be coloured red and blue, so that no
arithmetic progression of RED numbers is all red, and none of BLUE numbers is all blue?

    python examples/waerden.py RED BLUE N > formula.cnf
"""

import sys


def progressions(length: int, last: int) -> list[range]:
    return [
        range(first, first + step * length, step)
        for step in range(1, last)
        for first in range(1, last + 1 - step * (length - 1))
    ]


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    red, blue, last = map(int, sys.argv[1:])
    # A variable is true if its number is red.
    clauses = [[-number for number in each] for each in progressions(red, last)]
    clauses += [list(each) for each in progressions(blue, last)]
    print(f"c Can 1..{last} be coloured with no red progression of {red} and no blue of {blue}?")
    print(f"p cnf {last} {len(clauses)}")
    for clause in clauses:
        print(*clause, 0)
