"""Nested clusters that hang loosely on the rest of the graph, and the cuts around them.

The clusters come from Borůvka's method on the similarity

    w · (w + c) / (s_i + s_j),

where w + c is the conductance of an edge with its two-step detours, and s the strength. It is low on an edge to a
hub, so a community closes before it takes in the hub that it hangs on.

A cluster is kept only if its cut is a small share of its volume. Otherwise that cut follows from its nodes' strengths.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import Value, minimum, sqrt, take, where, while_loop
from gpucn.backends.nvtx import marked
from gpucn.core import AnyEdges, Bools, Edges, Floats, Int32s, array_module
from gpucn.core.edges import sum_by
from gpucn.core.partitions import PerPartition, map_partitions
from gpucn.structure.forest import ClusterEdges, levels, priority_of

# The cut around a cluster, over the sum of its nodes' strengths.
MAX_CONDUCTANCE = 0.6  # 0.5 and 0.7 give the same errors; a higher value keeps more clusters, which cost time


class CutTree(NamedTuple):
    """Nested sets of nodes. The first n are the single nodes, and each cluster comes after all that it holds."""

    parent: Int32s  # the smallest cluster that holds each set; for none, the number of sets
    cut: Floats  # the weight that leaves each set; for a node, its strength

    def pruned(self, keep: Bools) -> tuple["CutTree", Int32s]:
        """The tree of the sets in the mask `keep`, which has all nodes, and their old numbers."""
        xp = array_module(keep)
        kept = xp.flatnonzero(keep)
        with_root = xp.concatenate([keep, xp.ones(1, "bool")])
        parent = _kept_ancestor(kept, self.parent, with_root, xp.cumsum(with_root, dtype="int32"))
        return CutTree(parent, self.cut.take(kept)), kept


@marked
def cut_tree(edges: AnyEdges, upper: PerPartition[Floats] | None = None) -> CutTree:
    """The tree of a graph with centred weights. `upper` is the common-neighbour bound, or None to go by weights."""
    xp = edges.xp
    strength = volume = edges.strengths()
    parents, cuts, loose = [], [], []
    size = 0
    for level in levels(edges.n, map_partitions(_by_similarity, edges, upper, strength), cuts_in=edges):
        cut = strength if level.cut is None else level.cut
        size += level.n
        parents.append(level.merged_into + size)
        cuts.append(cut)
        loose.append(_is_loose(cut, volume) if level.cut is not None else xp.ones(edges.n, "bool"))
        volume = sum_by(level.n - len(level.chosen), level.merged_into, volume)
    if not parents:
        return CutTree(xp.full(edges.n, edges.n, "int32"), strength)
    parents[-1] = xp.full(len(parents[-1]), size, "int32")  # the next level holds whole components
    return CutTree(xp.concatenate(parents), xp.concatenate(cuts)).pruned(xp.concatenate(loose))[0]


def fold_cuts(parent: Int32s, u: Value, v: Value, visit: Callable[..., Any], *state: Value) -> tuple[Value, ...]:
    """In a formula: `state = visit(set, *state)` for each set that the edge uv leaves, and then the state.

    Those sets are its ends, and their ancestors below the first that they share.
    """

    def climb(a: Value, b: Value, *state: Value) -> tuple[Value, ...]:
        lower = minimum(a, b)
        above = take(parent, lower)
        return where(a < b, above, a), where(a < b, b, above), *(visit(lower, *state) or ())

    for end in (u, v):
        state = visit(end, *state) or ()
    return while_loop(lambda a, b, *_: a != b, climb, take(parent, u), take(parent, v), *state)[2:]


def least_cut(parent: Int32s, cut: Floats, u: Value, v: Value) -> Value:
    """In a formula: the least cut around a set that the edge uv leaves."""
    return fold_cuts(parent, u, v, lambda at, least: (minimum(least, take(cut, at)),), take(cut, u))[0]


def _by_similarity(edges: Edges, upper: Floats | None, strength: Floats) -> ClusterEdges:
    return ClusterEdges(edges.u, edges.v, _priority(edges.u, edges.v, edges.w, upper, strength))


@formula("int32")
def _priority(u: int, v: int, w: float, upper: float, /, strength: Floats) -> int:
    """The root of the similarity, which stays within the range of floats."""
    both = take(strength, u) + take(strength, v)
    return priority_of.function(sqrt(w / both) * sqrt(minimum(w / upper, both)))


@formula("bool")
def _is_loose(cut: float, volume: float, /) -> bool:
    return (cut > 0) & (cut <= MAX_CONDUCTANCE * volume)


@formula("int32")
def _kept_ancestor(start: int, /, parent: Int32s, keep: Bools, kept_so_far: Int32s) -> int:
    """The new number of the first ancestor that is kept."""
    (ancestor,) = while_loop(lambda at: ~take(keep, at), lambda at: (take(parent, at),), take(parent, start))
    return take(kept_so_far, ancestor) - 1
