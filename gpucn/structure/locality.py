"""Renumber the nodes of a large graph so that neighbours have close numbers.

A pass over the edges reads values at both ends of each. Once those values outgrow the CPU's cache, it mostly waits for
memory, unless the ends lie near those of the edges before. The new order lists each cluster of Borůvka's method in one
stretch. That method takes the edges between nodes of low degree first, since in most graphs they are the most local.
"""

import numpy as np

from gpucn.backends.cpu.grouping import sorted_by_key
from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import add_at, int64, maximum, minimum, put, take
from gpucn.core import Edges, Int32s, Int64s
from gpucn.core.edges import split_keys
from gpucn.structure.forest import ClusterEdges, levels

LEAST_NODES = 1 << 18  # with fewer, the values stay in the cache
LEAST_NODES_FOR_COUNTING = 1 << 21  # that is one pass, with a byte for each node
LEAST_EDGES_PER_NODE = 6  # with fewer, finding the order costs more than it saves
EDGES_PER_NODE = 5  # that the clusters are found from, at least
NEAR = 1 << 14  # the values of this many nodes fit a core's own cache
LEAST_GAIN = 0.15  # in the share of the edges whose ends are near
SAMPLE = 4096  # edges that this share is judged by


def local_numbers(edges: Edges, for_blocks: bool = False) -> Int32s | None:
    """Each node's new number, or None if renumbering would not repay its cost."""
    # A block has many values for each node, and a job on blocks makes hundreds of passes.
    least_nodes, least_edges = (LEAST_NODES // 8, 1) if for_blocks else (LEAST_NODES, LEAST_EDGES_PER_NODE)
    if edges.device != "cpu" or edges.n < least_nodes or len(edges) < least_edges * edges.n:
        return None
    u, v = (ends[:: len(edges) // SAMPLE + 1] for ends in (edges.u, edges.v))
    near_before = _near_share(u, v)
    if near_before > 0.5 - LEAST_GAIN:  # a new order seldom brings more than half of them near
        return None
    numbers = by_clusters(edges)
    return numbers if _near_share(numbers[u], numbers[v]) >= near_before + LEAST_GAIN else None


def renumbered(edges: Edges, numbers: Int32s) -> Edges:
    """The same graph, in which node i is `numbers[i]`."""
    keys, w = sorted_by_key(_new_key(edges.u, edges.v, numbers), edges.w, edges.n)
    return Edges(edges.n, *split_keys(keys), w)


def counts(edges: Edges) -> Int32s:
    """`edges.counts()`, found on the renumbered graph if that is quicker."""
    numbers = local_numbers(edges) if edges.n >= LEAST_NODES_FOR_COUNTING else None
    return edges.counts() if numbers is None else counts_in_order(edges, numbers)


def counts_in_order(edges: Edges, numbers: Int32s) -> Int32s:
    moved = renumbered(edges.with_weights(np.arange(len(edges), dtype="float64")), numbers)  # each carries its position
    result = np.empty(len(edges), "int32")
    _put_back(moved.w, moved.counts(), result)
    return result


def inverse(numbers: Int32s) -> Int32s:
    """The numbers that undo these."""
    old = np.empty_like(numbers)
    old[numbers] = np.arange(len(numbers), dtype=numbers.dtype)
    return old


@scatter
def _edges_at_nodes(u: int, v: int, /) -> None:
    """The degrees, from the ends alone. It builds no rows."""
    add_at(u, 1)
    add_at(v, 1)


def _near_share(u: Int32s, v: Int32s) -> float:
    return float((abs(u - v) < NEAR).mean())


def by_clusters(edges: Edges) -> Int32s:
    """Numbers in which each cluster is one stretch. The graph must have an edge."""
    step = max(1, len(edges) // (EDGES_PER_NODE * edges.n))
    u, v = (edges.backend.blockwise(np.copy, ends[::step]) for ends in (edges.u, edges.v))
    priority = _by_low_degree(u, v, _edges_at_nodes(edges.n, edges.u, edges.v))
    some = ClusterEdges(u, v, priority)
    merges = [level.merged_into for level in levels(edges.n, some)]
    # From the top level down, a cluster's members follow each other in the cluster's place.
    numbers = np.arange(merges[-1].max() + 1, dtype="int32")
    for merged_into in reversed(merges):
        by_cluster = numbers.take(merged_into).astype("int64") << 32 | np.arange(len(merged_into))
        by_cluster.sort()
        numbers = inverse(by_cluster.astype("int32"))
    return numbers


@formula()
def _put_back(position: float, count: int, /, result: Int32s) -> None:
    put(result, int64(position), count)


@formula("int32")
def _by_low_degree(u: int, v: int, /, degree: Int64s) -> int:
    return 2**31 - 1 - maximum(take(degree, u), take(degree, v))


@formula("int64")
def _new_key(u: int, v: int, /, numbers: Int32s) -> int:
    i, j = int64(take(numbers, u)), int64(take(numbers, v))
    return minimum(i, j) << 32 | maximum(i, j)
