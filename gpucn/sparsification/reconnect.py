"""Rejoin what a draw cut apart, at the same number of edges."""

from gpucn.kernels import Array, Edges
from gpucn.kernels.forest import priority_of, spanning_forest


def reconnect(edges: Edges, p: Array, kept: Array, protected: Array | None) -> int:
    """Add the likeliest edges that restore the components, and drop as many of the least likely spare ones.

    `kept` changes in place. The result is the number of edges by which it now exceeds its old size,
    which is 0 unless the `protected` edges and a spanning forest do not fit.
    """
    kernels, xp = edges.kernels, edges.xp
    drawn = xp.flatnonzero(kept)
    u, v, likelihood = (kernels.blockwise(column.take, drawn) for column in (edges.u, edges.v, p))
    priority = priority_of(likelihood)
    if protected is not None:
        priority += protected.take(drawn)  # the forest uses these first, which leaves the most to spare
    forest, piece = spanning_forest(edges.n, u, v, priority)

    apart = xp.flatnonzero(kernels.blockwise(lambda u, v: piece.take(u) != piece.take(v), edges.u, edges.v))
    if not len(apart):
        return 0
    u, v = (piece.take(end.take(apart)) for end in (edges.u, edges.v))
    links, _ = spanning_forest(edges.n - len(forest), u, v, priority_of(p.take(apart)))
    kept[apart.take(links)] = True

    is_spare = xp.ones(len(drawn), "bool") if protected is None else ~protected.take(drawn)
    is_spare[forest] = False
    spare = xp.flatnonzero(is_spare)
    count = min(len(links), len(spare))
    if count:
        # Equal probabilities are ordered by a hash, or all the drops would fall on the first few nodes.
        scattered = (spare.astype("uint32") * xp.full(1, 2654435761, "uint32")).astype("int64")
        order = priority.take(spare).astype("int64") << 32 | scattered
        kept[drawn.take(spare.take(xp.argpartition(order, count - 1)[:count]))] = False
    return len(links) - count
