"""Keep the links to hubs as bits, which intersect by popcount.

Nodes are relabelled by falling degree, so that the marks which are read most share a few cache lines. A row keeps its
first labels as bits, in groups of 512, for as long as a group is likely to hold more of its entries than the
group costs to intersect. A longer row therefore has at least as many words.
"""

from typing import NamedTuple

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import U, kernel, unsigned
from gpucn.backends.cpu.simd import aligned_zeros, shared_bits
from gpucn.core import CSR, Array, Int32s, segments
from gpucn.core.chunks import work_cuts

GROUP = 512  # labels: a cache line of bits
SCANS_PER_GROUP = 12.0  # intersecting a group costs about as much as scanning this many entries
SCANS_PER_ENTRY = 8.0  # and so does splitting one entry
SET_UP = 1 << 17  # the fixed cost of splitting, in entries
MATRIX_NODES = 1 << 13  # at most, for a bit matrix: that is 8 MB


class Split(NamedTuple):
    labels: Array  # uint32, laid out as the entries: each row's neighbours, first those that are not among its bits
    length: Array  # per node: how many those are
    bits: Array  # the words of all rows, end to end
    bit_start: Array  # per node, with an end entry


def fits_bit_matrix(csr: CSR) -> bool:
    """Whether a matrix of bits stays in the cache, and has two edges for each cache line, which repay clearing it."""
    n = csr.n_rows
    return n <= MATRIX_NODES and n * -(-n // GROUP) <= len(csr.indices) // 4


def count_by_bit_matrix(csr: CSR, u: Int32s, v: Int32s) -> Int32s:
    """For a small graph of high degree. Whole rows are bits, so nothing is relabelled, listed or marked."""
    words = -(-csr.n_rows // GROUP) * (GROUP // 64)
    bits, counts = aligned_zeros(csr.n_rows * words, np.uint64), np.empty(len(u), np.int32)
    rows = unsigned(csr.indptr), unsigned(csr.indices), U(words), bits
    pool.run(_fill_matrix, pool.cuts_for(csr.n_rows, 8 * len(csr.indices) // csr.n_rows), *rows)
    cuts = pool.cuts_for(len(u), 16 + words // 2)
    pool.run(_count_in_matrix, cuts, unsigned(u), unsigned(v), *rows, counts, title="Counting")
    return counts


def degrees_of(csr: CSR) -> Array:
    return np.subtract(csr.indptr[1:], csr.indptr[:-1], out=np.empty(len(csr.indptr) - 1, np.uint32), casting="unsafe")


def split_rows(csr: CSR, degree: Array) -> Split:
    """The rows with bits, or as they are where that would not repay the work."""
    unsplit = Split(unsigned(csr.indices), degree, np.zeros(0, np.uint64), np.zeros(1, np.uint64))
    if len(csr.indices) < 2 * SET_UP:  # even weighing the choice would show
        return unsplit
    with_degree = np.zeros(int(degree.max()) + 1, np.int64)
    _count_degrees(degree, with_degree)
    degrees = np.flatnonzero(with_degree)[::-1]  # those that occur, falling
    nodes, volume = segments.offsets(with_degree[degrees]), segments.offsets(with_degree[degrees] * degrees)
    # The chance that an entry leads to the first 0, 1, 2, ... groups.
    cumulative = np.interp(np.arange(0, len(degree) + GROUP, GROUP), nodes, volume / volume[-1])
    groups = np.searchsorted(-np.minimum.accumulate(np.diff(cumulative)), -SCANS_PER_GROUP / np.maximum(degrees, 1))
    # A row is scanned for each of its entries that leads to a longer one.
    scans = np.diff(volume) * (volume[1:] + volume[:-1]) / (2 * volume[-1])
    if scans @ (degrees * cumulative[groups] - SCANS_PER_GROUP * groups) <= SCANS_PER_ENTRY * (volume[-1] + SET_UP):
        return unsplit

    words, next_label = np.zeros((2, len(with_degree)), np.uint32)
    words[degrees] = groups * (GROUP // 64)
    next_label[degrees] = nodes[:-1]
    label = np.empty_like(degree)
    bit_start = unsigned(segments.offsets(words.take(degree)))
    _label(degree, next_label, label)
    split = Split(
        np.empty(len(csr.indices), np.uint32), degree.copy(), aligned_zeros(int(bit_start[-1]), np.uint64), bit_start
    )
    pool.run(_split, work_cuts(csr.indptr, 1 << 16), unsigned(csr.indptr), unsigned(csr.indices), label, *split)
    return split


@kernel
def _fill_matrix(start: int, stop: int, indptr: Array, indices: Array, words: int, bits: Array) -> None:
    for node in range(U(start), U(stop)):
        at, word = U(0), U(0)  # the row is sorted, so a word grows in a register and is never read back
        for k in range(indptr[node], indptr[node + U(1)]):
            column = U(indices[k])
            word = word * U(column >> U(6) == at) | U(1) << (column & U(63))
            at = column >> U(6)
            bits[node * words + at] = word


@kernel
def _count_in_matrix(
    start: int, stop: int, u: Array, v: Array, indptr: Array, indices: Array, words: int, bits: Array, counts: Array
) -> None:
    for e in range(U(start), U(stop)):
        a, b = U(u[e]), U(v[e])
        shared = U(0)
        # Only the lines between the first and the last neighbour of u can hold a common one.
        for line in range(U(indices[indptr[a]]) // U(GROUP), U(indices[indptr[a + U(1)] - U(1)]) // U(GROUP) + U(1)):
            shared += shared_bits(bits, a * words + line * U(8), b * words + line * U(8))
        counts[e] = shared


@kernel
def _count_degrees(degree: Array, with_degree: Array) -> None:
    """`np.bincount`, without its copy to int64."""
    for node in range(U(len(degree))):
        with_degree[degree[node]] += 1


@kernel
def _label(degree: Array, next_label: Array, label: Array) -> None:
    for node in range(U(len(degree))):
        label[node] = next_label[degree[node]]
        next_label[degree[node]] += 1


@kernel
def _split(
    start: int, stop: int, indptr: Array, indices: Array, label: Array,
    labels: Array, length: Array, bits: Array, bit_start: Array,
) -> None:  # fmt: skip
    """Partition each row into listed labels, then labels kept as bits.

    To avoid a branch, a label is written at both ends of the free range, and only the right end moves on.
    """
    for u in range(U(start), U(stop)):
        front = indptr[u]
        back = indptr[u + U(1)]
        limit = (bit_start[u + U(1)] - bit_start[u]) * U(64)
        for k in range(indptr[u], indptr[u + U(1)]):
            own = U(label[indices[k]])
            labels[front] = labels[back - U(1)] = own
            front = front + U(own >= limit)
            back = back - U(own < limit)
        length[u] = front - indptr[u]
        for k in range(front, indptr[u + U(1)]):
            bits[bit_start[u] + (U(labels[k]) >> U(6))] |= U(1) << (U(labels[k]) & U(63))
