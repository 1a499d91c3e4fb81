"""Turn scores and a size into the probabilities or the number of draws that give that size.

Scores can span hundreds of orders of magnitude, so they are binned on a log scale, in bins 0.4%
wide. One pass makes the histogram, and the search runs on the histogram alone.
"""

from typing import NamedTuple

import numpy as np

from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import add_at, bits, maximum, take
from gpucn.backends.nvtx import marked
from gpucn.base.errors import InputError
from gpucn.core import Array, Floats, array_module, move, to_host
from gpucn.core.partitions import PerPartition, local, map_partitions, node_device, reduce_partitions, value_range

BIN_SHIFT = 44  # a float's exponent and the top 8 bits of its fraction name its bin
DROPPED_BITS = 13  # of the low bits, so that 2³² of them add up within an int64
FLOOR = 2.0**-100  # scores count as at least this share of the largest, which keeps w/p finite
MAX_DRAWS = 2**62


class _Bins(NamedTuple):
    top: float  # scores count relative to this, the largest
    first: int  # the bin of the least score


@marked
def probabilities(
    scores: PerPartition[Floats], size: float, known: tuple[int, float, float] | None = None
) -> PerPartition[Floats]:
    """min(1, c·score), with c such that the sum is `size`. The scores of one bin share their mean.

    Scores are non-negative, and an infinite one gets probability 1. `known` is their number, least and largest.
    """
    items, low, high = known or (reduce_partitions(len, scores), *value_range(scores))
    if size >= items:
        return map_partitions(_ones, scores)
    if high == np.inf:
        return _with_protected(local(scores), size)
    bins, counts, means = _histogram(scores, low, high)
    # If the bins above b are certain, the others must supply the rest. The true c is the largest such ratio.
    c = np.max((size - (items - np.cumsum(counts))) / np.cumsum(counts * means))
    p_of_bin = move(np.clip(c * means, FLOOR**2, 1), node_device(scores))
    return map_partitions(_value_of_bin, scores, bins.top, bins.first, p_of_bin)


def sum_of(values: Array) -> float:
    return float(values.sum())


def draws_for(p: PerPartition[Floats], distinct: float) -> int:
    """The number of draws by the probabilities `p` whose mean number of distinct items is nearest `distinct`."""
    _, counts, means = _histogram(p, *value_range(p))
    with np.errstate(divide="ignore"):
        log_miss = np.log1p(-np.minimum(means / (counts @ means), 1))

    def expected(draws: int) -> float:
        return float(counts @ -np.expm1(draws * log_miss)) if draws else 0.0

    low, high = 0, MAX_DRAWS
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if expected(middle) < distinct else (low, middle)
    return min(low, high, key=lambda draws: abs(expected(draws) - distinct))


def _with_protected(scores: Array, size: float) -> Array:
    p = _ones(scores)
    finite = array_module(scores).flatnonzero(scores < np.inf)
    if (protected := len(scores) - len(finite)) > size:
        raise InputError(
            f"{protected:,} edges have an infinite score, which protects them, but the size is {size:,.0f}"
        )
    p[finite] = local(probabilities(scores.take(finite), size - protected))
    return p


def _ones(scores: Array) -> Array:
    return array_module(scores).ones(len(scores))


def _histogram(scores: PerPartition[Floats], low: float, high: float) -> tuple[_Bins, Array, Array]:
    """The bins, and on the host the count and the mean score of each. The first bin is never empty."""
    top = high or 1.0
    first, last = (np.maximum(np.array([low, high]) / top, FLOOR).view("int64") >> BIN_SHIFT).tolist()
    counts, sums = (
        to_host(reduce_partitions(_count_and_sum, 2 * (last - first + 1), scores, top, first)).reshape(-1, 2).T
    )
    # Within a bin a float is linear in its low bits, so the mean of those gives the mean score.
    low_bits = (sums / np.maximum(counts, 1) * 2**DROPPED_BITS).astype("int64")
    return _Bins(top, first), counts, ((np.arange(first, last + 1) << BIN_SHIFT) + low_bits).view("float64")


def _bin(score: float, top: float, first: int) -> int:
    return (bits(maximum(score / top, FLOOR)) >> BIN_SHIFT) - first


@scatter
def _count_and_sum(score: float, /, top: float, first: int) -> None:
    """Each bin has two cells, for its count and for the sum of its scores' low bits."""
    cell = 2 * _bin(score, top, first)
    add_at(cell, 1)
    add_at(cell + 1, (bits(maximum(score / top, FLOOR)) & (2**BIN_SHIFT - 1)) >> DROPPED_BITS)


@formula("float64")
def _value_of_bin(score: float, /, top: float, first: int, values: Floats) -> float:
    return take(values, _bin(score, top, first))
