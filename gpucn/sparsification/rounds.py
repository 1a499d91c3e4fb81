"""Draw an exact number of edges, in rounds that lean against the errors in strength made so far."""

import math

import numpy as np

from gpucn import progress
from gpucn.kernels import Array, to_host
from gpucn.sampling.streams import edge_bits, logit, normal, step_key, uniform
from gpucn.sparsification.plan import Plan

ROUNDS = 32
TILT = 2.0  # log-odds lost for each jump of excess weight at an edge's ends
MAX_LEAN = 3.0  # the most log-odds that an edge can lose or gain
TICKS = 64  # the order of the edges is resolved to 1/TICKS of the jitter


def balanced_draw(plan: Plan, budget: int, seed: int) -> Array:
    """A mask of exactly `budget` edges, among them all that have p = 1."""
    edges = plan.edges
    kernels, xp = edges.kernels, edges.xp
    kept = plan.p >= 1
    to_draw = budget - int(xp.count_nonzero(kept))
    if not to_draw:
        return kept
    batches = _batches(plan, step_key(seed, "order"))
    undecided = sum(map(len, batches))
    excess, owed, key = xp.zeros(edges.n), 0.0, step_key(seed, "draw")

    def appeal(position: Array) -> tuple[Array, ...]:
        u, v, w, p = (column.take(position) for column in (edges.u, edges.v, plan.w, plan.p))
        log_odds = logit(p) - _lean(plan, excess, u, v, w / p)
        return log_odds + logit(uniform(edge_bits(key, u, v))), u, v, w, p

    for batch in progress.track("Drawing edges", batches):
        keys, u, v, w, p = kernels.blockwise(appeal, batch)
        undecided -= len(batch)
        owed += float(p.sum())
        count = min(max(round(owed), to_draw - undecided, 0), to_draw, len(batch))
        owed, to_draw = owed - count, to_draw - count
        drawn = xp.zeros(len(batch), "bool")
        if count:
            drawn[xp.argpartition(keys, len(batch) - count)[len(batch) - count :]] = True
        kept[batch] = drawn
        change = drawn * (w / p) - w
        excess += kernels.sum_at_nodes(edges.n, u, v, change, change)
    return kept


def _lean(plan: Plan, excess: Array, u: Array, v: Array, jump: Array) -> Array:
    """The log-odds that an edge loses because its ends have too much weight already."""
    xp = plan.edges.xp
    at_u, at_v = plan.strength.take(u), plan.strength.take(v)
    share = at_v / (at_u + at_v)
    care = share**2 / (share**2 + (1 - share) ** 2)  # an error counts relative to the strength

    def at_ends(values: Array) -> Array:
        return care * values.take(u) + (1 - care) * values.take(v)

    scale = xp.maximum(jump, at_ends(plan.usual_jump))
    limit = MAX_LEAN * jump
    return xp.minimum(xp.maximum(TILT * at_ends(excess), -limit), limit) / scale * (jump / scale)


def _batches(plan: Plan, key: int) -> list[Array]:
    """The positions of the open edges in equal rounds: largest jumps first, with some jitter."""
    edges = plan.edges
    kernels, xp = edges.kernels, edges.xp
    open_ = xp.flatnonzero(plan.p < 1)

    def ticks(position: Array) -> Array:
        u, v, w, p = (column.take(position) for column in (edges.u, edges.v, plan.w, plan.p))
        log_jump = (w / p).view("int64") * (math.log(2) / 2**52)  # a float's bits are nearly its logarithm
        return (TICKS * (normal(edge_bits(key, u, v)) - log_jump)).astype("int32")

    tick = kernels.blockwise(ticks, open_)
    tick -= tick.min()
    in_tick = to_host(xp.bincount(tick))
    round_of_tick = ((np.cumsum(in_tick) - in_tick) * ROUNDS // len(open_)).clip(max=ROUNDS - 1).astype("uint8")
    rounds = kernels.blockwise(xp.asarray(round_of_tick).take, tick)
    ordered = kernels.blockwise(open_.take, xp.argsort(rounds, kind="stable"))
    ends = np.cumsum(np.bincount(round_of_tick, in_tick)).astype(np.int64).tolist()
    return [ordered[start:stop] for start, stop in zip([0, *ends], ends) if stop > start]
