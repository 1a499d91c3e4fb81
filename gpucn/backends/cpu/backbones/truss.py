"""Truss numbers, by peeling (Wang and Cheng, 2012) in levels (Kabir and Madduri, 2017).

An edge's support is the number of its triangles whose edges all remain. At level s, each edge of support at most s is
removed and gets the number s + 2. That lowers the support of others, which may then join the queue of this level.
Each removal depends on those before it, so this runs on one thread.
"""

import numpy as np

from gpucn.backends.cpu.hubs import degrees_of
from gpucn.backends.cpu.intersections import lower_bound
from gpucn.backends.cpu.jit import U, kernel, unsigned
from gpucn.base import progress
from gpucn.core import CSR, Array, Int32s

REMOVED = -1  # as a support
SKEW = 16  # with rows this many times apart in length, searching beats marking
WORK_PER_CALL = 1 << 24  # entries; Ctrl-C is noticed only between calls of a kernel


def truss_numbers(csr: CSR, u: Int32s, v: Int32s, counts: Int32s) -> Int32s:
    numbers = np.full(len(u), 2, np.int32)
    remaining = np.flatnonzero(counts).astype(np.uint32)
    support = np.where(counts == 0, np.int32(REMOVED), counts)
    length = degrees_of(csr)
    rows = unsigned(csr.indptr), unsigned(csr.indices).copy(), csr.edge_of.copy(), length
    removed_in_row = np.zeros(csr.n_rows, np.uint32)
    marks = np.full(csr.n_rows, 2**64 - 1, np.uint64)
    pairs = np.empty((2, int(length.max(initial=0)) + 1), np.uint32)
    queue = np.empty(len(remaining) + 1, np.uint32)
    with progress.task("Peeling", len(u)) as report:
        while len(remaining):
            left = support.take(remaining)
            level = int(left.min())
            lowest = remaining[left == level]
            queue[: len(lowest)] = lowest
            head, tail = 0, len(lowest)
            while head < tail < len(remaining):  # once all are in the queue, their number is known
                head, tail = _remove(
                    head, tail, level, queue, unsigned(u), unsigned(v), support, *rows, removed_in_row, marks, *pairs
                )
                report(len(u) - len(remaining) + head)
            numbers[queue[:tail]] = level + 2
            remaining = remaining[support.take(remaining) > level]
    return numbers


@kernel
def _remove(
    head: int, tail: int, level: int, queue: Array, u: Array, v: Array, support: Array, indptr: Array, indices: Array,
    edge_of: Array, length: Array, removed_in_row: Array, marks: Array, at_a: Array, at_b: Array,
) -> tuple[int, int]:  # fmt: skip
    """Remove edges from queue[head:tail], which grows, and return its new bounds.

    Row a is marked and row b scanned. A mark holds a node and its edge to the marked one, so it is never wrong
    and need not be cleared. A row is packed once a quarter of its edges are gone.
    """
    marked = U(len(marks))
    work = 0
    while head < tail and work < WORK_PER_CALL:
        edge = queue[head]
        head += 1
        has_triangles = support[edge] > 0
        support[edge] = REMOVED
        a, b = U(u[edge]), U(v[edge])
        for node in (a, b):
            removed_in_row[node] += 1
            if 4 * removed_in_row[node] > length[node]:
                kept = indptr[node]
                for k in range(indptr[node], indptr[node] + length[node]):
                    indices[kept], edge_of[kept] = indices[k], edge_of[k]
                    kept += U(support[edge_of[k]] != REMOVED)
                length[node] = kept - indptr[node]
                removed_in_row[node] = 0
        if not has_triangles:
            continue

        if length[a] < length[b]:
            a, b = b, a
        is_skewed = length[a] > SKEW * length[b]
        if b == marked and not is_skewed:
            a, b = b, a
        first, end = indptr[a], indptr[a] + length[a]
        found = U(0)
        work += length[b]
        if is_skewed and a != marked:
            for k in range(indptr[b], indptr[b] + length[b]):
                first = lower_bound(indices, first, end, indices[k])
                if first < end and indices[first] == indices[k]:
                    at_a[found], at_b[found] = edge_of[first], edge_of[k]
                    found += U(1)
        else:
            if a != marked:
                for k in range(first, end):
                    marks[indices[k]] = a << U(32) | U(edge_of[k])
                marked = a
            for k in range(indptr[b], indptr[b] + length[b]):
                mark = marks[indices[k]]
                at_a[found], at_b[found] = mark & U(0xFFFFFFFF), edge_of[k]
                found += U(mark >> U(32) == a)

        for hit in range(found):
            one, other = at_a[hit], at_b[hit]
            is_whole = min(support[one], support[other]) != REMOVED
            for side in (one, other):
                support[side] -= is_whole
                queue[U(tail)] = side  # always written, and kept only if it is due: that needs no branch
                tail += is_whole & (support[side] == level)
    return head, tail
