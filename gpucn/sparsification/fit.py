"""Reweight the drawn edges so that every node regains its strength."""

from typing import NamedTuple

from gpucn import progress
from gpucn.kernels import Array, Edges
from gpucn.kernels.formulas import formula, maximum, minimum, scatter, sqrt, take, where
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
    drawn = each(_drawn, plan.edges, plan.p, kept, plan.usual_jump)
    gain = plan.edges.xp.zeros(plan.edges.n)  # each node's factor, less 1
    for _ in progress.track("Fitting degrees", range(STEPS)):
        gain = _next_gain(gain, total(_strengths, drawn, gain), plan.strength, plan.open_strength)
    return each(_sample, plan.edges, plan.p, kept, plan.usual_jump, gain)


def _response(jump: Array, usual_jump: Array, end: Array) -> Array:
    return jump / maximum(jump, take(usual_jump, end))


def _drawn(edges: Edges, p: Array, kept: Array, usual_jump: Array) -> _Drawn:
    return _Drawn(*_describe(edges.xp.flatnonzero(kept & (p < 1)), edges.u, edges.v, edges.w, p, usual_jump))


@formula("int32", "int32", "float64", "float64", "float64")
def _describe(position: Array, /, u: Array, v: Array, w: Array, p: Array, usual_jump: Array) -> tuple[Array, ...]:
    start, end, jump = take(u, position), take(v, position), take(w, position) / take(p, position)
    return start, end, jump, _response(jump, usual_jump, start), _response(jump, usual_jump, end)


def _strengths(drawn: _Drawn, gain: Array) -> Array:
    return _weight_at_ends(len(gain), *drawn, gain)


@scatter
def _weight_at_ends(u: Array, v: Array, jump: Array, at_u: Array, at_v: Array, /, gain: Array) -> tuple[Array, ...]:
    w = jump * (1 + at_u * take(gain, u)) * (1 + at_v * take(gain, v))
    return u, w, v, w


@formula("float64")
def _next_gain(gain: Array, drawn_strength: Array, strength: Array, open_strength: Array, /) -> Array:
    have = maximum(maximum(strength - open_strength, 0.0) + drawn_strength, 1e-6 * strength + 1e-300)
    return minimum(maximum((1 + gain) * sqrt(strength / have), LEAST), MOST) - 1


def _sample(edges: Edges, p: Array, kept: Array, usual_jump: Array, gain: Array) -> Sample:
    positions = edges.xp.flatnonzero(kept)
    return Sample(positions, _factor(positions, edges.u, edges.v, edges.w, p, usual_jump, gain))


@formula("float64")
def _factor(position: Array, /, u: Array, v: Array, w: Array, p: Array, usual_jump: Array, gain: Array) -> Array:
    start, end, chance = take(u, position), take(v, position), take(p, position)
    jump = take(w, position) / chance
    at_start = 1 + _response(jump, usual_jump, start) * take(gain, start)
    at_end = 1 + _response(jump, usual_jump, end) * take(gain, end)
    return where(chance < 1, at_start * at_end / chance, 1.0)
