"""Reweight the drawn edges so that every node regains its strength."""

from gpucn import progress
from gpucn.kernels import Array
from gpucn.sparsification.plan import Plan

STEPS = 20
LEAST, MOST = 0.3, 3.0  # the range of a node's factor


def fitted_factors(plan: Plan, kept: Array) -> Array:
    """What multiplies the weight of each edge at the positions `kept`.

    It is 1 for a certain edge. For a drawn one it is 1/p, times a factor for each end that acts
    in proportion to the edge's response to that end.
    """
    edges = plan.edges
    kernels, xp = edges.kernels, edges.xp
    is_drawn = plan.p.take(kept) < 1
    drawn = kept[is_drawn]

    def describe(position: Array) -> tuple[Array, ...]:
        u, v, w, p = (column.take(position) for column in (edges.u, edges.v, plan.w, plan.p))
        jump = w / p
        return u, v, jump, *(jump / xp.maximum(jump, plan.usual_jump.take(end)) for end in (u, v))

    def scaled(u: Array, v: Array, base: Array, response_u: Array, response_v: Array) -> Array:
        return base * (1 + response_u * gain.take(u)) * (1 + response_v * gain.take(v))

    u, v, jump, *responses = kernels.blockwise(describe, drawn)
    certain = xp.maximum(plan.strength - plan.open_strength, 0)
    gain = xp.zeros(edges.n)  # each node's factor, less 1
    for _ in progress.track("Fitting degrees", range(STEPS)):
        w = kernels.blockwise(scaled, u, v, jump, *responses)
        have = certain + kernels.sum_at_nodes(edges.n, u, v, w, w)
        shortfall = plan.strength / xp.maximum(have, 1e-6 * plan.strength + 1e-300)
        gain = xp.clip((1 + gain) * xp.sqrt(shortfall), LEAST, MOST) - 1

    factors = xp.ones(len(kept))
    factors[is_drawn] = kernels.blockwise(scaled, u, v, 1 / plan.p.take(drawn), *responses)
    return factors
