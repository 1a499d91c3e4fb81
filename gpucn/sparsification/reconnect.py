"""Rejoin the components that a draw cut apart, without changing the number of edges."""

import operator
from functools import partial
from typing import NamedTuple

import numpy as np

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import int64, take, uint64, where
from gpucn.backends.nvtx import marked
from gpucn.core import AnyEdges, Array, Bools, Edges, Floats, Int32s, Int64s, array_module
from gpucn.core.edges import pair_keys, sum_by
from gpucn.core.hashing import GOLDEN
from gpucn.core.partitions import PerPartition, map_partitions, partition_numbers, reduce_partitions
from gpucn.core.segments import concatenate_optional
from gpucn.structure.forest import ClusterEdges, crosses, edge_ids, positions_in, priority_of, spanning_forest
from gpucn.structure.strong import certificate, fixed_certificate

MUST_STAY = 2**63 - 1  # the rank of an edge that cannot be dropped
ABOVE_CERTAIN = np.int32(1 << 30)  # more than the priority of any probability


class Reconnected(NamedTuple):
    kept: PerPartition[Bools]
    p: PerPartition[Floats]  # raised on the added edges, so that w/p is a weight that they can carry
    excess: int  # edges beyond the budget: 0 unless the protected edges and a spanning forest do not fit


def reconnect_strongly(
    edges: AnyEdges, n: int, p: PerPartition[Floats], kept: PerPartition[Bools], protected: PerPartition[Bools] | None
) -> Reconnected:
    """`reconnect` for arcs among n nodes, which also restores the strong components. An added arc keeps its weight."""
    result = _with_arcs(certificate(edges, n, p, kept), edges, p, kept, protected)
    return _with_arcs(fixed_certificate(edges, n), edges, p, kept, protected) if result.excess else result


@marked
def reconnect(
    edges: AnyEdges,
    p: PerPartition[Floats],
    kept: PerPartition[Bools],
    protected: PerPartition[Bools] | None,
    surplus: int = 0,
) -> Reconnected:
    """Add the likeliest edges that restore the components, and drop as many unlikely spare ones, plus a `surplus`.

    An added edge was not drawn, so its p says nothing of its weight. It stands for the edges between the two pieces
    that it joins, and w/p is held to their total weight.
    """
    partition = partition_numbers(edges)
    drawn = map_partitions(_kept_edges, edges, p, kept, protected)
    forest, component = spanning_forest(edges, edges.n, drawn)
    candidates = map_partitions(_between_components, edges, p, component)
    added, _ = spanning_forest(edges, edges.n - len(forest), candidates)
    surplus += len(added)
    if not surplus:
        return Reconnected(kept, p, 0)
    merge = partial(_lowest_of_both, surplus)
    _, dropped = reduce_partitions(_spare_edges, drawn, kept, protected, forest, surplus, partition, by=merge)
    if len(added):
        pairs = reduce_partitions(_joined_pairs, edges, component, added, partition, by=_concatenate)
        pairs = edges.xp.unique(pairs)
        between = reduce_partitions(_weight_between, edges, candidates, pairs)
        p = map_partitions(_raise_added, edges, p, component, added, pairs, between, partition)
    return Reconnected(map_partitions(_swap, kept, added, dropped, partition), p, surplus - len(dropped))


def _with_arcs(
    needed: Int64s,
    edges: AnyEdges,
    p: PerPartition[Floats],
    kept: PerPartition[Bools],
    protected: PerPartition[Bools] | None,
) -> Reconnected:
    is_needed = map_partitions(_mask_of, edges, needed, partition_numbers(edges))
    surplus = reduce_partitions(_count_added, kept, is_needed)
    p = map_partitions(_certain_if_added, p, kept, is_needed) if surplus else p
    protected = is_needed if protected is None else map_partitions(operator.or_, protected, is_needed)
    return reconnect(edges, p, map_partitions(operator.or_, kept, is_needed), protected, surplus)


def _mask_of(edges: Edges, ids: Int64s, partition: int) -> Bools:
    mask = edges.xp.zeros(len(edges), "bool")
    mask[positions_in(ids, partition)] = True
    return mask


def _count_added(kept: Bools, is_needed: Bools) -> int:
    return int(array_module(kept).count_nonzero(is_needed & ~kept))


