"""Keep the links to hubs as bits, which intersect by popcount.

Nodes are relabelled by falling degree, so that the marks which are read most share a few cache lines. A row keeps its
first labels as bits, in groups of 512, for as long as a group is likely to hold more of its entries than the
group costs to intersect. A longer row therefore has at least as many words.
"""

from typing import NamedTuple

import numpy as np

from gpucn.kernels import runs
from gpucn.kernels.cpu import pool
from gpucn.kernels.cpu.jit import U, kernel, unsigned
from gpucn.kernels.cpu.lanes import aligned_zeros
from gpucn.kernels.interface import Array, Rows

GROUP = 512  # labels: a cache line of bits
SCANS_PER_GROUP = 12.0  # intersecting a group costs about as much as scanning this many entries
SCANS_PER_ENTRY = 8.0  # and so does splitting one entry
SET_UP = 1 << 17  # entries that could be split in the time that it takes to begin


class Split(NamedTuple):
    labels: Array  # uint32, laid out as the entries: each row's neighbours, first those that are not among its bits
    length: Array  # per node: how many those are
    bits: Array  # the words of all rows, end to end
    bit_start: Array  # per node, with an end entry


def degrees_of(rows: Rows) -> Array:
    return np.subtract(
        rows.indptr[1:], rows.indptr[:-1], out=np.empty(len(rows.indptr) - 1, np.uint32), casting="unsafe"
    )


def split_rows(rows: Rows) -> Split:
    """The rows with bits, or as they are where that would not repay the work."""
    degree = degrees_of(rows)
    with_degree = np.bincount(degree)
    degrees = np.flatnonzero(with_degree)[::-1]  # those that occur, falling
    nodes, volume = runs.offsets(with_degree[degrees]), runs.offsets(with_degree[degrees] * degrees)
    # The chance that an entry leads to the first 0, 1, 2, ... groups.
    reach = np.interp(np.arange(0, len(degree) + GROUP, GROUP), nodes, volume / volume[-1])
    groups = np.searchsorted(-np.minimum.accumulate(np.diff(reach)), -SCANS_PER_GROUP / np.maximum(degrees, 1))
    # A row is scanned for each of its entries that leads to a longer one.
    scans = np.diff(volume) * (volume[1:] + volume[:-1]) / (2 * volume[-1])
    if scans @ (degrees * reach[groups] - SCANS_PER_GROUP * groups) <= SCANS_PER_ENTRY * (volume[-1] + SET_UP):
        return Split(unsigned(rows.indices), degree, np.zeros(0, np.uint64), np.zeros(1, np.uint64))

    words, next_label = np.zeros((2, len(with_degree)), np.uint32)
    words[degrees], next_label[degrees] = groups * (GROUP // 64), nodes[:-1]
    label, bit_start = np.empty_like(degree), unsigned(runs.offsets(words.take(degree)))
    _label(degree, next_label, label)
    split = Split(
        np.empty(len(rows.indices), np.uint32), degree, aligned_zeros(int(bit_start[-1]), np.uint64), bit_start
    )
    pool.run(_split, pool.work_cuts(rows.indptr, 1 << 16), unsigned(rows.indptr), unsigned(rows.indices), label, *split)
    return split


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
    """Each label is written at both ends of the room that is left, and one of the ends moves on."""
    for u in range(U(start), U(stop)):
        front, back, limit = indptr[u], indptr[u + U(1)], (bit_start[u + U(1)] - bit_start[u]) * U(64)
        for k in range(indptr[u], indptr[u + U(1)]):
            own = U(label[indices[k]])
            labels[front] = labels[back - U(1)] = own
            front, back = front + U(own >= limit), back - U(own < limit)
        length[u] = front - indptr[u]
        for k in range(front, indptr[u + U(1)]):
            bits[bit_start[u] + (U(labels[k]) >> U(6))] |= U(1) << (U(labels[k]) & U(63))
