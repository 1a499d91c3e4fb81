"""Draw an exact number of edges, in rounds that lean against the errors in strength made so far."""

import math
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from gpucn import progress
from gpucn.kernels import Array, Edges, kernels_of, to_host
from gpucn.kernels.parts import Parted, dealt, each, extent, listed, shared, total
from gpucn.kernels.runs import grouped, histogram
from gpucn.sampling.streams import edge_bits, logit, normal, step_key, uniform
from gpucn.sparsification.plan import Plan

ROUNDS = 32
TILT = 2.0  # log-odds lost for each jump of excess weight at an edge's ends
MAX_LEAN = 3.0  # the most log-odds that an edge can lose or gain
TICKS = 64  # the order of the edges is resolved to 1/TICKS of the jitter


class _Batch(NamedTuple):
    """The open edges of one round."""

    u: Array
    v: Array
    w: Array
    p: Array
    positions: Array


def balanced_draw(plan: Plan, budget: int, seed: int) -> Parted:
    """A mask of exactly `budget` edges, among them all that have p = 1."""
    edges, key = plan.edges, step_key(seed, "draw")
    to_draw = budget - total(_certain, plan.p)
    if not to_draw:
        return each(_mask, plan.p)
    batches, quotas = _batches(plan, to_draw, step_key(seed, "order"))
    excess, nodes, chosen = edges.xp.zeros(edges.n), shared(edges, (plan.strength, plan.usual_jump)), []
    for quota in progress.track("Drawing edges", quotas):
        batch = batches.pop(0)
        drawn = each(_draw, batch, dealt(edges, quota), key, excess, nodes)
        chosen.append(each(_positions, batch, drawn))
        excess = excess + total(_change, batch, drawn, edges.n)
    return each(_mask, plan.p, *chosen)


def _draw(batch: _Batch, count: int, key: int, excess: Array, nodes: tuple[Array, Array]) -> Array:
    """A mask of the `count` edges of most appeal."""
    kernels, rest = kernels_of(excess), len(batch.u) - count

    def appeal(u: Array, v: Array, w: Array, p: Array) -> Array:
        return logit(p) - _lean(*nodes, excess, u, v, w / p) + logit(uniform(edge_bits(key, u, v)))

    drawn = kernels.xp.zeros(len(batch.u), "bool")
    if count:
        drawn[kernels.xp.argpartition(kernels.blockwise(appeal, *batch[:4]), rest)[rest:]] = True
    return drawn


def _lean(strength: Array, usual_jump: Array, excess: Array, u: Array, v: Array, jump: Array) -> Array:
    """The log-odds that an edge loses because its ends have too much weight already."""
    xp = kernels_of(jump).xp
    at_u, at_v = strength.take(u), strength.take(v)
    share = at_v / (at_u + at_v)
    care = share**2 / (share**2 + (1 - share) ** 2)  # an error counts relative to the strength

    def at_ends(values: Array) -> Array:
        return care * values.take(u) + (1 - care) * values.take(v)

    scale = xp.maximum(jump, at_ends(usual_jump))
    limit = MAX_LEAN * jump
    return xp.minimum(xp.maximum(TILT * at_ends(excess), -limit), limit) / scale * (jump / scale)


def _change(batch: _Batch, drawn: Array, n: int) -> Array:
    change = drawn * (batch.w / batch.p) - batch.w
    return kernels_of(drawn).sum_at_nodes(n, batch.u, batch.v, change, change)


def _positions(batch: _Batch, drawn: Array) -> Array:
    return batch.positions[drawn]


def _certain(p: Array) -> int:
    return int(kernels_of(p).xp.count_nonzero(p >= 1))


def _mask(p: Array, *chosen: Array) -> Array:
    kept = p >= 1
    for positions in chosen:
        kept[positions] = True
    return kept


def _batches(plan: Plan, to_draw: int, key: int) -> tuple[list[Parted], list[list[int]]]:
    """The open edges in equal rounds, largest jumps first with some jitter, and how many each part draws of each."""
    tick = each(_ticks, plan.edges, plan.p, key)
    low, high = map(int, extent(tick))
    in_tick = to_host(total(_in_tick, tick, low, high))
    round_of_tick = ((np.cumsum(in_tick) - in_tick) * ROUNDS // in_tick.sum()).clip(max=ROUNDS - 1).astype("uint8")
    rounds = each(_by_round, plan.edges, plan.p, tick, low, plan.edges.xp.asarray(round_of_tick))
    quotas = _quotas(listed(_sizes, rounds), to_draw)
    return [each(itemgetter(number), rounds) for number in range(ROUNDS)], quotas


def _ticks(edges: Edges, p: Array, key: int) -> Array:
    """When each open edge has its turn."""
    columns = edges.u, edges.v, edges.weights(), p

    def ticks(position: Array) -> Array:
        u, v, w, p = (column.take(position) for column in columns)
        log_jump = (w / p).view("int64") * (math.log(2) / 2**52)  # a float's bits are nearly its logarithm
        return (TICKS * (normal(edge_bits(key, u, v)) - log_jump)).astype("int32")

    return edges.kernels.blockwise(ticks, edges.xp.flatnonzero(p < 1))


def _in_tick(tick: Array, low: int, high: int) -> Array:
    return histogram(tick - low, high - low + 1)


def _by_round(edges: Edges, p: Array, tick: Array, low: int, round_of_tick: Array) -> list[_Batch]:
    xp, columns = edges.xp, (edges.u, edges.v, edges.weights(), p)
    rounds = edges.kernels.blockwise(lambda tick: round_of_tick.take(tick - low), tick)
    chosen = map(xp.flatnonzero(p < 1).astype("uint32").take, grouped(rounds, ROUNDS))
    return [_Batch(*[column.take(positions) for column in columns] + [positions]) for positions in chosen]


def _sizes(batches: list[_Batch]) -> list[tuple[int, float]]:
    return [(len(batch.p), float(batch.p.sum())) for batch in batches]


def _quotas(sizes: list[list[tuple[int, float]]], to_draw: int) -> list[list[int]]:
    """Round each batch's mean to a count, carrying the remainder on, so that the counts add up to `to_draw`."""
    undecided, owed = sum(size for part in sizes for size, _ in part), 0.0
    quotas: list[list[int]] = []
    for batches in zip(*sizes):
        quotas.append([])
        for size, mean in batches:
            undecided, owed = undecided - size, owed + mean
            count = min(max(round(owed), to_draw - undecided, 0), to_draw, size)
            owed, to_draw = owed - count, to_draw - count
            quotas[-1].append(count)
    return quotas
