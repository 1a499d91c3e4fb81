"""Rejoin what a draw cut apart, at the same number of edges."""

from functools import partial

import numpy as np

from gpucn.kernels import AnyEdges, Array, Edges, kernels_of
from gpucn.kernels.forest import Links, as_priority, is_apart, places_of, positions_in, spanning_forest
from gpucn.kernels.formulas import formula, int64, take, uint64, where
from gpucn.kernels.mixing import GOLDEN
from gpucn.kernels.parts import Parted, each, part_numbers, total
from gpucn.kernels.runs import joined

NEEDED = 2**63 - 1  # the rank of an edge that must stay


def reconnect(edges: AnyEdges, p: Parted, kept: Parted, protected: Parted | None) -> tuple[Parted, int]:
    """Add the likeliest edges that restore the components, and drop as many of the least likely spare ones.

    Returns the new mask, and the number of edges by which it exceeds `kept`. That is 0 unless the
    `protected` edges and a spanning forest do not fit.
    """
    drawn, part = each(_drawn, edges, p, kept, protected), part_numbers(edges)
    forest, piece = spanning_forest(edges, edges.n, drawn)
    added, _ = spanning_forest(edges, edges.n - len(forest), each(_between_pieces, edges, p, piece))
    if not len(added):
        return kept, 0
    least = partial(_least_of_both, len(added))
    _, dropped = total(_least_needed, drawn, kept, protected, forest, len(added), part, by=least)
    return each(_swapped, kept, added, dropped, part), len(added) - len(dropped)


def _links(edges: Edges, p: Array, mask: Array) -> Links:
    return Links(*_link(edges.xp.flatnonzero(mask), edges.u, edges.v, p))


@formula("int32", "int32", "int32", "uint32")
def _link(position: Array, /, u: Array, v: Array, p: Array) -> tuple[Array, ...]:
    return take(u, position), take(v, position), as_priority(take(p, position)), position


def _drawn(edges: Edges, p: Array, kept: Array, protected: Array | None) -> Links:
    """The forest uses protected edges first, which leaves the most to spare."""
    links = _links(edges, p, kept)
    return links if protected is None else links._replace(priority=links.priority + protected.take(links.positions))


def _between_pieces(edges: Edges, p: Array, piece: Array) -> Links:
    links = _links(edges, p, is_apart(edges.u, edges.v, piece))
    return links._replace(u=piece.take(links.u), v=piece.take(links.v))


def _least_needed(
    drawn: Links, kept: Array, protected: Array | None, forest: Array, count: int, part: int
) -> tuple[Array, Array]:
    """The rank and the place of up to `count` drawn edges that are neither protected nor in the forest."""
    is_spare = kept.copy() if protected is None else ~protected
    is_spare[positions_in(forest, part)] = False
    rank = _rank(drawn.priority, drawn.positions, is_spare)
    rank, positions = _least(count, rank, drawn.positions)
    return rank[rank < NEEDED], places_of(positions[rank < NEEDED], part)


@formula("int64")
def _rank(priority: Array, position: Array, /, is_spare: Array) -> Array:
    """Equal probabilities are ordered by a hash, or all the drops would fall on the first few nodes."""
    scattered = int64(uint64(position) * GOLDEN >> np.uint64(32))
    return where(take(is_spare, position), int64(priority) << 32 | scattered, NEEDED)


def _least(count: int, rank: Array, places: Array) -> tuple[Array, Array]:
    if len(rank) <= count:
        return rank, places
    first = kernels_of(rank).xp.argpartition(rank, count - 1)[:count]
    return rank.take(first), places.take(first)


def _least_of_both(count: int, a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
    return _least(count, *map(joined, zip(a, b)))


def _swapped(kept: Array, added: Array, dropped: Array, part: int) -> Array:
    kept = kept.copy()
    kept[positions_in(added, part)], kept[positions_in(dropped, part)] = True, False
    return kept
