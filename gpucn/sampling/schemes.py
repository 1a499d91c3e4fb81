"""Three unbiased ways to sample items by their scores. Each gives the items kept and the factor for each weight."""

import math
from typing import NamedTuple

import numpy as np

from gpucn.base.errors import InputError, log, option
from gpucn.core import Array, Edges, Floats, Int64s, array_module
from gpucn.core.partitions import PerPartition, collect, distribute, map_partitions, value_range
from gpucn.core.weights import scaled_weights
from gpucn.sampling.alias import AliasTable, alias_table
from gpucn.sampling.inclusion import MAX_DRAWS, draws_for
from gpucn.sampling.streams import step_key

NEARLY_ALL = 0.9


class Sample(NamedTuple):
    """The items kept, and the factor for the weight of each."""

    positions: Int64s  # rising
    factors: Floats


def reweighted(edges: Edges, sample: Sample) -> Edges:
    """The sampled edges, with their new weights."""
    positions, factors = sample
    return edges.subset(positions, factors if edges.w is None else scaled_weights(edges.w.take(positions), factors))


def oversampling(n: int, epsilon: float, delta: float) -> float:
    """Samples for each unit of leverage that keep the error within `epsilon`, by the matrix Chernoff bound."""
    return 3 * math.log(2 * n / delta) / epsilon / epsilon


def by_draws(
    scores: PerPartition[Floats], key: int, *, draws: float | None = None, distinct: float | None = None
) -> PerPartition[Sample]:
    """Independent draws with replacement: that many, or enough for that many distinct items on average.

    One multinomial divides the draws among the partitions, and each makes its own from an alias table.
    """
    if (top := value_range(scores)[1]) == math.inf:
        raise InputError(f"draws cannot follow an infinite score; {option('scheme', 'coins')} keeps such edges")
    if draws is not None and draws > MAX_DRAWS:
        raise InputError(f"{draws:.3g} draws are more than the limit of 2^62")
    masses = np.array(collect(_mass, scores, top))
    shares = masses / masses.sum()
    table = map_partitions(alias_table, scores)
    p = map_partitions(_chances, table, distribute(scores, shares.tolist()))
    count = draws_for(p, distinct or 0) if draws is None else math.ceil(draws)
    log.debug("making %s draws", f"{count:,}")
    own_draws = np.random.default_rng(key).multinomial(count, shares).tolist()
    keys = [step_key(key, f"part {number}") if number else key for number in range(len(own_draws))]
    return map_partitions(_draw, table, p, distribute(scores, own_draws), distribute(scores, keys), count)


def _mass(scores: Array, top: float) -> float:
    """The total score of a partition. It is never zero, since an alias table gives every item some mass."""
    return max(float((scores / top).sum()) if top else len(scores), 2.0**-62)


def _chances(table: AliasTable, share: float) -> Array:
    return table.probabilities() * share


def _draw(table: AliasTable, p: Array, own_draws: int, key: int, count: int) -> Sample:
    hits = table.count_draws(own_draws, key)
    drawn = array_module(p).flatnonzero(hits)
    return Sample(drawn, hits.take(drawn) / (float(count) * p.take(drawn)))


def by_coins(p: Array, uniform: Array) -> Sample:
    """Keep each item with its probability, given one uniform number each."""
    kept = array_module(p).flatnonzero(uniform < p)
    return Sample(kept, 1 / p.take(kept))


def systematically(p: Array, order: Array, count: int, start: float) -> Sample:
    """Exactly `count` items, each with its probability; those add up to `count`.

    The items are laid along a line in `order`, each as long as its probability, and cut at unit steps from the
    random `start` in [0, 1). Any run of items in that order then gets its share to within one.
    """
    xp = array_module(p)
    unit = 1 << (62 - len(p).bit_length())
    length = (p.take(order) * float(unit)).astype("int64")
    # Rounding leaves the line slightly too long or too short. The first uncertain items make up the difference.
    spare = count * unit - int(length.sum())
    room = (unit - length if spare > 0 else length) * (length < unit)
    change = xp.minimum(room, xp.maximum(abs(spare) - (xp.cumsum(room) - room), 0))
    ends = xp.cumsum(length + int(np.sign(spare)) * change)
    cuts = xp.arange(count, dtype="int64") * unit + int(start * unit)
    kept = order.take(xp.searchsorted(ends, cuts, side="right"))
    kept.sort()
    return Sample(kept, 1 / p.take(kept))


def note_if_nearly_all(kept: int, total: int, epsilon: float, what: str, instead: str) -> None:
    if kept >= NEARLY_ALL * total:
        log.warning(
            "the proven size for %s keeps %s of the %s; %s",
            *(option("epsilon", epsilon), f"{kept / total:.1%}", what, instead),
        )
