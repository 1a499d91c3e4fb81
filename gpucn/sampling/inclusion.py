"""Turn scores and a size into the probabilities or the number of draws that give that size.

Scores can span hundreds of orders of magnitude, so they are binned on a log scale, in bins 0.4%
wide. One pass makes the histogram, and the search runs on the histogram alone.
"""

from typing import NamedTuple

import numpy as np

from gpucn.errors import InputError
from gpucn.kernels import Array, kernels_of, to_host
from gpucn.kernels.edges import sum_by

BIN_SHIFT = 44  # a float's exponent and the top 8 bits of its fraction name its bin
FLOOR = 2.0**-100  # scores count as at least this share of the largest, which keeps w/p finite
MAX_DRAWS = 2**62


class _Histogram(NamedTuple):
    bin_of: Array  # on the scores' device
    counts: Array  # on the host, by rising score
    means: Array


def probabilities(scores: Array, size: float) -> Array:
    """min(1, c·score), with c such that the sum is `size`. The scores of one bin share their mean.

    Scores are non-negative, and an infinite one gets probability 1.
    """
    kernels = kernels_of(scores)
    xp = kernels.xp
    if size >= len(scores):
        return xp.ones(len(scores))
    if bool(scores.max() == np.inf):
        p, finite = xp.ones(len(scores)), xp.flatnonzero(scores < np.inf)
        if (protected := len(scores) - len(finite)) > size:
            raise InputError(
                f"{protected:,} edges have an infinite score, which protects them, but the size is {size:,.0f}"
            )
        p[finite] = probabilities(scores.take(finite), size - protected)
        return p
    bin_of, counts, means = _histogram(scores)
    # If the bins above b are certain, the others must supply the rest. The true c is the largest such ratio.
    above = len(scores) - np.cumsum(counts)
    c = np.max((size - above) / np.cumsum(counts * means))
    return kernels.blockwise(xp.asarray(np.clip(c * means, FLOOR**2, 1)).take, bin_of)


def draws_for(p: Array, distinct: float) -> int:
    """The number of draws by the probabilities `p` whose mean number of distinct items is nearest `distinct`."""
    _, counts, means = _histogram(p)
    with np.errstate(divide="ignore"):
        log_miss = np.log1p(-np.minimum(means / (counts @ means), 1))

    def expected(draws: int) -> float:
        return float(counts @ -np.expm1(draws * log_miss)) if draws else 0.0

    low, high = 0, MAX_DRAWS
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if expected(middle) < distinct else (low, middle)
    return min(low, high, key=lambda draws: abs(expected(draws) - distinct))


def _histogram(scores: Array) -> _Histogram:
    """Bins of the scores, relative to the largest. The first bin is never empty."""
    kernels = kernels_of(scores)
    xp = kernels.xp
    top = float(scores.max()) or 1.0
    scaled = kernels.blockwise(lambda score: xp.maximum(score / top, FLOOR), scores)
    first = int(np.float64(float(scaled.min())).view(np.int64)) >> BIN_SHIFT
    bin_of = kernels.blockwise(lambda x: ((x.view("int64") >> BIN_SHIFT) - first).astype("int32"), scaled)
    counts = to_host(xp.bincount(bin_of))
    sums = to_host(sum_by(len(counts), bin_of, scaled))
    return _Histogram(bin_of, counts, sums / np.maximum(counts, 1))
