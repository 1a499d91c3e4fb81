"""Passes that carry values from edges to their ends."""

import numpy as np

from gpucn.kernels.cpu import pool
from gpucn.kernels.cpu.jit import U, kernel, unsigned
from gpucn.kernels.interface import Array, Rows

MAX_PARTS = 16
EDGES_PER_PART = 1 << 16


def build_rows(n: int, u: Array, v: Array) -> Rows:
    rows = Rows(np.zeros(n + 1, np.int64), np.empty(2 * len(u), np.int32), np.empty(2 * len(u), np.uint32))
    _fill_rows(unsigned(u), unsigned(v), unsigned(rows.indptr), np.empty(n, np.uint64), *rows[1:])
    return rows


def sum_at_nodes(n: int, u: Array, v: Array, at_u: Array, at_v: Array) -> Array:
    def part(start: int, stop: int) -> Array:
        sums = np.zeros(n)
        _add(*(column[start:stop] for column in columns), sums)
        return sums

    columns = unsigned(u), unsigned(v), *(np.ascontiguousarray(x, np.float64) for x in (at_u, at_v))
    total, *others = pool.run(part, _parts(n, len(u)))
    for sums in others:
        total += sums
    return total


def best_edges(n: int, u: Array, v: Array, priority: Array) -> Array:
    def part(start: int, stop: int) -> Array:
        best = np.full(n, -1, np.int64)
        _raise_best(start, stop, unsigned(u), unsigned(v), priority, best)
        return best

    best, *others = pool.run(part, _parts(n, len(u)))
    for other in others:
        np.maximum(best, other, out=best)
    return np.where(best < 0, -1, best & 0xFFFFFFFF)


def _parts(n: int, m: int) -> list[int]:
    """Each part fills a node vector of its own, so there are only as many as repay adding those up."""
    most = min(MAX_PARTS, max(1, m // max(EDGES_PER_PART, 2 * n)))
    parts = 1 << (most.bit_length() - 1)
    return [m * part // parts for part in range(parts + 1)]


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
def _add(u: Array, v: Array, at_u: Array, at_v: Array, sums: Array) -> None:
    for e in range(U(len(u))):
        sums[u[e]] += at_u[e]
        sums[v[e]] += at_v[e]


@kernel
def _raise_best(start: int, stop: int, u: Array, v: Array, priority: Array, best: Array) -> None:
    for e in range(start, stop):
        key, a, b = np.int64(priority[U(e)]) << 32 | e, u[U(e)], v[U(e)]
        best[a] = key if key > best[a] else best[a]
        best[b] = key if key > best[b] else best[b]
