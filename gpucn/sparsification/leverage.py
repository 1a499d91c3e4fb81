"""Bounds and estimates of each edge's leverage: its weight times its effective resistance.

The weights must be centred (see `weights`).
"""

from itertools import islice

from gpucn.kernels import AnyEdges, Array, Edges, kernels_of
from gpucn.kernels.forest import Links, by_weight, cuts_around, levels
from gpucn.kernels.parts import Parted, each, total
from gpucn.sampling.streams import step_key
from gpucn.sparsification.probes import probe_leverage
from gpucn.sparsification.size import linked_nodes


def common_neighbor_bound(edges: AnyEdges) -> Parted:
    """An upper bound: the leverage within the edge and its two-step detours, 2/(t + 2) without weights."""
    if edges.weighted:
        return each(_bound_by_detours, edges, edges.over_triangles(_detours))
    return each(bound_by_counts, edges.over_triangles(Edges.counts))


def bound_by_counts(counts: Array) -> Array:
    return kernels_of(counts).blockwise(lambda t: 2 / (t + 2.0), counts)


def cut_estimate(edges: AnyEdges, strength: Array) -> Parted:
    """The leverage that cuts alone suggest.

    It is the larger of w(1/s_i + 1/s_j) and the edge's share of the cut around any Borůvka cluster
    that it leaves. The clusters find groups that hang on by light edges.
    """
    estimate = each(_share_of_strengths, edges, 1 / edges.xp.where(strength > 0, strength, 1))
    # The clusters of the first level are single nodes, which the first estimate covers.
    for level in islice(levels(edges.n, each(by_weight, edges)), 1, None):
        cut = total(cuts_around, edges, level.links, level.n)
        estimate = each(_raised_to_share, edges, level.links, cut, estimate)
    return estimate


def probed_score(edges: AnyEdges, seed: int) -> Parted:
    """The score of the balanced sparsifier: between the two above, and raised at bottlenecks."""
    strength = edges.strengths()
    probed = probe_leverage(edges, strength, step_key(seed, "probes"))
    typical = cut_estimate(edges, strength)
    upper = common_neighbor_bound(edges)
    scale = linked_nodes(edges) / total(_sum_between, upper, typical)  # leverages add up to about the number of nodes
    return each(_score, upper, typical, probed, scale)


def _detours(edges: Edges) -> Array:
    return edges.kernels.detours(edges, 1 / edges.weights())


def _bound_by_detours(edges: Edges, detours: Array) -> Array:
    return edges.kernels.blockwise(lambda w, detours: w / (w + detours), edges.w, detours)


def _share_of_strengths(edges: Edges, inverse: Array) -> Array:
    def share(u: Array, v: Array, w: Array) -> Array:
        return w * (inverse.take(u) + inverse.take(v))

    return edges.kernels.blockwise(share, edges.u, edges.v, edges.weights())


def _raised_to_share(edges: Edges, links: Links, cut: Array, estimate: Array) -> Array:
    xp, raised = edges.xp, estimate.copy()

    def larger(u: Array, v: Array, position: Array) -> Array:
        w = 1.0 if edges.w is None else edges.w.take(position)
        return xp.maximum(estimate.take(position), w / xp.minimum(cut.take(u), cut.take(v)))

    raised[links.positions] = edges.kernels.blockwise(larger, links.u, links.v, links.positions)
    return raised


def _between(upper: Array, typical: Array) -> Array:
    xp = kernels_of(upper).xp
    return xp.sqrt(upper) * xp.sqrt(xp.minimum(typical, upper))


def _sum_between(upper: Array, typical: Array) -> float:
    return float(kernels_of(upper).blockwise(_between, upper, typical).sum())


def _score(upper: Array, typical: Array, probed: Array, scale: float) -> Array:
    kernels = kernels_of(upper)
    xp = kernels.xp

    def score(upper: Array, typical: Array, probed: Array) -> Array:
        at_bottleneck = xp.minimum(upper, probed) * (probed > 2 * xp.minimum(typical, upper))
        return xp.maximum(_between(upper, typical) * scale, at_bottleneck)

    return kernels.blockwise(score, upper, typical, probed)
