"""Draw an exact number of edges, in rounds that lean against the errors in strength made so far."""

import math
from typing import NamedTuple

import numpy as np

from gpucn import progress
from gpucn.kernels import Array, Edges, kernels_of, to_host
from gpucn.kernels.formulas import bits, formula, log, maximum, minimum, scatter, take, where
from gpucn.kernels.parts import Parted, dealt, each, item, listed, pooled, shared, total
from gpucn.sampling.streams import edge_bits, normal, step_key, uniform
from gpucn.sparsification.plan import Plan

ROUNDS = 32
TILT = 2.0  # log-odds lost for each jump of excess weight at an edge's ends
MAX_LEAN = 3.0  # the most log-odds that an edge can lose or gain
TICKS = 64  # the order of the edges is resolved to 1/TICKS of the jitter
NOON = 1 << 20  # keeps every tick positive
LOG_PER_BIT = math.log(2) / 2**52


class _Batch(NamedTuple):
    """The open edges of one round."""

    u: Array
    v: Array
    w: Array | None
    p: Array
    positions: Array


def balanced_draw(plan: Plan, budget: int, seed: int) -> Parted:
    """A mask of exactly `budget` edges, among them all that have p = 1."""
    edges, key = plan.edges, np.uint64(step_key(seed, "draw"))
    to_draw = budget - total(_certain, plan.p)
    if not to_draw:
        return each(_mask, plan.p)
    batches, quotas = _batches(plan, to_draw, np.uint64(step_key(seed, "order")))
    excess, nodes = shared(edges, edges.xp.zeros(edges.n)), shared(edges, (plan.strength, plan.usual_jump))
    chosen = []
    for quota in progress.track("Drawing edges", quotas):
        batch = batches.pop(0)
        drawn = each(_draw, batch, dealt(edges, quota), key, excess, nodes)
        chosen.append(item(drawn, 1))
        excess = pooled(excess, _change, batch, drawn, edges.n)
    return each(_mask, plan.p, *chosen)


def _draw(batch: _Batch, count: int, key: np.uint64, excess: Array, nodes: tuple[Array, Array]) -> tuple[Array, Array]:
    """The `count` edges of most appeal, as a mask and by their positions."""
    xp, rest = kernels_of(excess).xp, len(batch.u) - count
    drawn = xp.zeros(len(batch.u), "bool")
    best = xp.argpartition(_appeal(*batch[:4], key, excess, *nodes), rest)[rest:] if count else xp.zeros(0, "int64")
    drawn[best] = True
    return drawn, batch.positions.take(best)


@formula("float64")
def _appeal(
    u: Array, v: Array, w: Array, p: Array, /, key: np.uint64, excess: Array, strength: Array, usual_jump: Array
) -> Array:
    """The edge's log-odds with logistic noise, less what it loses because its ends have too much weight already."""
    share = take(strength, v) / (take(strength, u) + take(strength, v))
    care = share * share / (share * share + (1 - share) * (1 - share))  # an error counts relative to the strength
    jump, noise = w / p, uniform(edge_bits(key, u, v))
    inverse = 1 / maximum(jump, care * take(usual_jump, u) + (1 - care) * take(usual_jump, v))
    too_much = TILT * (care * take(excess, u) + (1 - care) * take(excess, v))
    lean = minimum(maximum(too_much, -MAX_LEAN * jump), MAX_LEAN * jump) * inverse * (jump * inverse)
    return log(p * noise / ((1 - p) * (1 - noise))) - lean


def _change(batch: _Batch, drawn: tuple[Array, Array], n: int) -> Array:
    return _change_at_ends(n, *batch[:4], drawn[0])


@scatter
def _change_at_ends(u: Array, v: Array, w: Array, p: Array, drawn: Array, /) -> tuple[Array, ...]:
    change = drawn * (w / p) - w
    return u, change, v, change


def _certain(p: Array) -> int:
    return int(kernels_of(p).xp.count_nonzero(p >= 1))


def _mask(p: Array, *chosen: Array) -> Array:
    kept = p >= 1
    for positions in chosen:
        kept[positions] = True
    return kept


def _batches(plan: Plan, to_draw: int, key: np.uint64) -> tuple[list[Parted], list[list[int]]]:
    """The open edges in equal rounds, largest jumps first with some jitter, and how many each part draws of each."""
    tick = each(_ticks, plan.edges, plan.p, key)
    lows, highs = zip(*listed(_first_and_last, tick))
    low, high = min(lows), max(highs)
    in_tick = to_host(total(_open_in_tick, high - low + 1, tick, low))
    round_of_tick = ((np.cumsum(in_tick) - in_tick) * ROUNDS // in_tick.sum()).clip(max=ROUNDS - 1).astype("int64")
    rounds = each(_by_round, plan.edges, plan.p, tick, low, plan.edges.xp.asarray(round_of_tick))
    quotas = _quotas(listed(_sizes, rounds), to_draw)
    return [item(rounds, number) for number in range(ROUNDS)], quotas


def _ticks(edges: Edges, p: Array, key: np.uint64) -> Array:
    return _tick(edges.u, edges.v, edges.w, p, key)


@formula("int32")
def _tick(u: Array, v: Array, w: Array, p: Array, /, key: np.uint64) -> Array:
    """When an open edge has its turn, and -1 for the others. A float's bits are nearly its logarithm."""
    return where(p < 1, NOON + TICKS * (normal(edge_bits(key, u, v)) - bits(w / p) * LOG_PER_BIT), -1.0)


def _first_and_last(tick: Array) -> tuple[int, int]:
    return (int(tick.view("uint32").min()), int(tick.max())) if len(tick) else (2**32, -1)


@scatter
def _open_in_tick(tick: Array, /, low: int) -> tuple[Array, ...]:
    return maximum(tick - low, 0), tick >= 0, 0, 0.0


def _by_round(edges: Edges, p: Array, tick: Array, low: int, round_of_tick: Array) -> list[_Batch]:
    columns = edges.u, edges.v, edges.w, p, edges.xp.arange(len(edges), dtype="uint32")
    return [_Batch(*batch) for batch in edges.kernels.regroup(_round(tick, low, round_of_tick), ROUNDS, *columns)]


@formula("uint16")
def _round(tick: Array, /, low: int, round_of_tick: Array) -> Array:
    return where(tick >= 0, take(round_of_tick, maximum(tick - low, 0)), ROUNDS)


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
