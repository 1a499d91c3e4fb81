"""Turn scores and a size into the probabilities or the number of draws that give that size.

Scores can span hundreds of orders of magnitude, so they are binned on a log scale, in bins 0.4%
wide. One pass makes the histogram, and the search runs on the histogram alone.
"""

from typing import NamedTuple

import numpy as np

from gpucn.errors import InputError
from gpucn.kernels import Array, kernels_of, move, to_host
from gpucn.kernels.formulas import bits, formula, maximum, scatter, take
from gpucn.kernels.parts import Parted, each, extent, total

BIN_SHIFT = 44  # a float's exponent and the top 8 bits of its fraction name its bin
FLOOR = 2.0**-100  # scores count as at least this share of the largest, which keeps w/p finite
MAX_DRAWS = 2**62


class _Bins(NamedTuple):
    top: float  # scores count relative to this, the largest
    first: int  # the bin of the least score


def probabilities(scores: Parted, size: float) -> Parted:
    """min(1, c·score), with c such that the sum is `size`. The scores of one bin share their mean.

    Scores are non-negative, and an infinite one gets probability 1.
    """
    items, (low, high) = total(len, scores), extent(scores)
    if size >= items:
        return each(_ones, scores)
    if high == np.inf:
        return _with_protected(scores, size)
    bins, counts, means = _histogram(scores, low, high)
    # If the bins above b are certain, the others must supply the rest. The true c is the largest such ratio.
    c = np.max((size - (items - np.cumsum(counts))) / np.cumsum(counts * means))
    return each(_by_bin, scores, bins, np.clip(c * means, FLOOR**2, 1))


def sum_of(values: Array) -> float:
    return float(values.sum())


def draws_for(p: Parted, distinct: float) -> int:
    """The number of draws by the probabilities `p` whose mean number of distinct items is nearest `distinct`."""
    _, counts, means = _histogram(p, *extent(p))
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
    p, finite = _ones(scores), kernels_of(scores).xp.flatnonzero(scores < np.inf)
    if (protected := len(scores) - len(finite)) > size:
        raise InputError(
            f"{protected:,} edges have an infinite score, which protects them, but the size is {size:,.0f}"
        )
    p[finite] = probabilities(scores.take(finite), size - protected)
    return p


def _ones(scores: Array) -> Array:
    return kernels_of(scores).xp.ones(len(scores))


def _histogram(scores: Parted, low: float, high: float) -> tuple[_Bins, Array, Array]:
    """The bins, and on the host the count and the mean score of each. The first bin is never empty."""
    top = high or 1.0
    first, last = (np.maximum(np.array([low, high]) / top, FLOOR).view("int64") >> BIN_SHIFT).tolist()
    counts, sums = to_host(total(_fill, 2 * (last - first + 1), scores, top, first)).reshape(-1, 2).T
    return _Bins(top, first), counts, sums / np.maximum(counts, 1)


def _bin(score: Array, top: float, first: int) -> Array:
    return (bits(maximum(score / top, FLOOR)) >> BIN_SHIFT) - first


@scatter
def _fill(score: Array, /, top: float, first: int) -> tuple[Array, ...]:
    """Each bin has two cells, for its count and its sum."""
    cell = 2 * _bin(score, top, first)
    return cell, 1.0, cell + 1, maximum(score / top, FLOOR)


def _by_bin(scores: Array, bins: _Bins, values: Array) -> Array:
    return _value_of_bin(scores, *bins, move(values, kernels_of(scores).NAME))


@formula("float64")
def _value_of_bin(score: Array, /, top: float, first: int, values: Array) -> Array:
    return take(values, _bin(score, top, first))
