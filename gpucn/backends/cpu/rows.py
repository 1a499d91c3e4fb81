"""Build the rows of a graph from its sorted edges, on threads.

A row holds the edges that end at its node, and then those that start there. Each slice of the edges counts its own
ends, so it knows where its entries go, and the slices fill the rows side by side.
"""

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import U, kernel, prefetch, unsigned
from gpucn.backends.cpu.nodes import slice_count
from gpucn.base import settings
from gpucn.core import CSR, Array, Int32s, Int64s
from gpucn.core.chunks import work_cuts
from gpucn.core.passes import EdgeList, UpperTriangle

AHEAD = 16  # edges between a prefetch and its use


def build_csr(n: int, u: Int32s, v: Int32s) -> CSR:
    u, v, m = unsigned(u), unsigned(v), len(u)
    slices = slice_count(m, n, settings.threads())
    cuts = [m * number // slices for number in range(slices + 1)]
    ending = np.zeros((slices, n), np.uint32)
    first_edge = np.empty(n + 1, np.uint32)  # of those that start at each node
    first_edge[int(u[-1]) + 1 if m else 0 :] = m
    pool.run(lambda k, _: _count(cuts[k], cuts[k + 1], u, v, ending[k], first_edge), range(slices + 1))

    csr = CSR(np.zeros(n + 1, np.int64), np.empty(2 * m, np.int32), np.empty(2 * m, np.uint32))
    pool.run(_rank_slices, pool.cuts_for(n), ending, first_edge, csr.indptr)
    np.cumsum(csr.indptr, out=csr.indptr)
    rows = unsigned(csr.indptr), unsigned(csr.indices), csr.edge_of
    pool.run(lambda k, _: _fill(cuts[k], cuts[k + 1], u, v, ending[k], first_edge, *rows), range(slices + 1))
    return csr


def degrees(edges: EdgeList) -> Int64s:
    return edges.csr.lengths()


def upper_triangle(indptr: Array, indices: Array) -> UpperTriangle | None:
    """The rows are built from the entries above the diagonal, and must come out as those given."""
    n = len(indptr) - 1
    if indptr[-1] != len(indices):
        return None
    cuts = work_cuts(indptr, pool.BLOCK)
    rows = np.ascontiguousarray(indptr), np.ascontiguousarray(indices)
    first_edge = np.zeros(n + 1, np.int64)
    if not all(pool.run(_count_upper, cuts, *rows, first_edge)):
        return None
    if 2 * (m := np.cumsum(first_edge, out=first_edge)[-1]) != len(indices):
        return None
    u, v, entries = np.empty(m, np.int32), np.empty(m, np.int32), np.empty(m, np.int64)
    pool.run(_list_upper, cuts, *rows, first_edge, u, v, entries)
    csr = build_csr(n, u, v)
    is_same = pool.holds_for_all(np.equal, csr.indptr, rows[0]) and pool.holds_for_all(np.equal, csr.indices, rows[1])
    return UpperTriangle(u, v, entries, csr) if is_same else None


@kernel
def _count_upper(start: int, stop: int, indptr: Array, indices: Array, counts: Array) -> bool:
    is_sound = True
    for row in range(start, stop):
        previous, above = -1, 0
        for k in range(U(indptr[row]), U(indptr[row + 1])):
            is_sound &= indices[k] > previous
            previous = indices[k]
            above += previous > row
        is_sound &= previous < len(indptr) - 1
        counts[row + 1] = above
    return is_sound


@kernel
def _list_upper(
    start: int, stop: int, indptr: Array, indices: Array, first_edge: Array, u: Array, v: Array, entries: Array
) -> None:
    for row in range(start, stop):
        shift = indptr[row + 1] - first_edge[row + 1]
        for e in range(first_edge[row], first_edge[row + 1]):
            u[U(e)], v[U(e)], entries[U(e)] = row, indices[U(e + shift)], e + shift


@kernel
def _count(start: int, stop: int, u: Array, v: Array, ending: Array, first_edge: Array) -> None:
    next_node = U(u[start - 1]) + U(1) if start else U(0)
    for e in range(U(start), U(stop)):
        ending[v[e]] += 1
        while next_node <= u[e]:
            first_edge[next_node] = e
            next_node += U(1)


@kernel
def _rank_slices(start: int, stop: int, ending: Array, first_edge: Array, indptr: Array) -> None:
    """Turn each slice's count into the number of ends before it, and leave each degree in `indptr`."""
    for node in range(U(start), U(stop)):
        before = 0
        for number in range(len(ending)):
            count = ending[number, node]
            ending[number, node] = before
            before += count
        indptr[node + U(1)] = before + np.int64(first_edge[node + U(1)]) - np.int64(first_edge[node])


@kernel
def _fill(
    start: int, stop: int, u: Array, v: Array, cursor: Array, first_edge: Array,
    indptr: Array, indices: Array, edge_of: Array,
) -> None:  # fmt: skip
    last = U(stop - 1)
    for e in range(U(start), U(stop)):
        far, near = U(v[min(e + U(2 * AHEAD), last)]), U(v[min(e + U(AHEAD), last)])
        prefetch(indptr, far)
        prefetch(cursor, far)
        prefetch(indices, indptr[near] + cursor[near])
        prefetch(edge_of, indptr[near] + cursor[near])
        a, b = U(u[e]), U(v[e])
        at_a = indptr[a + U(1)] - (first_edge[a + U(1)] - e)
        at_b = indptr[b] + cursor[b]
        cursor[b] += 1
        indices[at_a], edge_of[at_a] = b, e
        indices[at_b], edge_of[at_b] = a, e
