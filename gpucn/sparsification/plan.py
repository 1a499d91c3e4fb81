"""What the drawing and the fitting of the balanced sparsifier both need to know."""

from typing import NamedTuple

from gpucn.kernels import Array, Edges


class Plan(NamedTuple):
    """Edges with centred weights and their probabilities. An edge is open if p < 1.

    A drawn edge adds w/p, its jump, to the strength of each end. An edge whose jump is below the usual
    one at a node cannot mend that node's strength, and may be all that ties two clusters together. It
    therefore responds to the node that much less.
    """

    edges: Edges
    w: Array
    p: Array
    strength: Array  # per node
    open_strength: Array  # per node: the part of the strength on open edges
    usual_jump: Array  # per node: the mean jump of its open edges, weighted by w


def make_plan(edges: Edges, p: Array) -> Plan:
    kernels, xp, w = edges.kernels, edges.xp, edges.weights()
    open_strength = edges.sum_at_nodes(kernels.blockwise(lambda w, p: w * (p < 1), w, p))
    inverse = 1 / xp.where(open_strength > 0, open_strength, 1)

    def shares_of_jump(u: Array, v: Array, w: Array, p: Array) -> tuple[Array, Array]:
        w = w * (p < 1)
        jump = w / p
        return w * inverse.take(u) * jump, w * inverse.take(v) * jump

    shares = kernels.blockwise(shares_of_jump, edges.u, edges.v, w, p)
    usual_jump = kernels.sum_at_nodes(edges.n, edges.u, edges.v, *shares)
    return Plan(edges, w, p, edges.strengths(), open_strength, usual_jump)
