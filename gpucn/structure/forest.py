"""Borůvka's method on either device: nested clusters, spanning forests and components.

In each level every cluster joins the cluster across its best edge, so their number at least halves. The edges fall far
more slowly, so those inside clusters are skipped, and copying the others waits until they are few.
Across partitions an edge goes by its id: the number of its partition times 2³², plus its position there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import add_at, bits, maximum, put, take, where, while_loop
from gpucn.core import AnyEdges, Array, Edges, Floats, Int32s, Int64s, array_module, backend_of
from gpucn.core.edges import parallel_take
from gpucn.core.partitions import Partitioned, PerPartition, map_partitions, partition_numbers, reduce_partitions

MOST_TO_COPY = 0.35  # the share of edges between clusters at which a copy repays itself in the levels that follow
SAMPLE = 512  # edges that this share is judged by


class ClusterEdges(NamedTuple):
    """Edges between clusters. Several may join the same two, but none is a loop."""

    u: Int32s  # the clusters at the ends
    v: Int32s
    priority: Int32s
    positions: Array | None = None  # uint32: where each stands among the edges of its partition; None for all of those


class Level(NamedTuple):
    """How the clusters of one level merge."""

    n: int  # clusters
    chosen: Int64s  # the ids of the edges that join the forest
    merged_into: Int32s  # each cluster's number in the next level
    cut: Floats | None  # the weight that leaves each cluster, if it was asked for; None in the first level


class _BestEdges(NamedTuple):
    """For each cluster, its edge of highest priority."""

    priority: Array  # -1 if it has no edge
    neighbor: Array  # the cluster at the edge's other end, or else the cluster itself
    edge_id: Array
    cut: Array | None


@formula("int32")
def priority_of(value: float, /) -> int:
    """An integer that orders non-negative floats, to a relative precision of 1e-6."""
    return bits(value) >> 32


def by_weight(edges: Edges) -> ClusterEdges:
    """All edges, to be taken heaviest first."""
    priority = edges.xp.zeros(len(edges), "int32") if edges.w is None else priority_of(edges.w)
    return ClusterEdges(edges.u, edges.v, priority)


def edge_ids(positions: Array, partition: int) -> Int64s:
    return positions.astype("int64") + (partition << 32)


def positions_in(ids: Int64s, partition: int) -> Int64s:
    """The positions of those edges among `ids` that lie in this partition."""
    return ids[ids >> 32 == partition] & 0xFFFFFFFF


def levels(n: int, edges: PerPartition[ClusterEdges], cuts_in: AnyEdges | None = None) -> Iterator[Level]:
    """Start from n clusters, and merge them until no edge leaves one. `cuts_in` has the weights for `Level.cut`."""
    xp = np if isinstance(edges, Partitioned) else array_module(edges.u)
    partition, graph = partition_numbers(edges), None
    cluster = xp.arange(n, dtype="int32")  # of each end in `edges`
    while (best := reduce_partitions(_best_edges, edges, cluster, n, partition, graph, by=_better)) is not None:
        non_roots, merged_into = _merge(best.neighbor)
        yield Level(n, parallel_take(best.edge_id, non_roots), merged_into, best.cut)
        cluster = _merged(cluster, merged_into)
        between = xp.zeros(1, "bool") if isinstance(edges, Partitioned) else _sample_between(edges, cluster)
        linked, crossing = xp.stack([xp.count_nonzero(mask) for mask in (best.priority >= 0, between)]).tolist()
        if linked - len(non_roots) == 1:  # all that had edges are now one
            return
        n -= len(non_roots)
        graph = cuts_in
        if crossing / len(between) <= MOST_TO_COPY:
            edges = map_partitions(_contract, edges, cluster)  # across machines it also keeps `cluster` short
            cluster = xp.arange(n, dtype="int32")


def spanning_forest(graph: AnyEdges, n: int, edges: PerPartition[ClusterEdges]) -> tuple[Int64s, Int32s]:
    """The ids of the spanning forest of highest priority among `edges`, and the component of each of the n clusters."""
    xp = graph.xp
    forest = [xp.zeros(0, "int64")]
    labels = xp.arange(n, dtype="int32")
    for level in levels(n, edges):
        forest.append(level.chosen)
        labels = _merged(labels, level.merged_into)
    return xp.concatenate(forest), labels


def components(edges: AnyEdges) -> tuple[int, Int32s]:
    """The number of components, isolated nodes included, and each node's component."""
    forest, labels = spanning_forest(edges, edges.n, map_partitions(by_weight, edges.with_weights(None)))
    return edges.n - len(forest), labels


@formula("bool")
def crosses(u: int, v: int, /, cluster: Int32s) -> bool:
    """Whether an edge runs between two clusters."""
    return take(cluster, u) != take(cluster, v)


@formula("int32")
def _merged(cluster: int, /, merged_into: Int32s) -> int:
    return take(merged_into, cluster)


