"""Passes that carry values from edges to their ends."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import U, kernel, prefetch, unsigned
from gpucn.base import settings
from gpucn.core import Array, Floats, Int32s, Int64s

MAX_FLOAT_VECTORS = 8
EDGES_PER_VECTOR = 1 << 16  # at least
LIGHT_OPERATIONS = 16  # an edge, in the tasks that these sizes suit
NODES_PER_EDGE = 2  # at most, in a slice's own vector: filling and adding it must not cost more than the slice
EDGES_PER_CALL = 1 << 22  # Ctrl-C is noticed only between calls of a kernel
EDGES_PER_CLUSTER = 64  # with more, a cluster's best edge changes so seldom that a branch is cheaper than a store
AHEAD = 16  # edges between a prefetch and its use
CACHED_NODES = 1 << 17  # the vectors of this many stay in the cache, and need no prefetch


def sum_at_nodes(n: int, u: Int32s, v: Int32s, at_u: Array, at_v: Array) -> Floats:
    columns = unsigned(u), unsigned(v), *(np.ascontiguousarray(x, np.float64) for x in (at_u, at_v))
    return reduce_at_nodes(_add, columns, len(u), np.zeros(n), np.add)


def best_edges(n: int, u: Int32s, v: Int32s, priority: Int32s, cluster: Int32s) -> Int64s:
    args = unsigned(u), unsigned(v), priority, unsigned(cluster)
    best = reduce_at_nodes(_raise_best, args, len(u), np.zeros(n, np.int64), np.maximum)
    pool.run(_positions, pool.cuts_for(n), best)
    return best


def slice_count(size: int, n: int, most: int) -> int:
    """Into how many slices to cut `size` edges, when each slice needs a vector of n nodes to itself."""
    return min(most, max(1, size // max(EDGES_PER_VECTOR, n // NODES_PER_EDGE)))


def reduce_at_nodes(
    task: Callable[..., None], args: tuple[Any, ...], size: int, total: Array, combine: np.ufunc, operations: int = 0
) -> Array:
    """Run `task(start, stop, *args, vector)` on slices of the edges, and combine their node vectors into `total`.

    The other slices start from zeros. Integers combine in any order, so they get a slice for each thread. For floats
    the size alone must decide: the slices are a power of two. More `operations` an edge repay shorter slices.
    """
    work = size * max(operations, LIGHT_OPERATIONS) // LIGHT_OPERATIONS  # in edges of a light task
    if work < 2 * EDGES_PER_VECTOR:
        task(0, size, *args, total)
        return total
    if total.dtype.kind == "f":
        slices = 1 << (slice_count(work, 2 * len(total), MAX_FLOAT_VECTORS).bit_length() - 1)
    else:
        slices = slice_count(work, len(total), settings.threads())

    def fill(number: int, _: int) -> Array:
        vector = np.zeros(len(total), total.dtype) if number else total
        stop = size * (number + 1) // slices
        for start in range(size * number // slices, stop, EDGES_PER_CALL):
            task(start, min(start + EDGES_PER_CALL, stop), *args, vector)
        return vector

    def add_up(start: int, stop: int) -> None:
        for other in others:
            combine(total[start:stop], other[start:stop], out=total[start:stop])

    if others := pool.run(fill, range(slices + 1))[1:]:
        pool.run(add_up, pool.cuts_for(len(total), 4 * len(others)))
    return total


@kernel
def _add(start: int, stop: int, u: Array, v: Array, at_u: Array, at_v: Array, sums: Array) -> None:
    for e in range(U(start), U(stop)):
        sums[u[e]] += at_u[e]
        sums[v[e]] += at_v[e]


@kernel
def _raise_best(start: int, stop: int, u: Array, v: Array, priority: Array, cluster: Array, best: Array) -> None:
    """`best` holds 1 + the largest (priority, position) at each cluster."""
    is_rarely_raised = len(u) > EDGES_PER_CLUSTER * len(best)
    for e in range(stop - 1, start - 1, -1):  # late edges win ties, so they go first
        if len(cluster) > CACHED_NODES:
            prefetch(cluster, U(v[U(max(e - 2 * AHEAD, start))]))
            prefetch(best, U(cluster[v[U(max(e - AHEAD, start))]]))
        a, b = cluster[u[U(e)]], cluster[v[U(e)]]
        key = ((np.int64(priority[U(e)]) << 32 | e) + 1) * (a != b)
        if is_rarely_raised and key <= min(best[a], best[b]):
            continue
        best[a] = key if key > best[a] else best[a]
        best[b] = key if key > best[b] else best[b]


@kernel
def _positions(start: int, stop: int, best: Array) -> None:
    for node in range(U(start), U(stop)):
        best[node] = (best[node] - 1) & 0xFFFFFFFF if best[node] else -1
