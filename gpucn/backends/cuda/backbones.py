"""The passes behind the backbones, as sorts and scans over entries or over bounded batches of triangles.

No step gives a row to one thread block, so a hub is shared out like everything else.
"""

from collections.abc import Iterator

import cupy

from gpucn.backends.cuda.intersections import intersect_rows, locate
from gpucn.backends.selftest import tested_by
from gpucn.core import CSR, Array, Floats, Int32s, Int64s, segments
from gpucn.core.chunks import batches

BATCH_ENTRIES = 1 << 24


@tested_by("ranks")
def rank_in_rows(csr: CSR, keys: Floats, break_ties: bool) -> Int32s:
    row = segments.segment_of_items(csr.indptr, len(keys))
    order = _by_group(row, -keys)  # each row keeps its place, so `row` also holds for this order
    place = cupy.arange(len(keys))
    if not break_ties:
        is_first = segments.first_of_run(row, keys.take(order))
        place = cupy.flatnonzero(is_first).take(cupy.cumsum(is_first) - 1)
    rank = cupy.empty(len(keys), "int32")
    rank[order] = (place - csr.indptr.take(row)).astype("int32")
    return rank


@tested_by("prefixes")
def prefix_jaccard(csr: CSR, u: Int32s, v: Int32s, rank: Int32s, prefix_size: Int32s) -> Floats:
    best = cupy.zeros(len(u))
    ends = (u, rank.take(locate(csr, u, v))), (v, rank.take(locate(csr, v, u)))
    for edge, at_u, at_v in _triangles(csr, u, v):
        # A common neighbour is in both sets from the later of its two ranks on.
        joins = edge << 32 | cupy.maximum(rank.take(at_u), rank.take(at_v))
        joins.sort()
        q = joins & 0xFFFFFFFF
        shared = cupy.arange(1, len(edge) + 1) - cupy.searchsorted(edge, edge)  # too low but for the last of equal q
        union = -shared
        for end, rank_of_edge in ends:
            node = end.take(edge)
            entry = cupy.minimum(csr.indptr.take(node) + q, csr.indptr.take(node + 1) - 1)
            union += prefix_size.take(entry) - (rank_of_edge.take(edge) <= q).astype("int32")
        index = shared / union
        firsts = cupy.flatnonzero(segments.first_of_run(edge))
        best[edge.take(firsts)] = index.take(_by_group(edge, -index).take(firsts))
    return best


def _triangles(csr: CSR, u: Int32s, v: Int32s) -> Iterator[tuple[Int64s, Int64s, Int64s]]:
    """Batches of the triangles on the edges: the edge, and the third node's entry at each of its ends."""
    shorter = cupy.minimum(csr.lengths_of(u), csr.lengths_of(v))
    for batch in batches(shorter, BATCH_ENTRIES):
        which, at_u, at_v = intersect_rows(csr, csr, u[batch], v[batch])
        if len(which):
            yield which + batch.start, at_u, at_v


def _by_group(group: Array, keys: Array) -> Int64s:
    """The stable order by group, and then by key."""
    order = cupy.argsort(keys, kind="stable")
    return order.take(cupy.argsort(group.take(order), kind="stable"))