def _sample_between(edges: ClusterEdges, cluster: Int32s) -> Array:
    step = len(edges.u) // SAMPLE + 1
    return crosses(edges.u[::step], edges.v[::step], cluster)


def _position(positions: Array | None, edge: int) -> int:
    return edge if positions is None else take(positions, edge)


@scatter
def _cut_weights(u: int, v: int, w: float, /, cluster: Int32s) -> None:
    a, b = take(cluster, u), take(cluster, v)
    add_at(a, w * (a != b))
    add_at(b, w * (a != b))


@scatter
def _cut_edges(u: int, v: int, /, cluster: Int32s) -> None:
    a, b = take(cluster, u), take(cluster, v)
    add_at(a, a != b)
    add_at(b, a != b)


def _cuts(n: int, edges: ClusterEdges, cluster: Int32s, w: Floats | None) -> Floats:
    if w is None:  # integers add up more quickly
        return _cut_edges(n, edges.u, edges.v, cluster).astype("float64")
    own_weights = w if edges.positions is None else parallel_take(w, edges.positions)
    return _cut_weights(n, edges.u, edges.v, own_weights, cluster)


def _best_edges(edges: ClusterEdges, cluster: Int32s, n: int, partition: int, graph: Edges | None) -> _BestEdges | None:
    """None if no edge is left. `levels` drops the edges in time for that, since their share then falls to 0."""
    if not len(edges.u):
        return None
    best = backend_of(edges.u).best_edges(n, edges.u, edges.v, edges.priority, cluster)
    own = array_module(best).arange(n, dtype="int32")
    priority, neighbor, edge_id = _best_edge(
        own, best, edges.u, edges.v, edges.priority, edges.positions, cluster, partition << 32
    )
    return _BestEdges(priority, neighbor, edge_id, None if graph is None else _cuts(n, edges, cluster, graph.w))


@formula("int32", "int32", "int64")
def _best_edge(
    own: int, best: int, /, u: Int32s, v: Int32s, priority: Int32s, positions: Array, cluster: Int32s, first_id: int
) -> tuple[int, ...]:
    edge = maximum(best, 0)
    other_end = take(cluster, take(u, edge)) ^ take(cluster, take(v, edge)) ^ own
    return (
        where(best < 0, -1, take(priority, edge)),
        where(best < 0, own, other_end),
        _position(positions, edge) + first_id,
    )


def _better(earlier: _BestEdges | None, later: _BestEdges | None) -> _BestEdges | None:
    """The later edge wins a tie, as it does within a partition."""
    if earlier is None or later is None:
        return earlier or later
    wins = later.priority >= earlier.priority
    priority, neighbor, edge_id = (array_module(wins).where(wins, later[i], earlier[i]) for i in range(3))
    return _BestEdges(priority, neighbor, edge_id, None if later.cut is None else earlier.cut + later.cut)


def _merge(neighbor: Array) -> tuple[Int64s, Int32s]:
    """Follow each cluster's best edge to a root. Returns the clusters that are no roots, and each one's new number."""
    xp = array_module(neighbor)
    own = xp.arange(len(neighbor), dtype="int32")
    parent, is_root, is_child = _parent(own, neighbor, neighbor)
    return backend_of(own).flatnonzero(is_child), _number_of_root(own, parent, xp.cumsum(is_root, dtype="int32"))


@formula("int32", "bool", "bool")
def _parent(cluster: int, neighbor: int, /, neighbors: Int32s) -> tuple[int, bool, bool]:
    """The order of the edges is strict, so the only cycles are pairs that chose each other. The lower is the root."""
    is_root = (take(neighbors, neighbor) == cluster) & (cluster <= neighbor)
    return where(is_root, cluster, neighbor), is_root, ~is_root


@formula("int32")
def _number_of_root(cluster: int, /, parent: Int32s, roots_so_far: Int32s) -> int:
    """It halves the path on the way. Whichever of two racing writes wins, a parent stays an ancestor."""

    def climb(at: int, above: int) -> tuple[int, int]:
        grandparent = take(parent, above)
        put(parent, at, grandparent)
        return grandparent, take(parent, grandparent)

    root, _ = while_loop(lambda at, above: at != above, climb, cluster, take(parent, cluster))
    return take(roots_so_far, root) - 1


def _contract(edges: ClusterEdges, cluster: Int32s) -> ClusterEdges:
    """The edges that still run between clusters, with the clusters' new numbers."""
    remaining = backend_of(cluster).flatnonzero(crosses(edges.u, edges.v, cluster))
    return ClusterEdges(*_relabelled(remaining, edges.u, edges.v, edges.priority, edges.positions, cluster))


@formula("int32", "int32", "int32", "uint32")
def _relabelled(
    edge: int, /, u: Int32s, v: Int32s, priority: Int32s, positions: Array, cluster: Int32s
) -> tuple[int, ...]:
    return take(cluster, take(u, edge)), take(cluster, take(v, edge)), take(priority, edge), _position(positions, edge)
