"""The directed scores, as the usual metrics on an undirected graph over copies of the nodes (see `io.copies`)."""

from gpucn.core import Array, Edges
from gpucn.core.memory import check_size
from gpucn.links.given_pairs import Pairs


def directed_view(arcs: Edges, direction: str, u: Array, v: Array) -> tuple[Edges, Pairs]:
    """A graph, and pairs of its nodes whose neighbours are the sets that `direction` compares for the pairs u, v.

    The arc from i to j is the edge (i, n + j) of `arcs`. A pair's own edge is the arc from u to v. An end that does
    not see that arc gets itself as the node beyond, since no node is its own neighbour.
    """
    n = arcs.n // 2
    if direction == "out":
        return arcs, Pairs(u, v, beyond_u=v + n, beyond_v=v)
    if direction == "in":
        return arcs, Pairs(u + n, v + n, beyond_u=u + n, beyond_v=u)
    # A third copy 2n + k lies between the nodes that point to k and those that k points to. Its degree counts both.
    check_size(3 * n)
    xp = arcs.xp
    by_head = xp.argsort(arcs.v, kind="stable")
    ends = xp.concatenate([arcs.u, arcs.v.take(by_head)])
    middles = xp.concatenate([arcs.v + n, arcs.u.take(by_head) + 2 * n])
    w = None if arcs.w is None else xp.concatenate([arcs.w, arcs.w.take(by_head)])
    return Edges(3 * n, ends, middles, w), Pairs(u, v + n, beyond_u=v + 2 * n, beyond_v=u + 2 * n)
