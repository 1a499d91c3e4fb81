"""Rejoin what a draw cut apart, at the same number of edges."""

from functools import partial

from gpucn.kernels import AnyEdges, Array, Edges, kernels_of
from gpucn.kernels.forest import Links, places_of, positions_in, priority_of, spanning_forest
from gpucn.kernels.parts import Parted, each, part_numbers, total
from gpucn.kernels.runs import joined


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
    positions = edges.xp.flatnonzero(mask)
    u, v, likelihood = (edges.kernels.blockwise(column.take, positions) for column in (edges.u, edges.v, p))
    return Links(u, v, priority_of(likelihood), positions.astype("uint32"))


def _drawn(edges: Edges, p: Array, kept: Array, protected: Array | None) -> Links:
    """The forest uses protected edges first, which leaves the most to spare."""
    links = _links(edges, p, kept)
    return links if protected is None else links._replace(priority=links.priority + protected.take(links.positions))


def _between_pieces(edges: Edges, p: Array, piece: Array) -> Links:
    links = _links(edges, p, edges.kernels.blockwise(lambda u, v: piece.take(u) != piece.take(v), edges.u, edges.v))
    return links._replace(u=piece.take(links.u), v=piece.take(links.v))


def _least_needed(
    drawn: Links, kept: Array, protected: Array | None, forest: Array, count: int, part: int
) -> tuple[Array, Array]:
    """The rank and the place of up to `count` drawn edges that are neither protected nor in the forest."""
    xp = kernels_of(kept).xp
    is_spare = kept.copy() if protected is None else ~protected
    is_spare[positions_in(forest, part)] = False
    spare = xp.flatnonzero(is_spare.take(drawn.positions))
    positions = drawn.positions.take(spare)
    # Equal probabilities are ordered by a hash, or all the drops would fall on the first few nodes.
    scattered = (positions * xp.full(1, 2654435761, "uint32")).astype("int64")
    return _least(count, drawn.priority.take(spare).astype("int64") << 32 | scattered, places_of(positions, part))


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
