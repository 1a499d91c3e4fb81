"""Bounds and estimates of each edge's leverage: its weight times its effective resistance.

The weights must be centred (see `weights`).
"""

from itertools import islice

from gpucn.kernels import Array, Edges
from gpucn.kernels.forest import levels, priority_of
from gpucn.sampling.streams import step_key
from gpucn.sparsification.probes import probe_leverage
from gpucn.sparsification.size import linked_nodes


def common_neighbor_bound(edges: Edges) -> Array:
    """An upper bound: the leverage within the edge and its two-step detours, 2/(t + 2) without weights."""
    kernels = edges.kernels
    if edges.w is None:
        return kernels.blockwise(lambda t: 2 / (t + 2.0), kernels.count(edges))
    return kernels.blockwise(lambda w, detours: w / (w + detours), edges.w, kernels.detours(edges, 1 / edges.w))


def cut_estimate(edges: Edges, strength: Array) -> Array:
    """The leverage that cuts alone suggest.

    It is the larger of w(1/s_i + 1/s_j) and the edge's share of the cut around any Borůvka cluster
    that it leaves. The clusters find groups that hang on by light edges.
    """
    kernels, xp, w = edges.kernels, edges.xp, edges.weights()
    inverse = 1 / xp.where(strength > 0, strength, 1)
    estimate = kernels.blockwise(lambda u, v, w: w * (inverse.take(u) + inverse.take(v)), edges.u, edges.v, w)

    def raise_to_share(cut: Array, u: Array, v: Array, crossing: Array, positions: Array) -> None:
        def larger(u: Array, v: Array, w: Array, position: Array) -> Array:
            return xp.maximum(estimate.take(position), w / xp.minimum(cut.take(u), cut.take(v)))

        estimate[positions] = kernels.blockwise(larger, u, v, crossing, positions)

    # The clusters of the first level are single nodes, which the first estimate covers.
    for level in islice(levels(edges.n, edges.u, edges.v, priority_of(w)), 1, None):
        crossing = kernels.blockwise(w.take, level.positions)
        cut = kernels.sum_at_nodes(level.n, level.u, level.v, crossing, crossing)
        raise_to_share(cut, level.u, level.v, crossing, level.positions)
    return estimate


def probed_score(edges: Edges, seed: int) -> Array:
    """The score of the balanced sparsifier: between the two above, and raised at bottlenecks."""
    kernels, xp = edges.kernels, edges.xp
    strength = edges.strengths()
    probed = probe_leverage(edges, strength, step_key(seed, "probes"))
    typical = cut_estimate(edges, strength)
    upper = common_neighbor_bound(edges)
    xp.minimum(typical, upper, out=typical)
    between = kernels.blockwise(lambda upper, typical: xp.sqrt(upper) * xp.sqrt(typical), upper, typical)
    scale = linked_nodes(edges) / float(between.sum())  # leverages add up to about the number of nodes

    def score(between: Array, upper: Array, typical: Array, probed: Array) -> Array:
        return xp.maximum(between * scale, xp.minimum(upper, probed) * (probed > 2 * typical))

    return kernels.blockwise(score, between, upper, typical, probed)
