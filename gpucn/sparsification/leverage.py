"""Bounds and estimates of each edge's leverage: its weight times its effective resistance.

The weights must be centred (see `weights`).
"""

from itertools import islice

from gpucn.kernels import AnyEdges, Array, Edges
from gpucn.kernels.forest import Links, by_weight, cuts_around, levels
from gpucn.kernels.formulas import formula, maximum, minimum, sqrt, take
from gpucn.kernels.parts import Parted, each, total
from gpucn.sampling.streams import step_key
from gpucn.sparsification.probes import probe_leverage
from gpucn.sparsification.size import linked_nodes


def common_neighbor_bound(edges: AnyEdges) -> Parted:
    """An upper bound: the leverage within the edge and its two-step detours, 2/(t + 2) without weights."""
    if edges.weighted:
        return each(_bound_by_detours, edges, edges.over_triangles(_detours))
    return each(bound_by_counts, edges.over_triangles(Edges.counts))


@formula("float64")
def bound_by_counts(t: Array, /) -> Array:
    return 2 / (t + 2.0)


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
    scale = linked_nodes(edges) / total(_sum_between, upper, typical)  # leverages add up to about the nodes
    return each(_score, upper, typical, probed, scale)


def _detours(edges: Edges) -> Array:
    return edges.kernels.detours(edges, 1 / edges.weights())


def _bound_by_detours(edges: Edges, detours: Array) -> Array:
    return edges.kernels.blockwise(lambda w, detours: w / (w + detours), edges.w, detours)


def _share_of_strengths(edges: Edges, inverse: Array) -> Array:
    return _share_of_both(edges.u, edges.v, edges.w, inverse)


@formula("float64")
def _share_of_both(u: Array, v: Array, w: Array, /, inverse: Array) -> Array:
    return w * (take(inverse, u) + take(inverse, v))


def _raised_to_share(edges: Edges, links: Links, cut: Array, estimate: Array) -> Array:
    """Few edges are raised, and on most levels none."""
    raised = edges.xp.flatnonzero(_is_raised(links.u, links.v, links.positions, edges.w, cut, estimate))
    if len(raised):
        u, v, positions = (column.take(raised) for column in (links.u, links.v, links.positions))
        estimate = estimate.copy()
        estimate[positions] = _share_of_cut(u, v, positions, edges.w, cut)
    return estimate


def _share_of_cut(u: Array, v: Array, position: Array, w: Array | None, cut: Array) -> Array:
    return take(w, position) / minimum(take(cut, u), take(cut, v))


@formula("bool")
def _is_raised(u: Array, v: Array, position: Array, /, w: Array | None, cut: Array, estimate: Array) -> Array:
    return _share_of_cut(u, v, position, w, cut) > take(estimate, position)


def _between(upper: Array, typical: Array) -> Array:
    return sqrt(upper) * sqrt(minimum(typical, upper))


def _sum_between(upper: Array, typical: Array) -> float:
    return float(_geometric_mean(upper, typical).sum())


@formula("float64")
def _geometric_mean(upper: Array, typical: Array, /) -> Array:
    return _between(upper, typical)


@formula("float64")
def _score(upper: Array, typical: Array, probed: Array, /, scale: float) -> Array:
    at_bottleneck = minimum(upper, probed) * (probed > 2 * minimum(typical, upper))
    return maximum(_between(upper, typical) * scale, at_bottleneck)
