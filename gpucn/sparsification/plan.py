"""What the drawing and the fitting of the balanced sparsifier both need to know."""

from typing import NamedTuple

from gpucn.kernels import AnyEdges, Array, Edges
from gpucn.kernels.formulas import scatter, take
from gpucn.kernels.parts import Parted, total


class Plan(NamedTuple):
    """Edges with centred weights and their probabilities. An edge is open if p < 1.

    A drawn edge adds w/p, its jump, to the strength of each end. An edge whose jump is below the usual
    one at a node cannot mend that node's strength, and may be all that ties two clusters together. It
    therefore responds to the node that much less.
    """

    edges: AnyEdges
    p: Parted
    strength: Array  # per node
    open_strength: Array  # per node: the part of the strength on open edges
    usual_jump: Array  # per node: the mean jump of its open edges, weighted by w


def make_plan(edges: AnyEdges, p: Parted) -> Plan:
    open_strength = total(_open_strength, edges, p)
    inverse = 1 / edges.xp.where(open_strength > 0, open_strength, 1)
    return Plan(edges, p, edges.strengths(), open_strength, total(_usual_jump, edges, p, inverse))


def _open_strength(edges: Edges, p: Array) -> Array:
    return _open_weight(edges.n, edges.u, edges.v, edges.w, p)


@scatter
def _open_weight(u: Array, v: Array, w: Array, p: Array, /) -> tuple[Array, ...]:
    return u, w * (p < 1), v, w * (p < 1)


def _usual_jump(edges: Edges, p: Array, inverse: Array) -> Array:
    return _share_of_jump(edges.n, edges.u, edges.v, edges.w, p, inverse)


@scatter
def _share_of_jump(u: Array, v: Array, w: Array, p: Array, /, inverse: Array) -> tuple[Array, ...]:
    w = w * (p < 1)
    return u, w * take(inverse, u) * (w / p), v, w * take(inverse, v) * (w / p)
