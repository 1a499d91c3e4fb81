"""Three unbiased ways to sample items by their scores. Each gives the items kept and the factor for each weight."""

import math
from typing import NamedTuple

import numpy as np

from gpucn.errors import InputError, log, option
from gpucn.kernels import Array, kernels_of
from gpucn.kernels.parts import Parted, dealt, each, extent, listed
from gpucn.sampling.alias import AliasTable, alias_table
from gpucn.sampling.inclusion import MAX_DRAWS, draws_for
from gpucn.sampling.streams import step_key

NEARLY_ALL = 0.9


class Sample(NamedTuple):
    positions: Array  # rising
    factors: Array


def oversampling(n: int, epsilon: float, delta: float) -> float:
    """Samples for each unit of leverage that keep the error within `epsilon`, by the matrix Chernoff bound."""
    return 3 * math.log(2 * n / delta) / epsilon / epsilon


def by_draws(scores: Parted, key: int, *, draws: float | None = None, distinct: float | None = None) -> Parted:
    """Independent draws with replacement: that many, or enough for that many distinct items on average.

    One multinomial deals the draws to the parts, and each part makes its own from an alias table.
    """
    if (top := extent(scores)[1]) == math.inf:
        raise InputError(f"draws cannot follow an infinite score; {option('scheme', 'coins')} keeps such edges")
    if draws is not None and draws > MAX_DRAWS:
        raise InputError(f"{draws:.3g} draws are more than the limit of 2^62")
    masses = np.array(listed(_mass, scores, top))
    shares, table = masses / masses.sum(), each(alias_table, scores)
    p = each(_chances, table, dealt(scores, shares.tolist()))
    count = draws_for(p, distinct or 0) if draws is None else math.ceil(draws)
    log.debug("making %s draws", f"{count:,}")
    own = np.random.default_rng(key).multinomial(count, shares).tolist()
    keys = [step_key(key, f"part {part}") if part else key for part in range(len(own))]
    return each(_draw, table, p, dealt(scores, own), dealt(scores, keys), count)


def _mass(scores: Array, top: float) -> float:
    """Never zero, as no item's mass in an alias table is."""
    return max(float((scores / top).sum()) if top else len(scores), 2.0**-62)


def _chances(table: AliasTable, share: float) -> Array:
    return table.probabilities() * share


def _draw(table: AliasTable, p: Array, own: int, key: int, count: int) -> Sample:
    hits = table.tally(own, key)
    drawn = kernels_of(p).xp.flatnonzero(hits)
    return Sample(drawn, hits.take(drawn) / (float(count) * p.take(drawn)))


def by_coins(p: Array, uniform: Array) -> Sample:
    """Keep each item with its probability, given one uniform number each."""
    kept = kernels_of(p).xp.flatnonzero(uniform < p)
    return Sample(kept, 1 / p.take(kept))


def systematically(p: Array, order: Array, count: int, start: float) -> Sample:
    """Exactly `count` items, each with its probability; those add up to `count`.

    The items are laid along a line in `order`, each as long as its probability, and cut at unit steps from the
    random `start` in [0, 1). Any run of items in that order then gets its share to within one.
    """
    xp, unit = kernels_of(p).xp, 1 << (62 - len(p).bit_length())
    length = (p.take(order) * float(unit)).astype("int64")
    # Rounding leaves the line a hair too long or too short. Spread that over the uncertain items, first come.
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
