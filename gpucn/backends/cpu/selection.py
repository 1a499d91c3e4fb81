"""Pick items on threads: each chunk counts its own, and then knows where they go."""

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import U, kernel
from gpucn.core import Array, Bools, Int64s
from gpucn.core.chunks import even_cuts
from gpucn.core.passes import KEY_LEVELS
from gpucn.core.segments import offsets


def flatnonzero(mask: Bools) -> Int64s:
    cuts = pool.cuts_for(len(mask))
    if len(cuts) <= 2:
        return np.flatnonzero(mask)
    before = offsets(np.array(pool.run(lambda start, stop: np.count_nonzero(mask[start:stop]), cuts)))
    positions = np.empty(before[-1], np.int64)
    pool.run(_list_true, cuts, cuts[1], np.ascontiguousarray(mask), before, positions)
    return positions


def select_largest(keys: Array, count: int) -> Bools:
    step = max(pool.BLOCK, len(keys) // 256)
    cuts = even_cuts(len(keys), step)
    histograms = np.zeros((len(cuts) - 1, KEY_LEVELS), np.uint32)
    pool.run(_count_keys, cuts, step, keys, histograms)
    ties = np.zeros(len(histograms), np.int64)
    threshold = _threshold(histograms, count, ties)
    mask = np.empty(len(keys), np.bool_)
    pool.run(_mark, cuts, step, keys, threshold, ties, mask)
    return mask


@kernel
def _list_true(start: int, stop: int, step: int, mask: Array, before: Array, positions: Array) -> None:
    at, end = U(before[start // step]), U(before[start // step + 1])
    item = U(start)
    while at < end:
        positions[at] = item  # always written, and kept only if true: that needs no branch
        at += U(mask[item])
        item += U(1)


@kernel
def _count_keys(start: int, stop: int, step: int, keys: Array, histograms: Array) -> None:
    own = histograms[start // step]
    for item in range(U(start), U(stop)):
        own[keys[item]] += 1


@kernel
def _threshold(histograms: Array, count: int, ties: Array) -> int:
    """The least key that is taken. `ties` gets how many items with that key each chunk takes."""
    for key in range(KEY_LEVELS - 1, -1, -1):
        for chunk in range(len(histograms)):
            ties[chunk] = min(count, np.int64(histograms[chunk, key]))
            count -= ties[chunk]
        if not count:
            return key
    return 0


@kernel
def _mark(start: int, stop: int, step: int, keys: Array, threshold: int, ties: Array, mask: Array) -> None:
    left = ties[start // step]
    for item in range(U(start), U(stop)):
        is_tie = keys[item] == threshold
        mask[item] = (keys[item] > threshold) | (is_tie & (left > 0))
        left -= is_tie


def histogram(values: Array, size: int) -> Int64s:
    return np.bincount(values, minlength=size)
