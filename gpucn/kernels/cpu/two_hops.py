"""Rows of A², one at a time: add up a node's wedges in a dense vector, and keep only what is wanted."""

import numpy as np

from gpucn.kernels import runs
from gpucn.kernels.cpu import pool
from gpucn.kernels.cpu.intersections import lower_bound
from gpucn.kernels.cpu.jit import U, inline, kernel, prefetch, unsigned
from gpucn.kernels.interface import Array, Rows, Search
from gpucn.kernels.similarity import SUM, similarity

CHUNK_WEDGES = 1 << 18
SHORT_LIST = 24  # a longer list of the best is a heap
NOBODY = 2**31 - 1

_similarity = kernel(similarity)


def best_two_hops(rows: Rows, nodes: Array, reach: Array, search: Search) -> tuple[Array, Array, Array]:
    n, room = len(rows.indptr) - 1, np.minimum(reach, search.k)
    terms, degree = search.terms, np.diff(rows.indptr).astype(np.float64)
    sum_type = np.promote_types(terms.dtype, np.int32)
    rule = terms, degree, search.form, search.k, search.later_only, float(search.floor), search.twins

    before = runs.offsets(room)
    found = [np.empty(before[-1], kind) for kind in (np.int32, np.int32, np.float64)]

    def chunk(start: int, stop: int, sums: Array, touched: Array) -> slice:
        own = (column[before[start] : before[stop]] for column in found)
        return slice(
            before[start], before[start] + _best(start, stop, *_plain(rows, nodes), *rule, sums, touched, *own)
        )

    def scratch() -> tuple[Array, Array]:
        return np.zeros(n, sum_type), np.empty(n + 1, np.uint32)

    size = 0
    for written in pool.run(chunk, _cuts(reach), scratch=scratch, title="Predicting"):  # close the gaps between chunks
        for column in found:
            column[size : size + written.stop - written.start] = column[written]
        size += written.stop - written.start
    return found[0][:size], found[1][:size], found[2][:size]


def two_hop_sums(
    rows: Rows, nodes: Array, reach: Array, terms: Array, least: int, later_only: bool
) -> tuple[Array, Array, Array]:
    n = len(rows.indptr) - 1
    room, sum_type = np.minimum(reach, n), np.promote_types(terms.dtype, np.int32)

    def chunk(start: int, stop: int, sums: Array, touched: Array) -> tuple[Array, ...]:
        found = [np.empty(int(room[start:stop].sum()), kind) for kind in (np.int32, np.int32, sum_type)]
        size = _sums(start, stop, *_plain(rows, nodes), terms, least, later_only, sums, touched, *found)
        return tuple(column[:size].copy() for column in found)

    parts = pool.run(chunk, _cuts(reach), scratch=lambda: (np.zeros(n, sum_type), np.empty(n + 1, np.uint32)))
    source, target, total = (np.concatenate(column) for column in zip(*parts))
    return source, target, total


def _plain(rows: Rows, nodes: Array) -> tuple[Array, Array, Array]:
    return unsigned(rows.indptr), unsigned(rows.indices), unsigned(nodes.astype(np.int32, copy=False))


def _cuts(reach: Array) -> list[int]:
    cuts = pool.work_cuts(runs.offsets(reach + 16), CHUNK_WEDGES)
    return cuts if len(reach) else [0, 0]


@inline
def _gather(u: int, after: int, indptr: Array, indices: Array, terms: Array, sums: Array, touched: Array) -> int:
    """Add each wedge from u to a node from `after` on into `sums`, and list those nodes without a branch."""
    reached = U(0)
    for k in range(indptr[u], indptr[u + U(1)]):
        if k + U(8) < U(len(indices)):
            prefetch(indptr, indices[k + U(8)])
            prefetch(indices, indptr[indices[k + U(4)]])
        centre = U(indices[k])
        first, end, term = indptr[centre], indptr[centre + U(1)], terms[k]
        if after and term:
            first = lower_bound(indices, first, end, after)
        for entry in range(first, end if term else first):
            v = indices[entry]
            touched[reached] = v
            reached += U(sums[v] == 0)
            sums[v] += term
    return reached


@inline
def _rank_counts(touched: Array, reached: int, sums: Array, floor: int, size: int, packed: Array) -> int:
    """The usual case, a few best counts. A count and its node pack into one word, which inserts without branches."""
    empty = worst = np.int64(max(floor, 1)) << 32
    for place in range(size):
        packed[place] = empty
    for place in range(reached):
        v = touched[place]
        word, sums[v] = np.int64(sums[v]) << 32 | (NOBODY - np.int64(v)), 0
        if word > worst:
            for slot in range(size):
                packed[slot], word = max(packed[slot], word), min(packed[slot], word)
            worst = packed[size - U(1)]
    found = 0
    for place in range(size):
        found += packed[place] > empty
    return found


