"""Keep the arithmetic on weights within the range of floats.

Decisions are made on weights scaled to centre on 1. A result's weights are the original ones times
a factor, so they never pass through that scale.
"""

import math
from typing import TypeVar

import numpy as np

from gpucn.kernels import AnyEdges, Array, Edges, kernels_of
from gpucn.kernels.parts import each, extent
from gpucn.sampling.schemes import Sample

E = TypeVar("E", bound=AnyEdges)

LIMIT = 2.0**750  # leaves room for sums over all edges, and for division by the least probability


def centred(edges: E) -> E:
    """The edges with their positive weights scaled by a power of two; unweighted if all are equal."""
    if not edges.weighted or not len(edges):
        return edges
    low, high = extent(each(Edges.weights, edges))
    if low == high:
        return edges.with_weights(None)
    return edges.with_weights(each(_shifted, edges, -(math.frexp(low)[1] + math.frexp(high)[1]) // 2))


def reweighted(edges: Edges, sample: Sample) -> Edges:
    """The sampled edges, with their weights times its factors."""
    positions, factors = sample
    return edges.subset(positions, factors if edges.w is None else times(edges.w.take(positions), factors))


def times(w: Array, factors: Array) -> Array:
    """The products, held positive and finite."""
    floats = np.finfo(np.float64)
    with np.errstate(over="ignore", under="ignore"):
        return kernels_of(w).xp.clip(w * factors, floats.smallest_subnormal, floats.max)


def _shifted(edges: Edges, shift: int) -> Array:
    first, second = 2.0 ** (shift // 2), 2.0 ** (shift - shift // 2)  # 2^shift itself may not be a float
    with np.errstate(over="ignore", under="ignore"):
        return edges.kernels.blockwise(lambda w: edges.xp.clip(w * first * second, 1 / LIMIT, LIMIT), edges.w)
