"""Borůvka's method on either device: nested clusters, spanning forests and components.

In each level every cluster joins the cluster across its best edge, so their number at least halves.
"""

from collections.abc import Iterator
from typing import NamedTuple

from gpucn.kernels.edges import Edges
from gpucn.kernels.interface import Array, kernels_of


class Level(NamedTuple):
    """The edges that run between the clusters of one level, and how those clusters merge."""

    n: int  # clusters
    u: Array  # the clusters at the ends of each such edge
    v: Array
    positions: Array  # where each such edge stands in the input
    chosen: Array  # the input positions of the edges that join the forest
    merged_into: Array  # each cluster's number in the next level


def priority_of(values: Array) -> Array:
    """Int32 priorities in the order of non-negative floats, to a relative precision of 1e-6."""
    return kernels_of(values).blockwise(lambda x: (x.view("int64") >> 32).astype("int32"), values)


def levels(n: int, u: Array, v: Array, priority: Array) -> Iterator[Level]:
    """Merge clusters until no edge leaves one. Edges may repeat, but none may be a loop."""
    kernels = kernels_of(u)
    xp = kernels.xp
    positions = xp.arange(len(u), dtype="uint32")
    while len(u):
        best = kernels.best_edges(n, u, v, priority)
        movers, merged_into = _merge(u, v, best)
        yield Level(n, u, v, positions, positions.take(best.take(movers)), merged_into)
        n -= len(movers)
        u, v = (kernels.blockwise(merged_into.take, end) for end in (u, v))
        apart = xp.flatnonzero(u != v)
        u, v, positions, priority = (kernels.blockwise(column.take, apart) for column in (u, v, positions, priority))


def spanning_forest(n: int, u: Array, v: Array, priority: Array) -> tuple[Array, Array]:
    """The positions of the spanning forest of highest priority, and each node's component."""
    xp = kernels_of(u).xp
    forest, labels = [xp.zeros(0, "uint32")], xp.arange(n, dtype="int32")
    for level in levels(n, u, v, priority):
        forest.append(level.chosen)
        labels = level.merged_into.take(labels)
    return xp.concatenate(forest), labels


def components(edges: Edges) -> tuple[int, Array]:
    """The number of components, isolated nodes included, and each node's component."""
    forest, labels = spanning_forest(edges.n, edges.u, edges.v, edges.xp.zeros(len(edges), "int32"))
    return edges.n - len(forest), labels


def _merge(u: Array, v: Array, best: Array) -> tuple[Array, Array]:
    """Follow each node's best edge. Returns the nodes that are not roots, and every node's new cluster."""
    xp = kernels_of(u).xp
    own = xp.arange(len(best), dtype="int32")
    edge = xp.maximum(best, 0)
    parent = xp.where(best < 0, own, u.take(edge) ^ v.take(edge) ^ own)
    # Priorities are strict, so the only cycles are pairs that chose each other. The lower is the root.
    is_root = (parent.take(parent) == own) & (own <= parent)
    parent = xp.where(is_root, own, parent)
    while not is_root.take(parent).all():
        parent = parent.take(parent)
    return xp.flatnonzero(~is_root), (xp.cumsum(is_root, dtype="int32") - 1).take(parent)
