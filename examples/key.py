"""Writes a key recovery for a few rounds of a toy cipher: python examples/key.py [ROUNDS] > key.cnf

The cipher is a Feistel network with the round function of Simon, on words of 12 bits. Its key is
two words, which the rounds take in turn. Two blocks are known, both plain and encrypted. The
variables 1 to 24 are the key.
"""

import itertools
import random
import sys

WIDTH = 12
rounds, chance = int(sys.argv[1]) if sys.argv[1:] else 10, random.Random(1)
fresh, lines = itertools.count(1), []
value = {}  # Every variable's value under the secret key is noted as the formula is written.


def word():
    bits = [next(fresh) for _ in range(WIDTH)]
    value.update((bit, chance.getrandbits(1)) for bit in bits)
    return bits


def conjunction(left, right):
    value[both := next(fresh)] = value[left] & value[right]
    lines.extend([f"{-both} {left} 0", f"{-both} {right} 0", f"{both} {-left} {-right} 0"])
    return both


def parity(*bits):
    value[odd := next(fresh)] = sum(value[bit] for bit in bits) % 2
    lines.append(f"x{-odd} {' '.join(map(str, bits))} 0")
    return odd


def reveal(bits):
    lines.extend(f"{bit if value[bit] else -bit} 0" for bit in bits)


keys = word(), word()
for _ in range(2):
    left, right = word(), word()
    reveal(left + right)
    for key in itertools.islice(itertools.cycle(keys), rounds):
        mixed = [
            parity(conjunction(left[i - 1], left[i - 8]), left[i - 2], right[i], key[i])
            for i in range(WIDTH)
        ]
        left, right = mixed, left
    reveal(left + right)

print("c The secret key is", *(bit if value[bit] else -bit for key in keys for bit in key))
print(f"p cnf {len(value)} {len(lines)}")
print(*lines, sep="\n")
