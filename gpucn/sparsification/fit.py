"""Reweight the drawn edges so that every node regains its strength."""

from typing import NamedTuple

from gpucn import progress
from gpucn.kernels import Array, Edges, kernels_of
from gpucn.kernels.parts import Parted, each, total
from gpucn.sampling.schemes import Sample
from gpucn.sparsification.plan import Plan

STEPS = 20
LEAST, MOST = 0.3, 3.0  # the range of a node's factor


class _Drawn(NamedTuple):
    """The kept edges that were not certain."""

    u: Array
    v: Array
    jump: Array
    response_u: Array
    response_v: Array


def fitted(plan: Plan, kept: Parted) -> Parted:
    """The `Sample` of the edges in the mask `kept`.

    Its factor is 1 for a certain edge. For a drawn one it is 1/p, times a factor for each end that acts
    in proportion to the edge's response to that end.
    """
    xp = plan.edges.xp
    drawn = each(_drawn, plan.edges, plan.p, kept, plan.usual_jump)
    certain, least = xp.maximum(plan.strength - plan.open_strength, 0), 1e-6 * plan.strength + 1e-300
    gain = xp.zeros(plan.edges.n)  # each node's factor, less 1
    for _ in progress.track("Fitting degrees", range(STEPS)):
        shortfall = plan.strength / xp.maximum(certain + total(_strengths, drawn, gain), least)
        gain = xp.clip((1 + gain) * xp.sqrt(shortfall), LEAST, MOST) - 1
    return each(_sample, plan.p, kept, drawn, gain)


def _drawn(edges: Edges, p: Array, kept: Array, usual_jump: Array) -> _Drawn:
    xp, columns = edges.xp, (edges.u, edges.v, edges.weights(), p)

    def describe(position: Array) -> tuple[Array, ...]:
        u, v, w, p = (column.take(position) for column in columns)
        jump = w / p
        return u, v, jump, *(jump / xp.maximum(jump, usual_jump.take(end)) for end in (u, v))

    return _Drawn(*edges.kernels.blockwise(describe, xp.flatnonzero(kept & (p < 1))))


def _scaled(drawn: _Drawn, gain: Array) -> Array:
    def scaled(u: Array, v: Array, jump: Array, response_u: Array, response_v: Array) -> Array:
        return jump * (1 + response_u * gain.take(u)) * (1 + response_v * gain.take(v))

    return kernels_of(gain).blockwise(scaled, *drawn)


def _strengths(drawn: _Drawn, gain: Array) -> Array:
    w = _scaled(drawn, gain)
    return kernels_of(gain).sum_at_nodes(len(gain), drawn.u, drawn.v, w, w)


def _sample(p: Array, kept: Array, drawn: _Drawn, gain: Array) -> Sample:
    positions = kernels_of(p).xp.flatnonzero(kept)
    factors = 1 / p.take(positions)
    is_drawn = p.take(positions) < 1
    factors[is_drawn] = _scaled(drawn._replace(jump=factors[is_drawn]), gain)
    return Sample(positions, factors)
