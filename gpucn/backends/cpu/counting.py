"""Common neighbours of every edge: mark the longer row, scan the shorter one.

An edge belongs to its end of higher degree and is counted on its own, so there are no atomics or
per-thread counters, and a weighted sum has a fixed order. Waiting for the shorter row costs more than
scanning it, so a chunk first lists its edges, and then fetches each row a few edges before its turn.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.hubs import count_by_bit_matrix, degrees_of, fits_bit_matrix, split_rows
from gpucn.backends.cpu.jit import U, inline, kernel, prefetch, unsigned
from gpucn.backends.cpu.simd import shared_bits
from gpucn.core import CSR, Array, Floats, Int32s
from gpucn.core.chunks import work_cuts
from gpucn.core.passes import EdgeList

CHUNK_ENTRIES = 1 << 16  # at most, so that a chunk's list of edges stays in the cache
LEAST_CHUNK_ENTRIES = 1 << 14  # fewer do not repay a call
LEAST_CHUNKS = 16  # the rows of a few hubs can own most edges, and small chunks share them out
UNMARKED = np.uint8(0)
AHEAD = 8  # edges between a prefetch and its use
LINES = 6  # the cache lines of a row that are prefetched; the processor follows on by itself
ENTRY, NODE, FIRST, LENGTH = range(4)  # the rows of `owned`: an edge's entry, its other end, and that end's row


def count(edges: EdgeList) -> Int32s:
    csr, u, v = edges.csr, edges.u, edges.v
    if len(u) and fits_bit_matrix(csr):
        return count_by_bit_matrix(csr, u, v)
    counts = np.zeros(len(u), np.int32)
    if len(u):
        degree = degrees_of(csr)
        over_marked_rows(_count, csr, *split_rows(csr, degree), counts, rank=degree)
    return counts


def detours(edges: EdgeList) -> Floats:
    csr, w, sums = edges.csr, edges.weights(), np.zeros(len(edges.u))
    resistance = pool.blockwise(lambda edge: 1 / w.take(edge), csr.edge_of)
    over_marked_rows(_detours, csr, resistance, sums, unmarked=np.float64(np.inf))
    return sums


def over_marked_rows(
    task: Callable[..., None], csr: CSR, *args: Any, unmarked: np.generic = UNMARKED, rank: Array | None = None
) -> None:
    """Run `task(start, stop, indptr, indices, edge_of, degree, *args, marks, owned)` over all nodes.

    Each thread has its own `marks`, one for each node, and its own table `owned` for `list_owned` to fill.
    A `rank` takes the place of the degree in choosing the end that owns an edge.
    """
    if not len(csr.indices):
        return
    cuts = work_cuts(csr.indptr, min(CHUNK_ENTRIES, max(LEAST_CHUNK_ENTRIES, len(csr.indices) // LEAST_CHUNKS)))
    most_entries = int(np.diff(csr.indptr[cuts]).max())
    pool.run(
        task,
        cuts,
        *(
            unsigned(csr.indptr),
            unsigned(csr.indices),
            csr.edge_of,
            degrees_of(csr) if rank is None else unsigned(rank),
            *args,
        ),
        scratch=lambda: (np.full(csr.n_rows, unmarked), np.empty((4, most_entries + AHEAD + 1), np.uint64)),
        title="Counting",
    )


@inline
def list_owned(
    start: int, stop: int, indptr: Array, indices: Array, degree: Array, length: Array, owned: Array
) -> None:
    """Fill `owned` with the edges that belong to these nodes and can lie in a triangle, without branching.

    `AHEAD` + 1 empty items follow them, so that a caller can look ahead without testing for the end.
    """
    found = U(0)
    for u in range(U(start), U(stop)):
        rank = U(degree[u]) << U(32) | u
        for k in range(indptr[u], indptr[u + U(1)]):
            prefetch(degree, U(indices[min(k + U(6 * AHEAD), U(len(indices) - 1))]))
            v = indices[k]
            is_owned = ((U(degree[v]) << U(32) | U(v)) < rank) & (degree[v] > 1)
            owned[ENTRY, found] = k
            found += U(is_owned)
    for i in range(found):
        v = indices[owned[ENTRY, i]]
        owned[NODE, i] = v
        owned[FIRST, i] = indptr[v]
        owned[LENGTH, i] = length[v]
    for i in range(found, found + U(AHEAD + 1)):
        owned[ENTRY, i] = indptr[U(stop)]
        owned[NODE, i] = 0
        owned[FIRST, i] = 0
        owned[LENGTH, i] = 0


@inline
def fetch_ahead(values: Array, owned: Array, i: int, per_line: int = 16) -> None:
    """Start loading the row of a later edge, from an array that is laid out as the entries."""
    first, length = owned[FIRST, i + U(AHEAD)], owned[LENGTH, i + U(AHEAD)]
    for line in range(U(LINES)):
        prefetch(values, first + min(line * U(per_line), length))


@inline
def set_marks(marked: Array, nodes: Array, start: int, stop: int, value: Any) -> None:
    """Set marked[nodes[start:stop]] = value.

    It writes eight at a time, repeating the last, so most rows take one iteration and no mispredicted branch.
    """
    k = start
    while k < stop:
        for step in range(U(8)):
            marked[nodes[min(k + step, stop - U(1))]] = value
        k += U(8)


@inline
def marked_among(marked: Array, nodes: Array, start: int, stop: int) -> int:
    """How many of nodes[start:stop] are marked. Four at a time, and the last three without a branch."""
    found = U(0)
    k = start
    while k + U(4) <= stop:
        found += U(marked[nodes[k]]) + U(marked[nodes[k + U(1)]])
        found += U(marked[nodes[k + U(2)]]) + U(marked[nodes[k + U(3)]])
        k += U(4)
    for step in range(U(3)):
        inside = U(k + step < stop)
        found += U(marked[nodes[(k + step) * inside]]) & inside
    return found


@kernel
def _count(
    start: int, stop: int, indptr: Array, indices: Array, edge_of: Array, degree: Array,
    labels: Array, length: Array, bits: Array, bit_start: Array, counts: Array, marked: Array, owned: Array,
) -> None:  # fmt: skip
    list_owned(start, stop, indptr, indices, degree, length, owned)
    i = U(0)
    for u in range(U(start), U(stop)):
        first, end = indptr[u], indptr[u + U(1)]
        if owned[ENTRY, i] >= end:
            continue
        set_marks(marked, labels, first, end, 1)
        while owned[ENTRY, i] < end:
            fetch_ahead(labels, owned, i)
            prefetch(counts, U(edge_of[min(owned[ENTRY, i + U(AHEAD)], U(len(edge_of) - 1))]))
            shared = marked_among(marked, labels, owned[FIRST, i], owned[FIRST, i] + owned[LENGTH, i])
            if len(bits):  # u has at least the other end's degree, so at least as many words
                upcoming = owned[NODE, i + U(AHEAD)]
                for line in range(U(LINES)):
                    prefetch(bits, min(bit_start[upcoming] + line * U(8), bit_start[upcoming + U(1)]))
                mine, theirs, last = bit_start[u], bit_start[owned[NODE, i]], bit_start[owned[NODE, i] + U(1)]
                while theirs < last:
                    shared += shared_bits(bits, mine, theirs)
                    mine, theirs = mine + U(8), theirs + U(8)
            counts[edge_of[owned[ENTRY, i]]] = shared
            i += U(1)
        set_marks(marked, labels, first, end, 0)


@kernel
def _detours(
    start: int, stop: int, indptr: Array, indices: Array, edge_of: Array, degree: Array,
    resistance: Array, sums: Array, from_u: Array, owned: Array,
) -> None:  # fmt: skip
    """`from_u` is infinite outside row u, so that other nodes add zero with no branch."""
    list_owned(start, stop, indptr, indices, degree, degree, owned)
    i = U(0)
    for u in range(U(start), U(stop)):
        first, end = indptr[u], indptr[u + U(1)]
        for k in range(first, end):
            from_u[indices[k]] = resistance[k]
        while owned[ENTRY, i] < end:
            fetch_ahead(indices, owned, i)
            fetch_ahead(resistance, owned, i, 8)
            conductance = 0.0
            for k in range(owned[FIRST, i], owned[FIRST, i] + owned[LENGTH, i]):
                conductance += 1.0 / (from_u[indices[k]] + resistance[k])
            sums[edge_of[owned[ENTRY, i]]] = conductance
            i += U(1)
        set_marks(from_u, indices, first, end, np.inf)
