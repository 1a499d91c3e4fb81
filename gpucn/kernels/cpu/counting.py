"""Common neighbours of every edge: mark the longer row, scan the shorter one.

An edge belongs to its end of higher degree and is counted on its own, so there are no atomics or
per-thread counters, and a weighted sum has a fixed order. Where most entries lead to a few thousand
hubs (the core), a long row keeps its links to them as bits, which intersect by popcount.
"""

from typing import Any, NamedTuple

import numpy as np

from gpucn.kernels import runs
from gpucn.kernels.cpu import pool
from gpucn.kernels.cpu.jit import U, inline, kernel, popcount, prefetch, unsigned
from gpucn.kernels.edges import Edges
from gpucn.kernels.interface import Array, Rows

CORE_SIZE = 4096  # the most hubs in a bit row: 512 bytes
SCANS_PER_WORD = 1.5  # intersecting one 64-bit word costs about as much as scanning this many entries
CHUNK_WORK = 1 << 21
UNMARKED = np.uint8(0)
AHEAD = 16  # entries between a prefetch and its use


class _Core(NamedTuple):
    row_of: Array  # each node's bit row, or -1
    bits: Array  # the bit rows
    rest: Array  # laid out as the entries: the neighbours that a bit row leaves out
    rest_end: Array  # for each bit row, where those end


def count(edges: Edges) -> Array:
    counts = np.zeros(len(edges), np.int32)
    if len(edges):
        over_marked_rows(_count, edges, *_pack_core(edges.rows, edges.degrees()), counts)
    return counts


def detours(edges: Edges, resistance: Array) -> Array:
    sums = np.zeros(len(edges))
    over_marked_rows(_detours, edges, edges.per_entry(resistance), sums, unmarked=np.float64(np.inf))
    return sums


def over_marked_rows(task: Any, edges: Edges, *args: Any, unmarked: np.generic = UNMARKED) -> None:
    """Run a kernel that takes the rows and degrees, then `args`, then a mark for each node and room for a row."""
    if len(edges):
        rows, degree = edges.rows, edges.degrees().astype(np.uint32)
        pool.run(
            task,
            _cuts(degree),
            *(unsigned(rows.indptr), unsigned(rows.indices), rows.edge_of, degree, *args),
            scratch=lambda: (np.full(edges.n, unmarked), np.empty(degree.max(), np.uint64)),
            title="Counting",
        )


def _cuts(degree: Array) -> list[int]:
    """Chunks of similar work. An entry costs a cache miss and the scan of a row no longer than its own."""
    return pool.work_cuts(runs.offsets(degree.astype(np.int64) * (16 + np.minimum(degree, 256))), CHUNK_WORK)


def _pack_core(rows: Rows, degree: Array) -> _Core:
    """Bit rows for the nodes that are likely to have more core neighbours than a bit row costs."""
    size = min(CORE_SIZE, len(degree))
    words = (size + 63) // 64
    candidates = np.flatnonzero(degree > SCANS_PER_WORD * words)
    hubs = candidates[np.argsort(degree[candidates])[-size:]]
    words = max(1, (len(hubs) + 63) // 64)
    share = degree[hubs].sum() / len(rows.indices)  # the chance that an entry leads to the core
    long_rows = candidates[degree[candidates] * share > SCANS_PER_WORD * words]

    row_of = np.full(len(degree), -1, np.int32)
    row_of[long_rows] = np.arange(len(long_rows))
    bit_of = np.full(len(degree), -1, np.int16)
    bit_of[hubs] = np.arange(len(hubs))
    bits = np.zeros((len(long_rows), words), np.uint64)
    core = _Core(row_of, bits, np.zeros(len(rows.indices), np.uint32), np.empty(len(long_rows), np.uint64))
    cuts = pool.work_cuts(runs.offsets(degree[long_rows]), 1 << 17)
    pool.run(_pack, cuts, long_rows, unsigned(rows.indptr), unsigned(rows.indices), bit_of, *core[1:])
    return core


@kernel
def _pack(
    start: int, stop: int, nodes: Array, indptr: Array, indices: Array, bit_of: Array,
    bits: Array, rest: Array, rest_end: Array,
) -> None:  # fmt: skip
    for row in range(U(start), U(stop)):
        u = U(nodes[row])
        end = indptr[u]
        for k in range(indptr[u], indptr[u + U(1)]):
            bit = bit_of[indices[k]]
            bits[row, U(bit >> 6) * U(bit >= 0)] |= U(bit >= 0) << U(bit & 63)
            rest[end] = indices[k]
            end += U(bit < 0)
        rest_end[row] = end


@inline
def own_entries(u: int, indptr: Array, indices: Array, degree: Array, own: Array) -> int:
    """List the entries of row u whose edge belongs to u and can lie in a triangle, without branching."""
    rank, found = U(degree[u]) << U(32) | U(u), U(0)
    for k in range(indptr[u], indptr[u + U(1)]):
        v = indices[k]
        own[found] = k
        found += U(((U(degree[v]) << U(32) | U(v)) < rank) & (degree[v] > 1))
        if k + U(2 * AHEAD) < U(len(indices)):
            prefetch(indptr, indices[k + U(2 * AHEAD)])
            prefetch(indices, indptr[indices[k + U(AHEAD)]])
    return found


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
    row_of: Array, bits: Array, rest: Array, rest_end: Array, counts: Array, marked: Array, own: Array,
) -> None:  # fmt: skip
    for u in range(U(start), U(stop)):
        found = own_entries(u, indptr, indices, degree, own)
        if found == 0:
            continue
        for k in range(indptr[u], indptr[u + U(1)]):
            marked[indices[k]] = 1
        for i in range(found):
            v = U(indices[own[i]])
            if row_of[v] < 0:
                shared = marked_among(marked, indices, indptr[v], indptr[v + U(1)])
            else:  # u has at least v's degree, so it has a bit row too
                mine, theirs = U(row_of[u]), U(row_of[v])
                shared = marked_among(marked, rest, indptr[v], rest_end[theirs])
                for word in range(U(bits.shape[1])):
                    shared += popcount(bits[mine, word] & bits[theirs, word])
            counts[edge_of[own[i]]] = shared
        for k in range(indptr[u], indptr[u + U(1)]):
            marked[indices[k]] = 0


@kernel
def _detours(
    start: int, stop: int, indptr: Array, indices: Array, edge_of: Array, degree: Array,
    resistance: Array, sums: Array, from_u: Array, own: Array,
) -> None:  # fmt: skip
    """`from_u` is infinite outside row u, so that other nodes add zero with no branch."""
    for u in range(U(start), U(stop)):
        found = own_entries(u, indptr, indices, degree, own)
        for k in range(indptr[u], indptr[u + U(1)]):
            from_u[indices[k]] = resistance[k]
        for i in range(found):
            v, conductance = U(indices[own[i]]), 0.0
            for k in range(indptr[v], indptr[v + U(1)]):
                conductance += 1.0 / (from_u[indices[k]] + resistance[k])
            sums[edge_of[own[i]]] = conductance
        for k in range(indptr[u], indptr[u + U(1)]):
            from_u[indices[k]] = np.inf
