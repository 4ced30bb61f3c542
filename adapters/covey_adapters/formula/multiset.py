"""A multiset of clause hashes that takes whole arrays at a time.

One round of elimination logs a million proof steps. Counting those in a dict takes about as long as
the elimination itself.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .clauses import Bools, Index

Keys = NDArray[np.uint64]
_FREE = 0


class Multiset:
    """A hash table with linear probing. A key keeps its place until the table is rebuilt."""

    def __init__(self) -> None:
        self._keys, self._counts = np.zeros(1, np.uint64), np.zeros(1, np.int32)
        self._filled = 0

    def add(self, keys: Keys) -> None:
        places = self._places(keys, inserting=True)
        np.add.at(self._counts, places, np.int32(1))

    def contains(self, keys: Keys) -> Bools:
        return self._counts[self._places(keys, inserting=False)] > 0

    def keys(self) -> Keys:
        """Each key that has a copy, once."""
        return self._keys[self._counts > 0]

    def update(self, keys: Keys, removing: Bools) -> Bools:
        """Add or remove each key in turn. Returns which removals found no copy to remove."""
        missed = np.zeros(len(keys), bool)
        if not len(keys):
            return missed
        # Sorting brings the changes to each key together, and keeps them in their order.
        packed = np.sort(self._places(keys, inserting=True) << 32 | np.arange(len(keys)))
        places, order = packed >> 32, packed & 0xFFFFFFFF
        first = np.diff(places, prepend=-1) != 0
        run = first.cumsum() - 1
        change = np.where(removing[order], -1, 1)
        total = change.cumsum()
        # This is each key's count after each change, if a count could go below zero.
        balance = total + (self._counts[places[first]] - (total - change)[first])[run]
        # A removal has missed whenever the balance falls to a new low below zero. Each run is
        # shifted below those before it, so that one running minimum serves them all.
        shift = run * (len(keys) + 1)
        low = np.minimum.accumulate(np.minimum(balance, 0) - shift) + shift
        missed[order] = low < np.where(first, 0, np.roll(low, 1))
        last = np.roll(first, -1)
        self._counts[places[last]] = (balance - low)[last]
        return missed

    def _places(self, keys: Keys, inserting: bool) -> Index:
        """Where each key is. A key that is absent, and not inserted, is given a free place."""
        if inserting and 2 * (self._filled + len(keys)) > len(self._keys):
            self._rebuild(len(keys))
        keys = np.maximum(keys, np.uint64(_FREE + 1))
        mask = len(self._keys) - 1
        places = (keys & np.uint64(mask)).astype(np.intp)
        seeking = np.arange(len(keys))
        while seeking.size:
            at, sought = places[seeking], keys[seeking]
            free = self._keys[at] == _FREE
            if inserting:
                # Of several keys that find the same place free, one gets it and the others go on.
                self._keys[at[free]] = sought[free]
                self._filled += int(np.count_nonzero(free))
            found = self._keys[at]
            seeking = seeking[(found != sought) & (found != _FREE)]
            places[seeking] = (places[seeking] + 1) & mask
        return places

    def _rebuild(self, more: int) -> None:
        """Drop the keys that have no copy left, and make room for so many more."""
        live = self._counts.nonzero()[0]
        keys, counts = self._keys[live], self._counts[live]
        size = 1 << (3 * len(live) + 2 * more).bit_length()
        self._keys, self._counts = np.zeros(size, np.uint64), np.zeros(size, np.int32)
        self._filled = 0
        self._counts[self._places(keys, inserting=True)] = counts
