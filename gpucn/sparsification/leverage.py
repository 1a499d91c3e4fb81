"""Scores that estimate each edge's leverage, its weight times its effective resistance, and bound nothing.

The leverage of an edge ij lies below its common-neighbour bound u (see `detours`). Cuts alone suggest

    g = min(u, max(w/s_i + w/s_j, w/c)),

where s is the strength, and c the least cut around a cluster that the edge leaves.

- "cuts", the default of `sparsify`, is u^¼·g^¾. More weight on u spends too many edges on those without triangles.
  With none, the light edges that tie cliques together are lost.
- "degree" is w/s_i + w/s_j, the score of DSpar (Liu and others, 2023).
- "probed" is √(u·g), scaled so that the scores add up to the nodes, as leverages do. Where the probes find more than
  2(w/s_i + w/s_j), the edge is in a bottleneck, and its score rises to their estimate, or at most to u.

The weights must be centred (see `core.weights`).
"""

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import maximum, minimum, sqrt, take
from gpucn.backends.nvtx import marked
from gpucn.core import AnyEdges, Floats, Int32s
from gpucn.core.partitions import PerPartition, map_partitions, reduce_partitions
from gpucn.sampling.inclusion import sum_of
from gpucn.sampling.streams import step_key
from gpucn.sparsification.size import linked_nodes
from gpucn.spectral.probes import probe_leverage
from gpucn.structure.cuts import CutTree, cut_tree, least_cut
from gpucn.structure.detours import estimated_bound


@marked
def cut_score(edges: AnyEdges, seed: int, two_mode: bool = False) -> tuple[PerPartition[Floats], CutTree]:
    """The score of each edge, and the clusters that it was found with. Without triangles, as if `two_mode`, u is 1."""
    upper = None if two_mode else estimated_bound(edges, seed)
    edges.release_rows()
    tree = cut_tree(edges, upper)
    return map_partitions(_leaning_on_cuts, edges.u, edges.v, edges.w, upper, tree.parent, tree.cut), tree


def degree_score(edges: AnyEdges) -> PerPartition[Floats]:
    return map_partitions(_degree_score, edges.u, edges.v, edges.w, edges.strengths())


def probed_score(edges: AnyEdges, seed: int) -> tuple[PerPartition[Floats], CutTree]:
    """The score of each edge, and the clusters that it was found with."""
    probed = probe_leverage(edges, edges.strengths(), step_key(seed, "probes"))  # first, while most memory is free
    upper = estimated_bound(edges, seed)
    tree = cut_tree(edges, upper)
    mean = map_partitions(_geometric_mean, edges.u, edges.v, edges.w, upper, tree.parent, tree.cut)
    scale = linked_nodes(edges) / reduce_partitions(sum_of, mean)
    return map_partitions(_raised_by_probes, edges.u, edges.v, edges.w, upper, mean, probed, tree.cut, scale), tree


def _by_strengths(u: int, v: int, w: float, strength: Floats) -> float:
    return w / take(strength, u) + w / take(strength, v)


def _by_cuts(u: int, v: int, w: float, upper: float, parent: Int32s, cut: Floats) -> float:
    """g."""
    return minimum(maximum(_by_strengths(u, v, w, cut), w / least_cut(parent, cut, u, v)), upper)


@formula("float64")
def _leaning_on_cuts(u: int, v: int, w: float, upper: float, /, parent: Int32s, cut: Floats) -> float:
    root = sqrt(_by_cuts(u, v, w, upper, parent, cut))
    return root * sqrt(root * sqrt(upper))  # roots are several times as quick as powers


@formula("float64")
def _degree_score(u: int, v: int, w: float, /, strength: Floats) -> float:
    return _by_strengths(u, v, w, strength)


@formula("float64")
def _geometric_mean(u: int, v: int, w: float, upper: float, /, parent: Int32s, cut: Floats) -> float:
    return sqrt(upper) * sqrt(_by_cuts(u, v, w, upper, parent, cut))


@formula("float64")
def _raised_by_probes(
    u: int, v: int, w: float, upper: float, mean: float, probed: float, /, strength: Floats, scale: float
) -> float:
    is_bottleneck = probed > 2 * minimum(_by_strengths(u, v, w, strength), upper)
    return maximum(mean * scale, minimum(upper, probed) * is_bottleneck)
