"""The size of an epidemic by bond percolation, on the host.

At the rate β, an edge of weight w passes an infection on with the chance 1 - exp(-βw). A large outbreak then reaches
the largest component of the edges that do.
"""

import math

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import U, kernel, mix, unsigned
from gpucn.core import Array, Edges, Floats
from gpucn.core.hashing import GOLDEN
from gpucn.sampling.streams import step_key
from gpucn.structure.forest import components

REACH = 0.1  # of the largest component: an outbreak of this size is just above the threshold
CLOSE = 0.1  # the search for the rate stops this near to that size, as a share of it
MOST_STEPS = 30


def outbreak_sizes(edges: Edges, rate: float, seed: int, draws: int) -> Floats:
    """The nodes reached in each draw. An edge's random number goes by its ends, so an equal copy gets equal sizes."""
    with np.errstate(over="ignore"):
        chance = edges.backend.blockwise(lambda w: -np.expm1(-rate * w), edges.weights())
    columns = unsigned(edges.u), unsigned(edges.v), (chance * 2.0**63).astype(np.uint64)

    def draw(number: int, _: int, parent: Array) -> int:
        return _largest_cluster(*columns, np.uint64(step_key(seed, f"outbreak {number}")), parent)

    return np.array(pool.run(draw, range(draws + 1), scratch=lambda: (np.empty(edges.n, np.int32),)), float)


def rate_near_threshold(edges: Edges, seed: int, draws: int) -> float:
    """That at which an outbreak has the share `REACH`, by bisection of its logarithm. The graph must have an edge."""
    wanted = 1 + REACH * (np.bincount(components(edges)[1]).max() - 1)
    low, high = math.log(0.01 / edges.strengths().max()), math.log(10 / edges.weights().min())
    for _ in range(MOST_STEPS):
        middle = (low + high) / 2
        size = outbreak_sizes(edges, math.exp(middle), seed, draws).mean()
        if abs(size - wanted) <= CLOSE * wanted:
            break
        low, high = (middle, high) if size < wanted else (low, middle)
    return math.exp(middle)


@kernel
def _largest_cluster(u: Array, v: Array, limit: Array, key: np.uint64, parent: Array) -> int:
    """By union and find. A root's `parent` is minus the size of its cluster."""
    parent[:] = -1
    largest = 1
    for edge in range(len(u)):
        if mix((U(u[edge]) << U(32) | U(v[edge])) * GOLDEN + key) >> U(1) < limit[edge]:
            a, b = np.int64(u[edge]), np.int64(v[edge])
            while parent[a] >= 0:
                a = parent[a]
            while parent[b] >= 0:
                b = parent[b]
            if a != b:
                a, b = (a, b) if parent[a] <= parent[b] else (b, a)
                parent[a] += parent[b]
                parent[b] = a
                largest = max(largest, -parent[a])
    return largest