@kernel
def _sink(keys: Array, targets: Array, size: int, key: float, target: int) -> None:
    """Put an item at the root of a heap whose root is its worst, and restore the heap."""
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        other = min(child + 1, size - 1)
        if keys[other] < keys[child] or (keys[other] == keys[child] and targets[other] > targets[child]):
            child = other
        if key < keys[child] or (key == keys[child] and target > targets[child]):
            break
        keys[hole], targets[hole], hole = keys[child], targets[child], child
    keys[hole], targets[hole] = key, target


@kernel
def _best(
    start: int, stop: int, indptr: Array, indices: Array, nodes: Array, terms: Array, degree: Array, form: int,
    k: int, later_only: bool, floor: float, twins: bool,
    sums: Array, touched: Array, which: Array, targets: Array, keys: Array,
) -> int:  # fmt: skip
    written, packed = 0, np.empty(SHORT_LIST, np.int64)
    for i in range(start, stop):
        u = U(nodes[i])
        reached = _gather(u, u + U(1) if later_only else U(0), indptr, indices, terms, sums, touched)
        for entry in range(indptr[u], indptr[u + U(1)]):
            sums[indices[entry]] = 0
        if degree[u] != 1 or not twins:
            sums[u] = 0
        size = min(k, int(np.int64(reached)))
        first, is_short = U(written), size <= SHORT_LIST
        if is_short and size and form == SUM and sums.itemsize == 4:
            for place in range(_rank_counts(touched, reached, sums, int(floor), U(size), packed)):
                keys[written], targets[written] = packed[place] >> 32, NOBODY - (packed[place] & NOBODY)
                which[written], written = i, written + 1
            continue
        for place in range(first, first + U(size)):  # placeholders that any real candidate beats
            keys[place], targets[place], which[place] = floor, NOBODY, i
        worst, last = floor, NOBODY
        for place in range(reached):
            v = touched[place]
            shared, sums[v] = sums[v], 0
            key = _similarity(form, np.float64(shared), degree[u], degree[v]) if form else np.float64(shared)
            if not (((key > worst) | ((key == worst) & (v < last))) & (shared > 0)):
                continue
            if is_short:  # kept in order, by insertion
                hole = end = first + U(size - 1)
                while hole > first and (
                    (key > keys[hole - U(1)]) | ((key == keys[hole - U(1)]) & (v < targets[hole - U(1)]))
                ):
                    keys[hole], targets[hole], hole = keys[hole - U(1)], targets[hole - U(1)], hole - U(1)
                keys[hole], targets[hole] = key, v
                worst, last = keys[end], targets[end]
            else:
                _sink(keys[written:], targets[written:], size, key, np.int64(v))
                worst, last = keys[first], targets[first]
        for back in range(written + size - 1, written + size if is_short else written, -1):  # heap sort
            key, target = keys[first], targets[first]
            _sink(keys[written:], targets[written:], back - written, keys[back], np.int64(targets[back]))
            keys[back], targets[back] = key, target
        for place in range(first, first + U(size)):
            written += targets[place] < NOBODY
    return written


@kernel
def _sums(
    start: int, stop: int, indptr: Array, indices: Array, nodes: Array, terms: Array, least: int, later_only: bool,
    sums: Array, touched: Array, sources: Array, targets: Array, counts: Array,
) -> int:  # fmt: skip
    written = U(0)
    for i in range(start, stop):
        u, kept = U(nodes[i]), U(0)
        after = u + U(1) if later_only else U(0)
        for place in range(_gather(u, after, indptr, indices, terms, sums, touched)):
            v = touched[place]
            wanted = (sums[v] >= least) & (v != u)
            touched[kept], sums[v] = v, sums[v] * wanted
            kept += U(wanted)
        if U(64) * kept > U(len(sums)) - after:  # so many that scanning the vector beats sorting them
            kept = U(0)
            for later in range(after, U(len(sums))):
                touched[kept] = later
                kept += U(sums[later] > 0)
        elif kept > 1:
            touched[:kept].sort()
        for place in range(kept):
            v = touched[place]
            sources[written], targets[written], counts[written], sums[v] = u, v, sums[v], 0
            written += U(1)
    return written
