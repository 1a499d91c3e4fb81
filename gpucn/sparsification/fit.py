"""Reweight the drawn edges so that every balanced cut regains its weight (see `plan`).

A certain edge keeps its weight. A drawn edge gets

    w' = d · Π (1 + h·(f - 1)),     h = min(1, t/m),

over the sets that it leaves. f is a set's factor, t the edge's share of its cut, and m the mean share there. The
response h spares an edge that is far lighter than the others in a cut: it cannot mend that cut, and it may be all that
ties two clusters together. d is held to the least of those cuts, since no edge can stand for more.

The factors come from Sinkhorn scaling with momentum. With r a set's cut under w' over its own cut, a step sets

    f  ←  f · (1 + pace · (1/√r - 1)) + MOMENTUM · (f - the previous f).

A node's pace is 1. Nested clusters share edges and would overshoot together, so among them the least cut moves most.

`tests/sparsification/plain_sparsifier.py` has the same fit in plain NumPy.
"""

from typing import NamedTuple

from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import add_at, clip, int64, maximum, minimum, put, sqrt, take
from gpucn.backends.nvtx import marked
from gpucn.base import progress
from gpucn.core import Array, Bools, Edges, Floats, Int32s, Int64s, array_module, backend_of
from gpucn.core.partitions import PerPartition, all_reduce, map_once, map_partitions
from gpucn.sampling.schemes import Sample
from gpucn.sparsification.plan import ONE, Cuts, SamplingPlan, for_each_set, share_of_cut
from gpucn.structure.cuts import fold_cuts

STEPS = 5  # strengths are then off by about 0.5%, and further steps no longer lower the spectral error
MOMENTUM = 0.25  # with it, five steps do the work of seven; at 0.5 the factors overshoot
MIN_FACTOR, MAX_FACTOR = 0.3, 3.0  # a cut that is further off would be mended only by distorting its few edges
MIN_RATIO = 1e-2  # keeps the step finite for a set that has no edge left
MAX_TERM = 64.0  # in shares of a cut; a larger term would risk overflow, and tell nothing more


class _DrawnEdges(NamedTuple):
    """The kept edges that are open, in one partition."""

    u: Int32s
    v: Int32s
    drawn_weight: Floats  # held to the least cut
    place: Array  # uint32: among all kept edges


@marked
def fit_weights(plan: SamplingPlan, kept: PerPartition[Bools]) -> PerPartition[Sample]:
    """The edges in the mask `kept`, each with its factor w'/w."""
    edges, cuts = plan.edges, plan.cuts
    positions = map_partitions(_positions, kept)
    certain_share = all_reduce(_certain_shares, edges, plan.p, positions, cuts)
    drawn = map_partitions(_drawn_edges, edges, plan.p, positions, cuts)
    pace = factor = previous = map_once(for_each_set, cuts, 1.0)
    if plan.n_sets > edges.n:
        pace = map_once(_paces, all_reduce(_crowdings, drawn, cuts, edges.n), edges.n)
    for _ in progress.track("Fitting cuts", range(STEPS)):
        drawn_share = all_reduce(_drawn_shares, drawn, cuts, factor)
        factor, previous = map_once(_next_factor, factor, previous, pace, certain_share, drawn_share), factor
    return map_partitions(_sample, edges, positions, drawn, cuts, factor)


def _positions(kept: Bools) -> Int64s:
    return backend_of(kept).flatnonzero(kept)


def _capped_drawn_weight(u: int, v: int, drawn_weight: float, parent: Int32s, inverse: Floats) -> float:
    return fold_cuts(parent, u, v, lambda at, d: (d / maximum(d * take(inverse, at), 1.0),), drawn_weight)[0]


def _fitted(u: int, v: int, drawn_weight: float, cuts: Cuts, factor: Floats) -> float:
    """w'/d."""

    def times_factor(at: int, product: float) -> tuple[float]:
        t = drawn_weight * take(cuts.inverse, at)
        response = t / maximum(t, take(cuts.mean_share, at) + 1e-300)
        return (product * (1 + response * (take(factor, at) - 1)),)

    return fold_cuts(cuts.parent, u, v, times_factor, 1.0)[0]


def _add_to_cuts(u: int, v: int, w: float, parent: Int32s, inverse: Floats) -> None:
    fold_cuts(parent, u, v, lambda at: add_at(at, int64(minimum(w * take(inverse, at), MAX_TERM) * ONE)))


@formula("bool")
def _is_open(edge: int, /, p: Floats) -> bool:
    return take(p, edge) < 1


