"""Strong components, which do not follow from the two copies of a directed graph. They are found on the host.

A strong component stays whole if it keeps a tree of paths out of one of its nodes, and a tree of paths into it. Those
arcs are its certificate. Both trees take shortest paths, on which an arc that is kept anyway costs almost nothing.

The functions take edges over copies of n nodes, so the node of a copy is its number modulo n.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from gpucn.core import AnyEdges, Array, Bools, Edges, Floats, Int32s, Int64s, move, to_host
from gpucn.core.partitions import (
    Partitioned,
    PerPartition,
    collect,
    map_partitions,
    partition_numbers,
    reduce_partitions,
)
from gpucn.sampling.streams import edge_bits, step_key, uniform
from gpucn.structure.forest import crosses, edge_ids

KEPT_COST = 1e-11  # times that of an arc that must be added
JITTER = 0.01  # without it, each node of a piece would choose its own among equal arcs into that piece
FIRST_SAMPLE = 2  # arcs for each node, that a cluster sends in its first round


class _Arcs(NamedTuple):
    """On the host."""

    tail: Array
    head: Array
    cost: Array
    ids: Array

    def where(self, mask: Bools) -> "_Arcs":
        at = np.flatnonzero(mask)
        return _Arcs(*(column.take(at) for column in self))


class _Offer(NamedTuple):
    """The arcs to choose from, in the order that the steps take them."""

    edges: AnyEdges
    merit: PerPartition[Floats]
    kept: PerPartition[Bools]
    partition: PerPartition[int]


def strong_components(n: int, tail: Int32s, head: Int32s) -> tuple[int, Int32s]:
    """Their number, and that of each node."""
    return csgraph.connected_components(_matrix(n, tail, head, np.ones(len(tail))), connection="strong")


def certificate(edges: AnyEdges, n: int, merit: PerPartition[Floats], kept: PerPartition[Bools]) -> Int64s:
    """The ids of arcs that keep the strong components whole: fewer than two for each node, and few that are not `kept`.

    Arcs of higher `merit`, which lies in [0, 1], are preferred.
    """
    offer = _Offer(edges, merit, kept, partition_numbers(edges))
    none = _Arcs(np.zeros(0, "int32"), np.zeros(0, "int32"), np.zeros(0), np.zeros(0, "int64"))
    arcs, label = _completed(none, np.arange(n, dtype="int32"), offer, only_kept=True)
    arcs, label = _completed(arcs, label, offer, only_kept=False)
    arcs = arcs.where(label.take(arcs.tail) == label.take(arcs.head))
    if not len(arcs.ids):
        return move(arcs.ids, edges.device)
    roots = np.unique(label, return_index=True)[1]
    outward = _tree(n, arcs.tail, arcs.head, arcs.cost, roots)
    inward = _tree(n, arcs.head, arcs.tail, np.where(outward, KEPT_COST, arcs.cost), roots)
    return move(arcs.ids[outward | inward], edges.device)


def fixed_certificate(edges: AnyEdges, n: int) -> Int64s:
    """One that depends on the graph alone: the last resort of a tight budget, so an error can name a sure size."""
    return certificate(edges, n, map_partitions(_zeros, edges, "float64"), map_partitions(_zeros, edges, "bool"))


def _zeros(edges: Edges, dtype: str) -> Array:
    return edges.xp.zeros(len(edges), dtype)


def _completed(arcs: _Arcs, label: Int32s, offer: _Offer, only_kept: bool) -> tuple[_Arcs, Int32s]:
    """Add offered arcs until these have the strong components of all. `label` has theirs, before and after.

    One machine adds all that run between two components. A cluster must send fewer. SciPy numbers the components so
    that no arc runs to a higher one, and if no offered arc does either, none can close a cycle. So the cluster sends
    samples of those that do, each twice as large as the last.
    """
    n, edges = len(label), offer.edges
    sample = FIRST_SAMPLE * n
    while True:
        of_copies = move(np.tile(label, edges.n // n), edges.device)
        is_ordered = isinstance(edges, Partitioned) and (label[arcs.tail] >= label[arcs.head]).all()
        if not is_ordered:
            inside = arcs.where(label.take(arcs.tail) == label.take(arcs.head))
            arcs = _joined([inside, *collect(_between, *offer, only_kept, of_copies, n)])
            return arcs, strong_components(n, arcs.tail, arcs.head)[1]
        rising = reduce_partitions(_count_rising, edges, offer.kept, only_kept, of_copies)
        if not rising:
            return arcs, label
        key = step_key(sample, "strong")
        arcs = _joined([arcs, *collect(_sample_rising, *offer, only_kept, of_copies, n, sample / rising, key)])
        label = strong_components(n, arcs.tail, arcs.head)[1]
        sample *= 2


def _tree(n: int, tail: Int32s, head: Int32s, cost: Floats, roots: Int64s) -> Bools:
    """A mask of the arcs on the cheapest paths from the roots."""
    parent = csgraph.dijkstra(_matrix(n, tail, head, cost), indices=roots, min_only=True, return_predecessors=True)[1]
    return parent.take(head) == tail


def _matrix(n: int, tail: Int32s, head: Int32s, values: Floats) -> sp.csr_array:
    entries = sp.coo_array((values, (tail, head)), shape=(n, n))
    entries.has_canonical_format = True  # no arc repeats, and the searches need no sorted rows
    return entries.tocsr()


def _joined(parts: list[_Arcs]) -> _Arcs:
    return _Arcs(*map(np.concatenate, zip(*parts)))


def _between(edges: Edges, merit: Floats, kept: Bools, partition: int, only_kept: bool, label: Int32s, n: int) -> _Arcs:
    is_between = crosses(edges.u, edges.v, label)
    return _arcs(edges, merit, kept, partition, is_between & kept if only_kept else is_between, n)


def _is_rising(edges: Edges, kept: Bools, only_kept: bool, label: Int32s) -> Bools:
    is_rising = label.take(edges.u) < label.take(edges.v)
    return is_rising & kept if only_kept else is_rising


def _count_rising(edges: Edges, kept: Bools, only_kept: bool, label: Int32s) -> int:
    return int(edges.xp.count_nonzero(_is_rising(edges, kept, only_kept, label)))


def _sample_rising(
    edges: Edges, merit: Floats, kept: Bools, partition: int, only_kept: bool, label: Int32s, n: int, chance: float,
    key: int,
) -> _Arcs:  # fmt: skip
    is_drawn = uniform(edge_bits(key, edges.u, edges.v)) < chance
    return _arcs(edges, merit, kept, partition, _is_rising(edges, kept, only_kept, label) & is_drawn, n)


def _arcs(edges: Edges, merit: Floats, kept: Bools, partition: int, mask: Bools, n: int) -> _Arcs:
    positions = edges.backend.flatnonzero(mask)

    def columns(at: Int64s) -> tuple[Int32s, Int32s, Floats]:
        u, v = edges.u.take(at), edges.v.take(at)
        cost = 2 - merit.take(at) + JITTER * uniform(edge_bits(step_key(0, "strong"), u, v))
        return u % np.int32(n), v % np.int32(n), edges.xp.where(kept.take(at), KEPT_COST * cost, cost)

    return _Arcs(*map(to_host, (*edges.backend.blockwise(columns, positions), edge_ids(positions, partition))))
