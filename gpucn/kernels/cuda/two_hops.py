"""Rows of A² and listed intersections on the GPU: spell out a bounded batch of wedges, then sort or search them."""

from collections.abc import Iterator

import cupy

from gpucn.kernels import runs
from gpucn.kernels.cuda.counting import locate
from gpucn.kernels.edges import split_keys
from gpucn.kernels.interface import Array, Rows, Search
from gpucn.kernels.similarity import similarity

BATCH_WEDGES = 1 << 24


def best_two_hops(rows: Rows, nodes: Array, reach: Array, search: Search) -> tuple[Array, Array, Array]:
    degree = (rows.indptr[1:] - rows.indptr[:-1]).astype("float64")
    parts = [(cupy.zeros(0, "int32"), cupy.zeros(0, "int32"), cupy.zeros(0))]
    for which, v, shared in _sums(rows, nodes, reach, search.terms, search.later_only):
        u = nodes.take(which)
        key = similarity(search.form, shared.astype("float64"), degree.take(u), degree.take(v))
        wanted = (
            (shared > 0)
            & (key >= search.floor)
            & (locate(rows, u, v) < 0)
            & ((u != v) | ((degree.take(u) == 1) & search.twins))
        )
        order = cupy.flatnonzero(wanted)  # sorted by row and target already, which breaks the ties
        order = order.take(cupy.argsort(-key.take(order), kind="stable"))
        order = order.take(cupy.argsort(which.take(order), kind="stable"))
        row = which.take(order)
        order = order[cupy.arange(len(order)) - cupy.searchsorted(row, row) < search.k]
        parts.append((which.take(order), v.take(order), key.take(order)))
    which, target, key = map(cupy.concatenate, zip(*parts))
    return which, target, key


def two_hop_sums(
    rows: Rows, nodes: Array, reach: Array, terms: Array, least: int, later_only: bool
) -> tuple[Array, Array, Array]:
    parts = [(cupy.zeros(0, "int32"), cupy.zeros(0, "int32"), cupy.zeros(0, "int64"))]
    for which, v, shared in _sums(rows, nodes, reach, terms, later_only):
        u = nodes.take(which).astype("int32")
        wanted = cupy.flatnonzero((shared >= least) & (u != v))
        parts.append((u.take(wanted), v.take(wanted), shared.take(wanted)))
    source, target, total = map(cupy.concatenate, zip(*parts))
    return source, target, total


def meet(first: Rows, second: Rows, a: Array, b: Array) -> tuple[Array, Array, Array]:
    first_is_shorter = first.indptr.take(a + 1) - first.indptr.take(a) <= second.indptr.take(
        b + 1
    ) - second.indptr.take(b)

    def scan(scanned: Rows, x: Array, searched: Rows, y: Array, chosen: Array) -> tuple[Array, Array, Array]:
        which, entry = _entries(scanned, x[chosen])
        found = locate(searched, y[chosen].take(which), scanned.indices.take(entry))
        return cupy.flatnonzero(chosen).take(which[found >= 0]), entry[found >= 0], found[found >= 0]

    one, other = scan(first, a, second, b, first_is_shorter), scan(second, b, first, a, ~first_is_shorter)
    which, in_first, in_second = map(cupy.concatenate, zip(one, (other[0], other[2], other[1])))
    order = cupy.argsort(which, kind="stable")
    return which.take(order), in_first.take(order), in_second.take(order)


def _entries(rows: Rows, nodes: Array) -> tuple[Array, Array]:
    """All entries of these rows: the position of each one's node, and its own."""
    starts = rows.indptr.take(nodes)
    which, rank = runs.spread(rows.indptr.take(nodes + 1) - starts)
    return which, starts.take(which) + rank


def _sums(rows: Rows, nodes: Array, reach: Array, terms: Array, later_only: bool) -> Iterator[tuple[Array, ...]]:
    """Batches of (position in `nodes`, node two steps away, sum of the terms of the centres between them)."""
    for batch in runs.batches(reach, BATCH_WEDGES):
        which, entry = _entries(rows, nodes[batch])
        useful = terms.take(entry) > 0
        which, first_step = which[useful], entry[useful]
        step, entry = _entries(rows, rows.indices.take(first_step))
        which, v, term = which.take(step) + batch.start, rows.indices.take(entry), terms.take(first_step).take(step)
        if later_only:
            later = cupy.flatnonzero(v > nodes.take(which))
            which, v, term = which.take(later), v.take(later), term.take(later)
        keys, shared = runs.totals_by_key(which << 32 | v, term)
        yield *split_keys(keys), shared
