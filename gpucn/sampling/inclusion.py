"""Turn scores and a size into the probabilities or the number of draws that give that size.

Scores can span hundreds of orders of magnitude, so they are binned on a log scale, in bins 0.4%
wide. One pass makes the histogram, and the search runs on the histogram alone.
"""

from typing import NamedTuple

import numpy as np

from gpucn.errors import InputError
from gpucn.kernels import Array, kernels_of, move, to_host
from gpucn.kernels.edges import sum_by
from gpucn.kernels.parts import Parted, each, extent, total

BIN_SHIFT = 44  # a float's exponent and the top 8 bits of its fraction name its bin
FLOOR = 2.0**-100  # scores count as at least this share of the largest, which keeps w/p finite
MAX_DRAWS = 2**62


class _Bins(NamedTuple):
    top: float  # scores count relative to this, the largest
    first: int  # the bin of the least score
    size: int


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
    bins = _Bins(top, first, last - first + 1)
    counts, sums = map(to_host, total(_fill, scores, bins))
    return bins, counts, sums / np.maximum(counts, 1)


def _binned(scores: Array, bins: _Bins) -> tuple[Array, Array]:
    scaled = kernels_of(scores).xp.maximum(scores / bins.top, FLOOR)
    return ((scaled.view("int64") >> BIN_SHIFT) - bins.first).astype("int32"), scaled


def _fill(scores: Array, bins: _Bins) -> tuple[Array, Array]:
    kernels = kernels_of(scores)
    bin_of, scaled = kernels.blockwise(lambda score: _binned(score, bins), scores)
    return kernels.xp.bincount(bin_of, minlength=bins.size), sum_by(bins.size, bin_of, scaled)


def _by_bin(scores: Array, bins: _Bins, values: Array) -> Array:
    kernels = kernels_of(scores)
    values = move(values, kernels.NAME)
    return kernels.blockwise(lambda score: values.take(_binned(score, bins)[0]), scores)
