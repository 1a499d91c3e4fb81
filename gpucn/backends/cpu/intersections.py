"""Intersections of arbitrary rows, where marking one row would not repay itself."""

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import U, inline, kernel, prefetch, unsigned
from gpucn.core import CSR, Array, segments
from gpucn.core.chunks import even_cuts, work_cuts

CHUNK_PAIRS = 1 << 12
AHEAD = 4  # pairs between a prefetch and its use
SKEW = 12  # with rows this many times apart in length, searching beats merging


def locate(csr: CSR, row: Array, column: Array) -> Array:
    entries = np.empty(len(row), np.int64)
    pool.run(_locate, even_cuts(len(row), pool.BLOCK), *_pattern(csr), *map(unsigned_nodes, (row, column)), entries)
    return entries


def shared_sums(csr: CSR, terms: Array, a: Array, b: Array, c: Array | None = None) -> Array:
    rows_of_terms = np.atleast_2d(terms)
    sums = np.zeros((len(rows_of_terms), len(a)), terms.dtype)
    third = np.zeros(0, np.uint32) if c is None else unsigned_nodes(c)
    lengths = csr.lengths() if len(a) > csr.n_rows else csr.indptr[1:].take(a) - csr.indptr.take(a)
    longest = int(lengths.max(initial=0))  # no pair shares more
    pool.run(
        _shared_sums,
        even_cuts(len(a), CHUNK_PAIRS),
        *(*_pattern(csr), rows_of_terms, unsigned_nodes(a), unsigned_nodes(b), third, sums),
        scratch=lambda: tuple(np.empty((2, longest + 1), np.uint64)),
        title="Intersecting",
    )
    return sums[0] if terms.ndim == 1 else sums


def intersect_rows(first: CSR, second: CSR, a: Array, b: Array) -> tuple[Array, Array, Array]:
    room = np.minimum(first.indptr[a + 1] - first.indptr[a], second.indptr[b + 1] - second.indptr[b])
    before = segments.offsets(room)
    arguments = (*_pattern(first), *_pattern(second), unsigned_nodes(a), unsigned_nodes(b))

    def chunk(start: int, stop: int) -> Array:
        found = np.empty((3, before[stop] - before[start] + 1), np.uint64)
        return found[:, : _intersect_rows(start, stop, *arguments, *found)]

    results = pool.run(chunk, work_cuts(before, pool.BLOCK))
    which, in_first, in_second = np.concatenate([np.zeros((3, 0), np.uint64), *results], axis=1).view(np.int64)
    return which, in_first, in_second


def _pattern(csr: CSR) -> tuple[Array, Array]:
    return unsigned(csr.indptr), unsigned(csr.indices)


def unsigned_nodes(nodes: Array) -> Array:
    """Nodes of any integer type as uint32."""
    return unsigned(nodes.astype(np.int32, copy=False))


@inline
def lower_bound(values: Array, low: int, high: int, wanted: int) -> int:
    """The first position in [low, high) of sorted values that is not below `wanted`, else `high`."""
    first = U(low)
    size = U(high) - U(low)
    while size > 0:
        half = size >> U(1)
        first += (size - half) * U(values[first + half] < wanted)
        size = half
    return first


@kernel
def _intersect(x: Array, i: int, i_end: int, y: Array, j: int, j_end: int, in_x: Array, in_y: Array, found: int) -> int:
    """Append the positions at which x[i:i_end] and y[j:j_end] agree, and return the new count."""
    if i_end - i > j_end - j:
        x, i, i_end, in_x, y, j, j_end, in_y = y, j, j_end, in_y, x, i, i_end, in_x
    skewed = j_end - j > U(SKEW) * (i_end - i)
    while i < i_end:
        if skewed:
            j = lower_bound(y, j, j_end, x[i])
        if j >= j_end:
            break
        left = x[i]
        right = y[j]
        in_x[found], in_y[found] = i, j
        found += U(left == right)
        i += U(left <= right)
        j += U(right <= left)
    return found


@kernel
def _locate(start: int, stop: int, indptr: Array, indices: Array, row: Array, column: Array, entries: Array) -> None:
    for i in range(U(start), U(stop)):
        end = indptr[row[i] + U(1)]
        k = lower_bound(indices, indptr[row[i]], end, column[i])
        entries[i] = np.int64(k) if k < end and indices[k] == column[i] else -1


@inline
def _prefetch_row(indptr: Array, indices: Array, nodes: Array, i: int, stop: int) -> None:
    """The start of a later node's row, and before that where it starts."""
    prefetch(indptr, U(nodes[min(i + 2 * AHEAD, stop - 1)]))
    start = indptr[nodes[min(i + AHEAD, stop - 1)]]
    prefetch(indices, start)
    prefetch(indices, start + U(16))  # the next cache line


@kernel
def _shared_sums(
    start: int, stop: int, indptr: Array, indices: Array, terms: Array, a: Array, b: Array, c: Array,
    sums: Array, in_a: Array, in_b: Array,
) -> None:  # fmt: skip
    found = U(0)
    for i in range(start, stop):
        _prefetch_row(indptr, indices, a, i, stop)
        _prefetch_row(indptr, indices, b, i, stop)
        x, y = U(a[i]), U(b[i])
        if i == start or x != a[i - 1] or y != b[i - 1]:  # triangles on one edge are consecutive, and share this
            found = _intersect(
                indices, indptr[x], indptr[x + U(1)], indices, indptr[y], indptr[y + U(1)], in_a, in_b, U(0)
            )
        k, end = (indptr[c[i]], indptr[c[i] + U(1)]) if len(c) else (U(0), U(0))
        skewed = end - k > U(SKEW) * found
        for hit in range(found):
            node = indices[in_a[hit]]
            if skewed:
                k = lower_bound(indices, k, end, node)
            while k < end and indices[k] < node:
                k += U(1)
            if len(c) == 0 or (k < end and indices[k] == node):
                sums[0, i] += terms[0, node]
                for row in range(1, len(terms)):
                    sums[row, i] += terms[row, node]


@kernel
def _intersect_rows(
    start: int, stop: int, x_ptr: Array, x: Array, y_ptr: Array, y: Array, a: Array, b: Array,
    which: Array, in_x: Array, in_y: Array,
) -> int:  # fmt: skip
    found = U(0)
    for i in range(U(start), U(stop)):
        before = found
        found = _intersect(x, x_ptr[a[i]], x_ptr[a[i] + U(1)], y, y_ptr[b[i]], y_ptr[b[i] + U(1)], in_x, in_y, found)
        for hit in range(before, found):
            which[hit] = i
    return found
