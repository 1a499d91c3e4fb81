"""Borůvka's method on either device: nested clusters, spanning forests and components.

In each level every cluster joins the cluster across its best edge, so their number at least halves.
An edge is named by its place: the number of its part times 2³², plus its position in that part.
"""

from collections.abc import Iterator
from typing import NamedTuple

from gpucn.kernels.edges import AnyEdges, Edges
from gpucn.kernels.formulas import bits, formula, int64, maximum, scatter, take, where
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


def as_priority(value: Array) -> Array:
    """For formulas: an integer in the order of non-negative floats, to a relative precision of 1e-6."""
    return bits(value) >> 32


@formula("int32")
def priority_of(value: Array, /) -> Array:
    return as_priority(value)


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
    return _cuts(n, links.u, links.v, links.positions, edges.w)


@scatter
def _cuts(u: Array, v: Array, position: Array, /, weights: Array | None) -> tuple[Array, ...]:
    w = take(weights, position)
    return u, w, v, w


def _best(links: Links, n: int, part: int) -> _Best | None:
    if not len(links.u):
        return None
    kernels = kernels_of(links.u)
    return _Best(*_describe(kernels.xp.arange(n, dtype="int32"), kernels.best_edges(n, *links[:3]), *links, part << 32))


@formula("int32", "int32", "int64")
def _describe(
    own: Array, best: Array, /, u: Array, v: Array, priority: Array, positions: Array, first_place: int
) -> tuple[Array, ...]:
    link = maximum(best, 0)
    across = where(best < 0, own, take(u, link) ^ take(v, link) ^ own)
    return where(best < 0, -1, take(priority, link)), across, int64(take(positions, link)) + first_place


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
    apart = kernels_of(merged_into).xp.flatnonzero(is_apart(links.u, links.v, merged_into))
    return Links(*_renamed(apart, *links, merged_into))


@formula("bool")
def is_apart(u: Array, v: Array, /, cluster: Array) -> Array:
    return take(cluster, u) != take(cluster, v)


@formula("int32", "int32", "int32", "uint32")
def _renamed(
    link: Array, /, u: Array, v: Array, priority: Array, positions: Array, cluster: Array
) -> tuple[Array, ...]:
    return take(cluster, take(u, link)), take(cluster, take(v, link)), take(priority, link), take(positions, link)
