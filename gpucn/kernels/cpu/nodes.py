"""Passes that carry values from edges to their ends."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpucn.kernels.cpu import pool
from gpucn.kernels.cpu.jit import U, kernel, unsigned
from gpucn.kernels.interface import Array, Rows

MAX_PARTS = 8
EDGES_PER_PART = 1 << 16
LONGEST = 1 << 22  # edges between two chances for Ctrl-C


def build_rows(n: int, u: Array, v: Array) -> Rows:
    rows = Rows(np.zeros(n + 1, np.int64), np.empty(2 * len(u), np.int32), np.empty(2 * len(u), np.uint32))
    _fill_rows(unsigned(u), unsigned(v), unsigned(rows.indptr), np.empty(n, np.uint64), *rows[1:])
    return rows


def sum_at_nodes(n: int, u: Array, v: Array, at_u: Array, at_v: Array) -> Array:
    columns = unsigned(u), unsigned(v), *(np.ascontiguousarray(x, np.float64) for x in (at_u, at_v))
    return over_parts(_add, columns, len(u), lambda: np.zeros(n), np.add)


def best_edges(n: int, u: Array, v: Array, priority: Array) -> Array:
    columns = unsigned(u), unsigned(v), priority
    best = over_parts(_raise_best, columns, len(u), lambda: np.full(n, -1, np.int64), np.maximum)
    return best & (0xFFFFFFFF | best >> 63)


def over_parts(
    task: Any, args: tuple[Any, ...], size: int, new_vector: Callable[[], Array], combine: np.ufunc
) -> Array:
    """Run `task(start, stop, *args, vector)` on parts of the edges, and combine their vectors in order.

    Each part fills a node vector of its own, so there are only as many as repay that.
    """
    vectors = [new_vector()]
    parts = 1 << (min(MAX_PARTS, max(1, size // max(EDGES_PER_PART, len(vectors[0])))).bit_length() - 1)

    def part(number: int, _: int) -> Array:
        vector, stop = new_vector() if number else vectors[0], size * (number + 1) // parts
        for start in range(size * number // parts, stop, LONGEST):
            task(start, min(start + LONGEST, stop), *args, vector)
        return vector

    total, *others = pool.run(part, range(parts + 1))
    for other in others:
        combine(total, other, out=total)
    return total


@kernel
def _fill_rows(u: Array, v: Array, indptr: Array, cursor: Array, indices: Array, edge_of: Array) -> None:
    """The edges are sorted, so each row gets its lower neighbours in order, then its higher ones."""
    for e in range(U(len(u))):
        indptr[u[e] + U(1)] += U(1)
        indptr[v[e] + U(1)] += U(1)
    for node in range(U(len(cursor))):
        cursor[node] = indptr[node]
        indptr[node + U(1)] += indptr[node]
    for e in range(U(len(u))):
        a, b = u[e], v[e]
        at_a, at_b = cursor[a], cursor[b]
        cursor[a], indices[at_a], edge_of[at_a] = at_a + U(1), b, e
        cursor[b], indices[at_b], edge_of[at_b] = at_b + U(1), a, e


@kernel
def _add(start: int, stop: int, u: Array, v: Array, at_u: Array, at_v: Array, sums: Array) -> None:
    for e in range(U(start), U(stop)):
        sums[u[e]] += at_u[e]
        sums[v[e]] += at_v[e]


@kernel
def _raise_best(start: int, stop: int, u: Array, v: Array, priority: Array, best: Array) -> None:
    for e in range(start, stop):
        key, a, b = np.int64(priority[U(e)]) << 32 | e, u[U(e)], v[U(e)]
        best[a] = key if key > best[a] else best[a]
        best[b] = key if key > best[b] else best[b]
