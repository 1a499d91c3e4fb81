"""Keep the arithmetic on weights within the range of floats.

Decisions are made on weights scaled to centre on 1. A result's weights are the original ones times
a factor, so they never pass through that scale.
"""

import math

import numpy as np

from gpucn.kernels import Array, Edges, kernels_of

LIMIT = 2.0**750  # leaves room for sums over all edges, and for division by the least probability


def centred(edges: Edges) -> Edges:
    """The edges with their positive weights scaled by a power of two; unweighted if all are equal."""
    if edges.w is None or not len(edges):
        return edges
    low, high = float(edges.w.min()), float(edges.w.max())
    if low == high:
        return edges.with_weights(None)
    shift = -(math.frexp(low)[1] + math.frexp(high)[1]) // 2
    first, second = 2.0 ** (shift // 2), 2.0 ** (shift - shift // 2)  # 2^shift itself may not be a float
    with np.errstate(over="ignore", under="ignore"):
        w = edges.kernels.blockwise(lambda w: edges.xp.clip(w * first * second, 1 / LIMIT, LIMIT), edges.w)
    return edges.with_weights(w)


def reweighted(edges: Edges, positions: Array, factors: Array) -> Edges:
    """The edges at `positions` with their weights times `factors`."""
    return edges.subset(positions, factors if edges.w is None else times(edges.w.take(positions), factors))


def times(w: Array, factors: Array) -> Array:
    """The products, held positive and finite."""
    floats = np.finfo(np.float64)
    with np.errstate(over="ignore", under="ignore"):
        return kernels_of(w).xp.clip(w * factors, floats.smallest_subnormal, floats.max)