def _certain_if_added(p: Floats, kept: Bools, is_needed: Bools) -> Floats:
    return array_module(p).where(is_needed & ~kept, 1.0, p)


def _joined_pairs(edges: Edges, component: Int32s, added: Int64s, partition: int) -> Int64s:
    """The `pair_keys` of the pieces that this partition's added edges join."""
    positions = positions_in(added, partition)
    return pair_keys(component.take(edges.u.take(positions)), component.take(edges.v.take(positions)))


def _concatenate(a: Int64s, b: Int64s) -> Int64s:
    return concatenate_optional([a, b])


def _weight_between(edges: Edges, candidates: ClusterEdges, pairs: Int64s) -> Floats:
    """The total weight between each of the sorted `pairs` of pieces."""
    keys = pair_keys(candidates.u, candidates.v)
    pair = edges.xp.minimum(edges.xp.searchsorted(pairs, keys), len(pairs) - 1)
    return sum_by(len(pairs), pair.astype("int32"), take(edges.w, candidates.positions) * (pairs.take(pair) == keys))


def _raise_added(
    edges: Edges, p: Floats, component: Int32s, added: Int64s, pairs: Int64s, between: Floats, partition: int
) -> Floats:
    xp = edges.xp
    positions = positions_in(added, partition)
    total = between.take(xp.searchsorted(pairs, _joined_pairs(edges, component, added, partition)))
    p = p.copy()
    p[positions] = xp.maximum(p.take(positions), take(edges.w, positions) / total)
    return p


def _by_probability(edges: Edges, p: Floats, mask: Bools) -> ClusterEdges:
    return ClusterEdges(*_cluster_edge(edges.backend.flatnonzero(mask), edges.u, edges.v, p))


@formula("int32", "int32", "int32", "uint32")
def _cluster_edge(position: int, /, u: Int32s, v: Int32s, p: Floats) -> tuple[int, ...]:
    return take(u, position), take(v, position), priority_of.function(take(p, position)), position


def _kept_edges(edges: Edges, p: Floats, kept: Bools, protected: Bools | None) -> ClusterEdges:
    """The forest takes protected edges first, which leaves the most edges spare."""
    drawn = _by_probability(edges, p, kept)
    return drawn if protected is None else drawn._replace(priority=drawn.priority + ABOVE_CERTAIN * protected[kept])


def _between_components(edges: Edges, p: Floats, component: Int32s) -> ClusterEdges:
    between = _by_probability(edges, p, crosses(edges.u, edges.v, component))
    return between._replace(u=component.take(between.u), v=component.take(between.v))


def _spare_edges(
    drawn: ClusterEdges, kept: Bools, protected: Bools | None, forest: Int64s, count: int, partition: int
) -> tuple[Array, Array]:
    """The rank and the id of the `count` least likely kept edges that are neither protected nor in the forest."""
    assert drawn.positions is not None
    is_spare = kept.copy() if protected is None else ~protected
    is_spare[positions_in(forest, partition)] = False
    rank, positions = _lowest(count, _rank(drawn.priority, drawn.positions, is_spare), drawn.positions)
    return rank[rank < MUST_STAY], edge_ids(positions[rank < MUST_STAY], partition)


@formula("int64")
def _rank(priority: int, position: int, /, is_spare: Bools) -> int:
    """Equal probabilities are ordered by a hash, or all the drops would fall on the first few nodes."""
    tie_breaker = int64(uint64(position) * GOLDEN >> np.uint64(32))
    return where(take(is_spare, position), priority << 32 | tie_breaker, MUST_STAY)


def _lowest(count: int, rank: Array, edges: Array) -> tuple[Array, Array]:
    if len(rank) <= count:
        return rank, edges
    xp = array_module(rank)
    ordered = rank.copy()
    ordered.sort()  # CuPy's `argpartition` races between lanes, and can give one item twice
    low = xp.flatnonzero(rank <= ordered[count - 1])
    first = low.take(xp.argsort(rank.take(low), kind="stable")[:count])
    return rank.take(first), edges.take(first)


def _lowest_of_both(count: int, a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
    return _lowest(count, *map(concatenate_optional, zip(a, b)))


def _swap(kept: Bools, added: Int64s, dropped: Int64s, partition: int) -> Bools:
    kept = kept.copy()
    kept[positions_in(added, partition)] = True
    kept[positions_in(dropped, partition)] = False
    return kept
