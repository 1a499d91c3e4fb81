"""Draw an exact number of edges, in rounds that correct the errors in the cuts so far.

The open edges (see `plan`) are split into equal rounds, the largest drawn weights first, so that lighter edges can
mend what heavier ones broke. Each round keeps a fixed number of its edges: those with the largest

    key = log(p / (1 - p)) + logistic noise - penalty.

Without the penalty, that keeps each edge with about its probability p. With sums over the sets that an edge leaves,

    penalty = clip(TILT · Σ t·x / Σ t², -MAX_BONUS, MAX_PENALTY) · min(1, Σ t² / Σ t·m)².

t is the edge's share of a set's cut, and m the mean share there. x is the set's excess: over the earlier rounds, its
drawn weights less their expected weights, as a share of its cut. So the edge heeds most the cut that it moves most.
The last factor spares an edge that is too light to mend its cuts.

`tests/sparsification/plain_sparsifier.py` has the same draw in plain NumPy.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import add_at, bits, clip, int64, maximum, put, take, where
from gpucn.backends.nvtx import marked
from gpucn.base import progress
from gpucn.core import Array, Bools, Edges, Floats, Int32s, Int64s, array_module, backend_of
from gpucn.core.partitions import (
    Partitioned,
    PerPartition,
    add,
    all_reduce,
    collect,
    distribute,
    local,
    map_once,
    map_partitions,
    select_item,
)
from gpucn.core.passes import KEY_LEVELS
from gpucn.sampling.streams import edge_bits, normal, step_key, uniform
from gpucn.sparsification.plan import ONE, Cuts, SamplingPlan, for_each_set, share_of_cut
from gpucn.structure.cuts import fold_cuts

ROUNDS = 32  # the edges of one round cannot mend each other; with 8 the error is 3% higher, and up to 20%
TILT = 5.0  # the log-odds that an edge loses when its cuts have one drawn weight too much; 3 to 7 do about as well
MAX_PENALTY = 5.0  # in log-odds; at 3, small communities can end up with far too much weight
MAX_BONUS = 3.0  # the most negative penalty; a larger one draws unlikely edges, whose heavy weights overshoot
KEY_SCALE = 4.0  # half of the key's levels lie within this many log-odds of 0, where the rounds cut
BUCKETS_PER_UNIT = 64  # in log d; a bucket then holds under 1% of the edges, and the rounds come out nearly equal
BUCKET_OFFSET = 1 << 20  # more than 64 times the log of any float, so every bucket number is positive


class _Batch(NamedTuple):
    """The open edges of one round, in one partition."""

    u: Int32s
    v: Int32s
    w: Floats | None
    p: Floats
    positions: Array  # among the partition's edges


@marked
def balanced_draw(plan: SamplingPlan, budget: int, seed: int) -> PerPartition[Bools]:
    """A mask of exactly `budget` edges, among them all that are certain."""
    edges = plan.edges
    bucket = map_partitions(_bucket, edges.u, edges.v, edges.w, plan.p, np.uint64(step_key(seed, "order")))
    certain, lows, highs = zip(*collect(_survey, bucket))
    if budget == sum(certain):
        return map_partitions(_is_certain, plan.p)
    round_of_edge = _rounds(bucket, min(lows), max(highs))
    del bucket
    batches, quotas = _split(plan, round_of_edge, budget - sum(certain))
    del round_of_edge
    outcomes = _outcomes(plan, batches, quotas, np.uint64(step_key(seed, "draw")))
    return map_partitions(_mask, plan.p, *outcomes)


def _outcomes(
    plan: SamplingPlan, batches: list[PerPartition[_Batch]], quotas: list[list[int]], key: np.uint64
) -> list[PerPartition[tuple[Array, Bools]]]:
    """For each round, the positions of its edges and which of them are drawn. It empties `batches`, to free them."""
    cuts = plan.cuts
    excess = map_once(for_each_set, cuts, 0)
    outcomes = []
    for quota in progress.track("Drawing edges", quotas):
        batch = batches.pop(0)
        drawn = map_partitions(_draw, batch, distribute(plan.edges, quota), key, excess, cuts)
        outcomes.append(map_partitions(_outcome, batch, drawn))
        if isinstance(excess, Partitioned):
            excess = map_once(add, excess, all_reduce(_add_excess, plan.n_sets, batch, drawn, cuts))
        else:
            _add_excess(excess, local(batch), local(drawn), local(cuts))
    return outcomes


def _draw(batch: _Batch, count: int, key: np.uint64, excess: Int64s, cuts: Cuts) -> Bools:
    """A mask of the `count` edges with the largest keys."""
    keys = _key(batch.u, batch.v, batch.w, batch.p, key, excess, cuts.parent, cuts.inverse, cuts.mean_share)
    return backend_of(excess).select_largest(keys, count)


def _rough_log(x: float) -> float:
    """The logarithm to within 0.06, and rising with it. It is exact at powers of 2, and linear between them."""
    return (bits(x) * 2.0**-52 - 1023) * math.log(2)


@formula("uint16")
def _key(
    u: int, v: int, w: float, p: float, /, key: np.uint64, excess: Int64s,
    parent: Int32s, inverse: Floats, mean_share: Floats,
) -> float:  # fmt: skip
    """The key as one of `KEY_LEVELS`, so that a histogram finds the largest. Near 0 the levels are 0.002 apart."""
    drawn_weight = w / p

    def add_terms(at: int, tt: float, tx: float, tm: float) -> tuple[float, ...]:
        t = share_of_cut(drawn_weight, inverse, at)
        return tt + t * t, tx + t * take(excess, at), tm + t * take(mean_share, at)

    tt, tx, tm = fold_cuts(parent, u, v, add_terms, 1e-300, 0.0, 0.0)
    penalty = clip(TILT / ONE * tx / tt, -MAX_BONUS, MAX_PENALTY) * (tt / maximum(tt, tm)) ** 2
    noise = uniform(edge_bits(key, u, v))
    log_odds = _rough_log(p * noise / ((1 - p) * (1 - noise))) - penalty
    return KEY_LEVELS / 2 * (1 + log_odds / (abs(log_odds) + KEY_SCALE))


def _add_excess(start: int | Int64s, batch: _Batch, drawn: Bools, cuts: Cuts) -> Int64s:
    return _change_in_cuts(start, batch.u, batch.v, batch.w, batch.p, drawn, cuts.parent, cuts.inverse)


@scatter
def _change_in_cuts(u: int, v: int, w: float, p: float, drawn: bool, /, parent: Int32s, inverse: Floats) -> None:
    drawn_weight = w / p

    def add_share(at: int) -> None:
        add_at(at, int64((drawn * share_of_cut(drawn_weight, inverse, at) - w * take(inverse, at)) * ONE))

    fold_cuts(parent, u, v, add_share)


def _is_certain(p: Floats) -> Bools:
    return p >= 1


def _outcome(batch: _Batch, drawn: Bools) -> tuple[Array, Bools]:
    return batch.positions, drawn


def _mask(p: Floats, *outcomes: tuple[Array, Bools]) -> Bools:
    xp = array_module(p)
    kept = xp.ones(len(p), "bool")  # each open edge is in one round
    _record(*map(xp.concatenate, zip(*outcomes)), kept)
    return kept


@formula()
def _record(position: int, drawn: bool, /, kept: Bools) -> None:
    put(kept, position, drawn)


def _rounds(bucket: PerPartition[Int32s], low: int, high: int) -> PerPartition[Array]:
    """Each edge's round. A histogram of the buckets low..high stands in for a sort, and works across partitions."""
    round_of_bucket = map_once(_equal_rounds, all_reduce(_bucket_sizes, high - low + 1, bucket, low))
    return map_partitions(_round, bucket, low, round_of_bucket)


