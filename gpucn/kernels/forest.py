"""Borůvka's method on either device: nested clusters, spanning forests and components.

In each level every cluster joins the cluster across its best edge, so their number at least halves.
An edge is named by its place: the number of its part times 2³², plus its position in that part.
"""

from collections.abc import Iterator
from typing import NamedTuple

from gpucn.kernels.edges import AnyEdges, Edges
from gpucn.kernels.interface import Array, kernels_of
from gpucn.kernels.parts import Parted, each, part_numbers, total


class Links(NamedTuple):
    """Edges between clusters. They may repeat, but none is a loop."""

    u: Array  # the clusters at the ends
    v: Array
    priority: Array
    positions: Array  # uint32: where each stands among the edges of its part


class Level(NamedTuple):
    """The edges that run between the clusters of one level, and how those clusters merge."""

    n: int  # clusters
    links: Parted
    chosen: Array  # the places of the edges that join the forest
    merged_into: Array  # each cluster's number in the next level


class _Best(NamedTuple):
    """For each cluster, its best edge."""

    priority: Array  # -1 without one
    across: Array  # the cluster at its other end, or the cluster itself
    place: Array


def priority_of(values: Array) -> Array:
    """Int32 priorities in the order of non-negative floats, to a relative precision of 1e-6."""
    return kernels_of(values).blockwise(lambda x: (x.view("int64") >> 32).astype("int32"), values)


def by_weight(edges: Edges) -> Links:
    """All edges, to be taken heaviest first."""
    priority = edges.xp.zeros(len(edges), "int32") if edges.w is None else priority_of(edges.w)
    return Links(edges.u, edges.v, priority, edges.xp.arange(len(edges), dtype="uint32"))


def places_of(positions: Array, part: int) -> Array:
    return positions.astype("int64") + (part << 32)


def positions_in(places: Array, part: int) -> Array:
    """The positions of those of the `places` that lie in this part."""
    return places[places >> 32 == part] & 0xFFFFFFFF


def levels(n: int, links: Parted) -> Iterator[Level]:
    """Merge clusters until no edge leaves one."""
    while (best := total(_best, links, n, part_numbers(links), by=_better)) is not None:
        movers, merged_into = _merge(best.across)
        yield Level(n, links, best.place.take(movers), merged_into)
        n, links = n - len(movers), each(_contracted, links, merged_into)


def spanning_forest(edges: AnyEdges, n: int, links: Parted) -> tuple[Array, Array]:
    """The places of the spanning forest of highest priority among some of `edges`, and each cluster's component."""
    xp = edges.xp
    forest, labels = [xp.zeros(0, "int64")], xp.arange(n, dtype="int32")
    for level in levels(n, links):
        forest.append(level.chosen)
        labels = level.merged_into.take(labels)
    return xp.concatenate(forest), labels


def components(edges: AnyEdges) -> tuple[int, Array]:
    """The number of components, isolated nodes included, and each node's component."""
    forest, labels = spanning_forest(edges, edges.n, each(by_weight, edges.with_weights(None)))
    return edges.n - len(forest), labels


def cuts_around(edges: Edges, links: Links, n: int) -> Array:
    """The weight of the links at each of n clusters."""
    w = edges.xp.ones(len(links.u)) if edges.w is None else edges.kernels.blockwise(edges.w.take, links.positions)
    return edges.kernels.sum_at_nodes(n, links.u, links.v, w, w)


def _best(links: Links, n: int, part: int) -> _Best | None:
    if not len(links.u):
        return None
    kernels = kernels_of(links.u)
    xp = kernels.xp

    def describe(own: Array, best: Array) -> tuple[Array, ...]:
        u, v, priority, position = (column.take(xp.maximum(best, 0)) for column in links)
        return xp.where(best < 0, -1, priority), xp.where(best < 0, own, u ^ v ^ own), places_of(position, part)

    return _Best(*kernels.blockwise(describe, xp.arange(n, dtype="int32"), kernels.best_edges(n, *links[:3])))


def _better(earlier: _Best | None, later: _Best | None) -> _Best | None:
    """The later edge wins a tie, as within a part."""
    if earlier is None or later is None:
        return earlier or later
    wins = later.priority >= earlier.priority
    return _Best(*(kernels_of(wins).xp.where(wins, new, old) for new, old in zip(later, earlier)))


def _merge(parent: Array) -> tuple[Array, Array]:
    """Follow each cluster's best edge. Returns the clusters that are not roots, and every one's new number."""
    xp = kernels_of(parent).xp
    own = xp.arange(len(parent), dtype="int32")
    # Priorities are strict, so the only cycles are pairs that chose each other. The lower is the root.
    is_root = (parent.take(parent) == own) & (own <= parent)
    parent = xp.where(is_root, own, parent)
    while not is_root.take(parent).all():
        parent = parent.take(parent)
    return xp.flatnonzero(~is_root), (xp.cumsum(is_root, dtype="int32") - 1).take(parent)


def _contracted(links: Links, merged_into: Array) -> Links:
    kernels = kernels_of(merged_into)
    u, v = (kernels.blockwise(merged_into.take, end) for end in links[:2])
    apart = kernels.xp.flatnonzero(u != v)
    return Links(*(kernels.blockwise(column.take, apart) for column in (u, v, *links[2:])))
