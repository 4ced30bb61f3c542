"""Plans a ward's shifts, and prints the cheapest roster: python examples/roster.py [NURSES DAYS]"""

import itertools
import random
import sys

from pysat.formula import IDPool, WCNFPlus

import covey

nurses, days = map(range, map(int, sys.argv[1:] or (6, 7)))
SHIFTS = "ELN"  # These are the early, the late and the night shift.
pool, roster, wishes = IDPool(), WCNFPlus(), random.Random(1)


def works(nurse, day, shift):
    return pool.id((nurse, day, shift))


# These rules must hold. `[literals, bound]` says that at most so many of the literals are true.
for day, shift in itertools.product(days, SHIFTS):
    absent = [-works(nurse, day, shift) for nurse in nurses]
    roster.append([absent, len(nurses) - max(1, len(nurses) // 5)], is_atmost=True)
for nurse in nurses:
    for day in days:
        roster.append([[works(nurse, day, shift) for shift in SHIFTS], 1], is_atmost=True)
    for day, shift in itertools.product(days[1:], "EL"):
        roster.append([-works(nurse, day - 1, "N"), -works(nurse, day, shift)])
    all_shifts = [works(nurse, day, shift) for day in days for shift in SHIFTS]
    roster.append([all_shifts, len(days) * 2 // 3], is_atmost=True)

# Each nurse would rather not work on some days. A wish that is not granted costs its weight.
for nurse, day in itertools.product(nurses, days):
    if wishes.random() < 0.6:
        weight = wishes.randint(1, 9)
        for shift in SHIFTS:
            roster.append([-works(nurse, day, shift)], weight=weight)

result = covey.optimise(roster, time_limit=30, improved=lambda cost, _: print("cost", cost))
if result.model is None:
    sys.exit("the rules contradict each other" if result.status == "UNSAT" else "time has run out")
true = set(result.model)
for nurse in nurses:
    row = (
        next((shift for shift in SHIFTS if works(nurse, day, shift) in true), ".") for day in days
    )
    print(f"nurse {nurse:2}:", *row)
print(f"It costs {result.cost}, and no roster costs under {result.lower_bound}.")