def _split(
    plan: SamplingPlan, round_of_edge: PerPartition[Array], to_draw: int
) -> tuple[list[PerPartition[_Batch]], list[list[int]]]:
    """The batches of each round, and how many edges each partition draws in it."""
    rounds = map_partitions(_batches, plan.edges, plan.p, round_of_edge)
    quotas = _quotas(collect(_size_and_mean, rounds), to_draw)
    return [select_item(rounds, number) for number in range(ROUNDS)], quotas


@formula("int32")
def _bucket(u: int, v: int, w: float, p: float, /, key: np.uint64) -> float:
    """An open edge's place in the order: -log d plus normal jitter, as a positive integer. A certain edge has -1."""
    order = normal(edge_bits(key, u, v)) - _rough_log(w / p)
    return where(p < 1, BUCKET_OFFSET + BUCKETS_PER_UNIT * order, -1.0)


def _survey(bucket: Int32s) -> tuple[int, ...]:
    """The number of certain edges, and the first and the last bucket in use. Unsigned, -1 is never the least."""
    if not len(bucket):
        return 0, 2**32, -1
    xp = array_module(bucket)
    return tuple(xp.stack([xp.count_nonzero(bucket < 0), bucket.view("uint32").min(), bucket.max()]).tolist())


def _equal_rounds(sizes: Int64s) -> Int64s:
    xp = array_module(sizes)
    return xp.minimum((xp.cumsum(sizes) - sizes) * ROUNDS // sizes.sum(), ROUNDS - 1)


@scatter
def _bucket_sizes(bucket: int, /, low: int) -> None:
    add_at(maximum(bucket - low, 0), bucket >= 0)


def _batches(edges: Edges, p: Floats, round_of_edge: Array) -> list[_Batch]:
    regroup = partial(edges.backend.regroup, round_of_edge, ROUNDS)
    positions = regroup(edges.xp.arange(len(edges), dtype="uint32"))  # first and apart, which lowers the peak memory
    return [_Batch(*columns, *own) for columns, own in zip(regroup(edges.u, edges.v, edges.w, p), positions)]


@formula("uint16")
def _round(bucket: int, /, low: int, round_of_bucket: Int64s) -> int:
    """A certain edge gets the label `ROUNDS`, which `regroup` drops."""
    return where(bucket >= 0, take(round_of_bucket, maximum(bucket - low, 0)), ROUNDS)


def _size_and_mean(batches: list[_Batch]) -> list[tuple[int, float]]:
    """The number of edges in each batch, and the expected number drawn."""
    means = array_module(batches[0].p).stack([batch.p.sum() for batch in batches]).tolist()
    return [(len(batch.p), mean) for batch, mean in zip(batches, means)]


def _quotas(by_partition: list[list[tuple[int, float]]], to_draw: int) -> list[list[int]]:
    """Round each batch's mean to a count, carrying the remainder on, so that the counts add up to `to_draw`."""
    undecided = sum(size for batches in by_partition for size, _ in batches)
    carried = 0.0
    quotas: list[list[int]] = []
    for batches in zip(*by_partition):
        quotas.append([])
        for size, mean in batches:
            undecided -= size
            carried += mean
            count = min(max(round(carried), to_draw - undecided, 0), to_draw, size)
            carried -= count
            to_draw -= count
            quotas[-1].append(count)
    return quotas