def _certain_shares(edges: Edges, p: Floats, positions: Int64s, cuts: Cuts) -> Int64s:
    places = edges.backend.flatnonzero(~_is_open(positions, p))
    return _certain_share(len(cuts.parent), places, positions, edges.u, edges.v, edges.w, cuts.parent, cuts.inverse)


@scatter
def _certain_share(
    place: int, /, positions: Int64s, u: Int32s, v: Int32s, w: Floats, parent: Int32s, inverse: Floats
) -> None:
    edge = take(positions, place)
    _add_to_cuts(take(u, edge), take(v, edge), take(w, edge), parent, inverse)


def _drawn_edges(edges: Edges, p: Floats, positions: Int64s, cuts: Cuts) -> _DrawnEdges:
    places = edges.backend.flatnonzero(_is_open(positions, p))
    return _DrawnEdges(*_drawn_edge(places, positions, edges.u, edges.v, edges.w, p, cuts.parent, cuts.inverse))


@formula("int32", "int32", "float64", "uint32")
def _drawn_edge(
    place: int, /, positions: Int64s, u: Int32s, v: Int32s, w: Floats, p: Floats, parent: Int32s, inverse: Floats
) -> tuple[float, ...]:
    edge = take(positions, place)
    i, j = take(u, edge), take(v, edge)
    return i, j, _capped_drawn_weight(i, j, take(w, edge) / take(p, edge), parent, inverse), place


def _crowdings(drawn: _DrawnEdges, cuts: Cuts, n: int) -> Int64s:
    return _crowding(2 * (len(cuts.parent) - n), drawn.u, drawn.v, drawn.drawn_weight, cuts.parent, cuts.inverse, n)


@scatter
def _crowding(u: int, v: int, drawn_weight: float, /, parent: Int32s, inverse: Floats, n: int) -> None:
    """Each cluster has two sums over its drawn edges: of t, and of the t that the edge has in all of its cuts."""
    (total,) = fold_cuts(parent, u, v, lambda at, total: (total + share_of_cut(drawn_weight, inverse, at),), 0.0)

    def add(at: int) -> None:
        cell = 2 * maximum(at - n, 0)
        add_at(cell, int64(share_of_cut(drawn_weight, inverse, at) * ONE) * (at >= n))
        add_at(cell + 1, int64(total * ONE) * (at >= n))

    fold_cuts(parent, u, v, add)


def _paces(crowding: Int64s, n: int) -> Floats:
    xp = array_module(crowding)
    return xp.concatenate([xp.ones(n), xp.minimum(2 * crowding[::2] / xp.maximum(crowding[1::2], 1), 1.0)])


def _drawn_shares(drawn: _DrawnEdges, cuts: Cuts, factor: Floats) -> Int64s:
    u, v, drawn_weight, _ = drawn
    return _drawn_share(len(cuts.parent), u, v, drawn_weight, cuts.parent, cuts.inverse, cuts.mean_share, factor)


@scatter
def _drawn_share(
    u: int, v: int, drawn_weight: float, /, parent: Int32s, inverse: Floats, mean_share: Floats, factor: Floats
) -> None:
    w = drawn_weight * _fitted(u, v, drawn_weight, Cuts(parent, inverse, mean_share), factor)
    _add_to_cuts(u, v, w, parent, inverse)


@formula("float64")
def _next_factor(factor: float, previous: float, pace: float, certain_share: int, drawn_share: int, /) -> float:
    ratio = maximum((certain_share + drawn_share) / ONE, MIN_RATIO)
    return clip(factor * (1 + pace * (1 / sqrt(ratio) - 1)) + MOMENTUM * (factor - previous), MIN_FACTOR, MAX_FACTOR)


def _sample(edges: Edges, positions: Int64s, drawn: _DrawnEdges, cuts: Cuts, factor: Floats) -> Sample:
    ratios = edges.xp.ones(len(positions))  # a certain edge keeps its weight
    _put_ratio(
        drawn.u, drawn.v, drawn.drawn_weight, drawn.place, positions, edges.w,
        cuts.parent, cuts.inverse, cuts.mean_share, factor, ratios,
    )  # fmt: skip
    return Sample(positions, ratios)


@formula()
def _put_ratio(
    u: int, v: int, drawn_weight: float, place: int, /, positions: Int64s, w: Floats,
    parent: Int32s, inverse: Floats, mean_share: Floats, factor: Floats, ratios: Floats,
) -> None:  # fmt: skip
    fitted = _fitted(u, v, drawn_weight, Cuts(parent, inverse, mean_share), factor)
    put(ratios, place, drawn_weight / take(w, take(positions, place)) * fitted)
