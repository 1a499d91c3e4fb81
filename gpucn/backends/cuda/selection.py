"""Picking and grouping items, and the launchers of selection.cu."""

from itertools import pairwise
from typing import Any

import cupy
import numpy as np

from gpucn.backends.cuda.launch import blocks_for, launch, packed
from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import add_at, put, while_loop
from gpucn.backends.selftest import tested_by
from gpucn.core import Array, Bools, Int64s
from gpucn.core.passes import KEY_LEVELS

MAX_CHUNKS = 4096  # each warp adds up the ties of the chunks before its own
MIN_STEP = 256  # keys in a chunk
MAX_CURSORS = 1 << 20  # one for each label in each chunk
KEYS_PER_THREAD = 64  # so that a block has more keys than its histogram has levels


def flatnonzero(mask: Bools) -> Int64s:
    return packed(cupy.flatnonzero(mask), "int64")


@tested_by("selection")
def select_largest(keys: Array, count: int) -> Bools:
    size = len(keys)
    if not count:
        return cupy.zeros(size, "bool")
    keys = packed(keys, "uint16")
    step = max(MIN_STEP, -(-size // (32 * MAX_CHUNKS)) * 32)
    chunks = -(-size // step)
    histogram = cupy.zeros(KEY_LEVELS, "uint32")
    cutoff, ties, mask = cupy.empty(2, "int64"), cupy.empty(chunks, "int64"), cupy.empty(size, "bool")
    launch("selection.count_keys", blocks_for(-(-size // KEYS_PER_THREAD)), keys, size, histogram)
    launch("selection.find_cutoff", 1, histogram, int(count), cutoff)
    launch("selection.count_ties", blocks_for(32 * chunks), keys, size, step, cutoff, ties)
    launch("selection.mark_largest", blocks_for(32 * chunks), keys, size, step, cutoff, ties, mask)
    return mask


@tested_by("histogram")
def histogram(values: Array, size: int) -> Int64s:
    """CuPy's `bincount` holds a copy of the histogram for each of hundreds of blocks."""
    return _tally(size, values)


@scatter
def _tally(value: int, /) -> None:
    add_at(value, 1)


@tested_by("regrouping")
def regroup(labels: Array, count: int, *columns: Array | None) -> list[tuple[Any, ...]]:
    """A counting sort. A first pass counts each chunk's items of each label, and a second places them."""
    size = len(labels)
    step = max(MIN_STEP, -(-size * (count + 1) // (32 * MAX_CURSORS)) * 32)
    chunks = max(-(-size // step), 1)
    given = packed(labels, "uint16"), size, step, chunks, np.int32(count.bit_length())
    sizes, place = cupy.zeros((count + 1) * chunks + 1, "uint32"), cupy.empty(size, "uint32")
    launch("selection.place_by_label", blocks_for(32 * chunks), *given, sizes[1:], np.int32(False), place)
    cursors = cupy.cumsum(sizes, dtype="uint32")
    starts = cursors[: count * chunks + 1 : chunks].tolist()
    launch("selection.place_by_label", blocks_for(32 * chunks), *given, cursors, np.int32(True), place)

    def groups_of(column: Array) -> list[Array]:
        ordered = cupy.empty(starts[-1], column.dtype)
        _put_if_kept(place, column, starts[-1], ordered)
        return [ordered[start:stop] for start, stop in pairwise(starts)]

    return list(zip(*([None] * count if column is None else groups_of(column) for column in columns)))


@formula()
def _put_if_kept(place: int, item: float, /, kept: int, ordered: Array) -> None:
    def put_once(at: int) -> tuple[int]:
        put(ordered, at, item)
        return (kept,)

    while_loop(lambda at: at < kept, put_once, place)
