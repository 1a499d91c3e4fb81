"""Independent draws in batches, each with further random numbers of its own."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpucn.base import progress
from gpucn.core import Array, array_module, segments
from gpucn.core.hashing import GOLDEN, mix
from gpucn.sampling.alias import alias_table
from gpucn.sampling.streams import step_key, uniform

BATCH = 1 << 20


class Draws(NamedTuple):
    item: Array  # what each draw picked
    words: Array  # a random uint64 for each

    def bits(self, stream: int) -> Array:
        return mix(self.words + np.uint64((stream + 1) * int(GOLDEN) % 2**64))

    def below(self, limit: Array, stream: int) -> Array:
        """A uniform integer below each positive `limit`. Different streams are independent."""
        return (self.bits(stream) % limit.astype("uint64")).view("int64")

    def uniform(self, stream: int) -> Array:
        return uniform(self.bits(stream))


def draws_of(weights: Array, count: int, key: int) -> Iterator[Draws]:
    """`count` draws in proportion to `weights`, sorted by item. If all weights are zero there are none."""
    xp = array_module(weights)
    possible = xp.flatnonzero(weights > 0)
    if not len(possible):
        return
    before = segments.offsets(alias_table(weights.take(possible)).count_draws(count, key))
    for start in progress.track("Sampling", range(0, count, BATCH)):
        numbers = xp.arange(start, min(start + BATCH, count), dtype="int64")
        words = mix(numbers.view("uint64") * GOLDEN + np.uint64(step_key(key, "words")))
        yield Draws(possible.take(xp.searchsorted(before, numbers, side="right") - 1), words)


class WeightedSegments(NamedTuple):
    """Segments of items with integer masses, to draw an item from a chosen segment."""

    starts: Array  # the offsets of the segments
    before: Array  # the offsets of the masses: the total before each item

    def pick(self, draws: Draws, segment: Array, stream: int, without: Array | None = None) -> Array:
        """An item of each `segment` by its mass, and never the item `without`."""
        low, high = (self.before.take(self.starts.take(segment + end)) for end in (0, 1))
        gap = 0 if without is None else self.before.take(without + 1) - self.before.take(without)
        xp = array_module(segment)
        point = low + draws.below(xp.maximum(high - low - gap, 1), stream)
        if without is not None:
            point += gap * (point >= self.before.take(without))
        return xp.searchsorted(self.before, point, side="right") - 1


def weighted_segments(starts: Array, shares: Array) -> WeightedSegments:
    """`shares` add up to at most 1 within each segment."""
    unit = 1 << (61 - len(starts).bit_length())
    return WeightedSegments(starts, segments.offsets((shares * float(unit)).astype("int64")))
