"""Common neighbours of every edge: mark the longer row, scan the shorter one.

An edge belongs to its end of higher degree and is counted on its own, so there are no atomics or
per-thread counters, and a weighted sum has a fixed order. Waiting for the shorter row costs more than
scanning it, so a chunk first lists its edges, and then fetches each row a few edges before its turn.
"""

from typing import Any

import numpy as np

from gpucn.kernels.cpu import pool
from gpucn.kernels.cpu.hubs import degrees_of, split_rows
from gpucn.kernels.cpu.jit import U, inline, kernel, prefetch, unsigned
from gpucn.kernels.cpu.lanes import shared_bits
from gpucn.kernels.edges import Edges
from gpucn.kernels.interface import Array

CHUNK_ENTRIES = 1 << 15
UNMARKED = np.uint8(0)
AHEAD = 8  # edges between a prefetch and its use
LINES = 6  # the cache lines of a row that are prefetched; the processor follows on by itself
ENTRY, NODE, FIRST, LENGTH = range(4)  # of an owned edge: its entry, its other end, and that end's row


def count(edges: Edges) -> Array:
    counts = np.zeros(len(edges), np.int32)
    if len(edges):
        over_marked_rows(_count, edges, *split_rows(edges.rows), counts)
    return counts


def detours(edges: Edges, resistance: Array) -> Array:
    sums = np.zeros(len(edges))
    over_marked_rows(_detours, edges, edges.per_entry(resistance), sums, unmarked=np.float64(np.inf))
    return sums


def over_marked_rows(task: Any, edges: Edges, *args: Any, unmarked: np.generic = UNMARKED) -> None:
    """Run a kernel that takes the rows and degrees, `args`, a mark for each node, and room for `list_owned`."""
    if len(edges):
        rows, degree = edges.rows, degrees_of(edges.rows)
        cuts = pool.work_cuts(rows.indptr, CHUNK_ENTRIES)
        room = int(np.diff(rows.indptr[cuts]).max()) + AHEAD + 1
        pool.run(
            task,
            cuts,
            *(unsigned(rows.indptr), unsigned(rows.indices), rows.edge_of, degree, *args),
            scratch=lambda: (np.full(edges.n, unmarked), np.empty((4, room), np.uint64)),
            title="Counting",
        )


@inline
def list_owned(
    start: int, stop: int, indptr: Array, indices: Array, degree: Array, length: Array, owned: Array
) -> None:
    """List the edges that belong to these nodes and can lie in a triangle, without branching. A few dummies follow."""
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
        owned[NODE, i], owned[FIRST, i], owned[LENGTH, i] = v, indptr[v], length[v]
    for i in range(found, found + U(AHEAD + 1)):
        owned[ENTRY, i], owned[NODE, i], owned[FIRST, i], owned[LENGTH, i] = indptr[U(stop)], 0, 0, 0


@inline
def fetch_ahead(values: Array, owned: Array, i: int, per_line: int = 16) -> None:
    """Start loading the row of a later edge, from an array that is laid out as the entries."""
    first, length = owned[FIRST, i + U(AHEAD)], owned[LENGTH, i + U(AHEAD)]
    for line in range(U(LINES)):
        prefetch(values, first + min(line * U(per_line), length))


@inline
def set_marks(marked: Array, nodes: Array, start: int, stop: int, value: Any) -> None:
    """Eight at a time, repeating the last, so that most rows take one turn of the loop and no surprise branch."""
    k = start
    while k < stop:
        for step in range(U(8)):
            marked[nodes[min(k + step, stop - U(1))]] = value
        k += U(8)


@inline
def marked_among(marked: Array, nodes: Array, start: int, stop: int) -> int:
    """How many of nodes[start:stop] are marked. Four at a time, and the last three without a branch."""
    found, k = U(0), start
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
                soon = owned[NODE, i + U(AHEAD)]
                for line in range(U(LINES)):
                    prefetch(bits, min(bit_start[soon] + line * U(8), bit_start[soon + U(1)]))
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
