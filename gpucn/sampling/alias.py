"""Alias tables, built from prefix sums and searches so that no step loops over the items.

All masses are integers, so the table holds its probabilities exactly. The masses add up to about
2^61, which is finer than the floats that they come from.
"""

from typing import NamedTuple

from gpucn.kernels import Array, kernels_of
from gpucn.kernels.runs import offsets


class AliasTable(NamedTuple):
    """One bucket per item. Bucket i gives `keep[i]` of its `capacity` to item i, the rest to `alias[i]`."""

    keep: Array
    alias: Array
    capacity: int  # a power of two
    mass: Array  # what each item holds over all buckets

    def probabilities(self) -> Array:
        """The chance of each item in one draw."""
        return self.mass / float(self.capacity * len(self.mass))

    def tally(self, draws: int, key: int) -> Array:
        """How often each item comes up in independent draws. Memory does not grow with `draws`."""
        return kernels_of(self.keep).tally(self.keep, self.alias, self.capacity, draws, key)


def alias_table(weights: Array) -> AliasTable:
    """A table that draws in proportion to `weights`. An item too light to register gets the least mass."""
    xp, n = kernels_of(weights).xp, len(weights)
    capacity = 1 << (62 - n.bit_length())
    scaled = weights / top if (top := float(weights.max())) else xp.ones(n)
    mass = xp.maximum((scaled * (float(n * capacity) / scaled.sum())).astype("int64"), 1)
    mass[int(xp.argmax(mass))] += n * capacity - mass.sum()  # what rounding left over

    light, heavy = xp.flatnonzero(mass < capacity), xp.flatnonzero(mass >= capacity)
    # Lay the room in the light buckets end to end, and the surplus of the heavy items along the same line.
    room = offsets(capacity - mass.take(light))
    surplus = xp.cumsum(mass.take(heavy) - capacity)
    keep, alias = mass.copy(), xp.arange(n, dtype="int64")
    # The heavy item at the start of a gap fills all of it. What it gives beyond its surplus leaves
    # its own bucket, and the next heavy item makes that up.
    alias[light] = heavy.take(xp.searchsorted(surplus, room[:-1], side="right"))
    keep[heavy] = capacity - (room.take(xp.searchsorted(room, surplus, side="left")) - surplus)
    alias[heavy[:-1]] = heavy[1:]
    return AliasTable(keep, alias, capacity, mass)
