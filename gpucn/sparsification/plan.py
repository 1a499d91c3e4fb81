"""The sampling plan: what the rounds and the fit both need to know.

An edge of weight w is kept with probability p. It is certain if p = 1, and open if p < 1. If an open edge is drawn,
it gets the drawn weight d = w/p, so that its expected weight is w.

The rounds and the fit hold some cuts near their own weight: that around each node, and that around each cluster
whose cut is left to few open edges. They work in shares of a cut. A drawn edge's share is t = min(1, d/cut).
Shares are summed as integers, in units of 1/`ONE`, so that their order cannot matter.
"""

from typing import NamedTuple

from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import add_at, int64, maximum, minimum, take
from gpucn.backends.nvtx import marked
from gpucn.core import AnyEdges, Array, Floats, Int32s, Int64s, array_module
from gpucn.core.edges import parallel_take
from gpucn.core.partitions import PerPartition, broadcast, reduce_partitions
from gpucn.structure.cuts import CutTree, fold_cuts

ONE = 2.0**36  # resolves a share of 1e-11, and leaves an int64 room for a sum of 1e8 whole cuts
# A cluster is balanced if √(Σ t·w/cut) over its open edges, about its relative error, exceeds this.
MIN_NOISE = 0.1  # less noise is lost in that of the nodes, and each cluster costs time in every pass


class Cuts(NamedTuple):
    """The sets whose cuts are balanced. The first n are the nodes."""

    parent: Int32s  # as in `CutTree`
    inverse: Floats  # 1/cut
    mean_share: Floats  # the mean t of the open edges that leave the set, weighted by w


class SamplingPlan(NamedTuple):
    edges: AnyEdges  # with centred weights
    p: PerPartition[Floats]
    cuts: PerPartition[Cuts]  # the same for all partitions
    n_sets: int


@marked
def make_plan(edges: AnyEdges, p: PerPartition[Floats], tree: CutTree) -> SamplingPlan:
    xp = edges.xp
    inverse = 1 / xp.where(tree.cut > 0, tree.cut, 1)
    sums = reduce_partitions(_open_shares, 2 * len(inverse), edges.u, edges.v, edges.w, p, tree.parent, inverse)
    keep, mean_share = _is_noisy(xp.arange(len(inverse), dtype="int32"), sums, edges.n)
    tree, kept = tree.pruned(keep)
    cuts = Cuts(tree.parent, parallel_take(inverse, kept), parallel_take(mean_share, kept))
    return SamplingPlan(edges, p, broadcast(edges, cuts), len(kept))


def for_each_set(cuts: Cuts, value: float) -> Array:
    """A vector of this value, made where the cuts are."""
    return array_module(cuts.parent).full(len(cuts.parent), value, "float64" if isinstance(value, float) else "int64")


def share_of_cut(drawn_weight: float, inverse: Floats, at: int) -> float:
    return minimum(drawn_weight * take(inverse, at), 1.0)


@scatter
def _open_shares(u: int, v: int, w: float, p: float, /, parent: Int32s, inverse: Floats) -> None:
    """Each set has two sums over its open edges: of w/cut, and of t·w/cut."""
    open_weight = w * (p < 1)
    drawn_weight = w / p

    def add(at: int) -> None:
        share = open_weight * take(inverse, at) * ONE
        add_at(2 * at, int64(share))
        add_at(2 * at + 1, int64(share * share_of_cut(drawn_weight, inverse, at)))

    fold_cuts(parent, u, v, add)


@formula("bool", "float64")
def _is_noisy(at: int, /, sums: Int64s, n: int) -> tuple[bool, float]:
    """Whether a set is balanced, and its mean share."""
    second_moment = take(sums, 2 * at + 1)
    return (at < n) | (second_moment > MIN_NOISE**2 * ONE), second_moment / maximum(take(sums, 2 * at), 1)
