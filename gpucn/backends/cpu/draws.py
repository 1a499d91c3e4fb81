"""Count the outcomes of draws from an alias table."""

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import U, kernel, mix
from gpucn.base import progress
from gpucn.core import Array
from gpucn.core.chunks import even_cuts
from gpucn.core.hashing import GOLDEN

DRAWS_PER_ITEM = 16  # beyond this, one binomial per item is quicker than drawing one by one
CHUNK_DRAWS = 1 << 22


def count_draws(keep: Array, alias: Array, capacity: int, draws: int, key: int) -> Array:
    if draws > max(CHUNK_DRAWS, DRAWS_PER_ITEM * len(keep)):
        mass = keep.copy()
        np.add.at(mass, alias, capacity - keep)
        rising = np.argsort(mass, kind="stable")  # so that the mass left over never cancels
        hits = np.empty(len(keep), np.int64)
        hits[rising] = np.random.default_rng(key).multinomial(draws, mass[rising] / mass.sum())
        return hits
    hits = np.zeros(len(keep), np.int64)
    for start in progress.track("Drawing edges", range(0, draws, CHUNK_DRAWS)):
        picks = np.empty(min(CHUNK_DRAWS, draws - start), np.int64)
        pool.run(_draw, even_cuts(len(picks), pool.BLOCK), start, np.uint64(key), keep, alias, capacity, picks)
        np.add.at(hits, picks, 1)
    return hits


@kernel
def _draw(start: int, stop: int, first: int, key: int, keep: Array, alias: Array, capacity: int, picks: Array) -> None:
    for draw in range(U(start), U(stop)):
        word = mix(key + (U(first) + draw) * GOLDEN)
        bucket = word % U(len(keep))
        stays = np.int64(mix(word + GOLDEN) & U(capacity - 1)) < keep[bucket]
        picks[draw] = np.int64(bucket) if stays else alias[bucket]
